"""A command runs with the libraries' own defaults, whatever the calling program has set."""

import decimal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from pandas._config import config

_PANDAS_DEFAULTS = {
    ("future", "infer_string"): True,
    ("future", "distinguish_nan_and_na"): False,
    ("future", "python_scalars"): False,
    ("mode", "string_storage"): "auto",
    ("compute", "use_numba"): False,
}
"""The options that change what pandas computes, and not only how it prints."""


class _PandasOptions:
    """pandas has one set of options for the process, so the last command to end restores them."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._commands = 0
        self._callers: dict[tuple[str, str], Any] = {}
        # The public functions warn of a deprecated option, which may be an error to the caller.
        self._options: dict[str, dict[str, Any]] = config._global_config  # type: ignore[attr-defined]

    def __enter__(self) -> None:
        with self._lock:
            self._commands += 1
            for (group, name), default in _PANDAS_DEFAULTS.items():
                if self._options.get(group, {}).get(name, default) != default:
                    self._callers[group, name] = self._options[group][name]
                    self._options[group][name] = default

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._commands -= 1
            while self._callers and not self._commands:
                (group, name), value = self._callers.popitem()
                self._options[group][name] = value


_pandas_options = _PandasOptions()


@contextmanager
def default_settings() -> Iterator[None]:
    """Those of numpy and decimal belong to the thread, so no other thread sees them change."""
    arithmetic = decimal.Context(
        prec=28,
        rounding=decimal.ROUND_HALF_EVEN,
        traps=[decimal.InvalidOperation, decimal.DivisionByZero, decimal.Overflow],
    )
    with (
        _pandas_options,
        np.errstate(all="warn", under="ignore"),
        np.printoptions(legacy=False),
        decimal.localcontext(arithmetic),
    ):
        yield
