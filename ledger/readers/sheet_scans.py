"""Parses the XML of a workbook's sheets for their size and their failed cells.

Calamine reads a cell with an error, and a formula that was never calculated, as an empty cell.
Each is rewritten here as a cell of text that no column accepts.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple
from xml.parsers import expat
from xml.sax.saxutils import escape, quoteattr

from ledger.readers.problems import FAILED

Attributes = dict[str, str]


class Failure(NamedTuple):
    start: int
    stop: int
    """The bytes of the cell."""
    shown: str
    """The XML to put in their place."""


def _parser(start: Callable[[str, Attributes], None]) -> expat.XMLParserType:
    def refuse_doctype(*_: object) -> None:
        raise ValueError("its XML declares a document type, which no spreadsheet writes")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = refuse_doctype
    parser.StartElementHandler = start
    return parser


@lru_cache(maxsize=256)
def _local(name: str) -> str:
    """A name without the prefix of its namespace, which each program chooses for itself."""
    return name.rpartition(":")[2]


def asks_to_be_calculated(workbook: bytes) -> bool:
    """A program that writes formulas and cannot calculate them sets `fullCalcOnLoad`."""
    flags = []
    _parser(lambda _, given: flags.append(given.get("fullCalcOnLoad"))).Parse(workbook, True)
    return "1" in flags or "true" in flags


class Scan:
    def __init__(self, xml: bytes) -> None:
        self.cells = 0
        """How many cells the filled ones span."""
        self.failures: list[Failure] = []
        self._xml = xml
        self._start = 0
        self._tag = ""
        self._attributes: Attributes = {}
        self._parser = _parser(self._opened)
        self._parser.EndElementHandler = self._closed
        self._parser.Parse(xml, True)

    def with_failures_shown(self) -> bytes:
        parts = []
        done = 0
        for start, stop, shown in sorted(self.failures):
            parts += [self._xml[done:start], shown.encode("ascii", "xmlcharrefreplace")]
            done = stop
        return b"".join([*parts, self._xml[done:]])

    def _opened(self, tag: str, attributes: Attributes) -> None:
        raise NotImplementedError

    def _closed(self, tag: str) -> None:
        raise NotImplementedError

    def _begin_cell(self, tag: str, attributes: Attributes) -> None:
        self._start = self._parser.CurrentByteIndex
        self._tag = tag
        self._attributes = attributes

    def _failure(self, attributes: Attributes, content: str) -> Failure:
        """The cell that is being closed, with other attributes and content."""
        stop = self._parser.CurrentByteIndex
        # The parser stands before an end tag, but after a tag that closes itself.
        if self._xml.startswith(f"</{self._tag}".encode(), stop):
            stop = self._xml.index(b">", stop) + 1
        written = "".join(f" {name}={quoteattr(value)}" for name, value in attributes.items())
        return Failure(self._start, stop, f"<{self._tag}{written}>{content}</{self._tag}>")


class XlsxScan(Scan):
    def __init__(self, xml: bytes, stale: bool) -> None:
        self._row = self._column = self._height = self._width = 0
        self._texts: dict[str, list[str]] = {}
        self._zeros: list[Failure] = []
        self._is_calculated = not stale
        super().__init__(xml)
        self.cells = self._height * self._width
        if not self._is_calculated:
            self.failures += self._zeros

    def _opened(self, tag: str, attributes: Attributes) -> None:
        name = _local(tag)
        if name == "c":
            self._begin_cell(tag, attributes)
            self._texts = {}
            self._move_to(attributes.get("r", ""))
        elif name in ("v", "f", "is"):
            self._parser.CharacterDataHandler = self._texts.setdefault(name, []).append
        elif name == "row":
            self._row = int(attributes.get("r") or self._row + 1)
            self._column = 0

    def _move_to(self, reference: str) -> None:
        letters = reference.rstrip("0123456789")
        self._column = _column_number(letters) if letters else self._column + 1
        self._row = int(reference[len(letters) :] or self._row)

    def _closed(self, tag: str) -> None:
        self._parser.CharacterDataHandler = None
        if tag != self._tag:
            return
        has_error = self._attributes.get("t") == "e"
        if self._texts or has_error:
            self._height = max(self._height, self._row)
            self._width = max(self._width, self._column)
        if has_error:
            self.failures.append(self._shown("".join(self._texts.get("v", ())) or "#ERROR"))
        elif "f" in self._texts:
            self._check_formula()

    def _check_formula(self) -> None:
        value = "".join(self._texts.get("v", ())).strip()
        formula = "=" + "".join(self._texts["f"])
        gave_text = "is" in self._texts or (
            self._attributes.get("t") == "str" and "v" in self._texts
        )
        if not value and not gave_text:
            self.failures.append(self._shown(formula))
        elif value != "0":
            self._is_calculated = True
        elif not self._is_calculated:
            # Such a program stores 0 for every formula.
            self._zeros.append(self._shown(formula))

    def _shown(self, text: str) -> Failure:
        place = {name: value for name, value in self._attributes.items() if name == "r"}
        value = self._tag.removesuffix("c") + "v"
        return self._failure(place | {"t": "str"}, f"<{value}>{FAILED}{escape(text)}</{value}>")


@lru_cache(maxsize=20_000)
def _column_number(letters: str) -> int:
    number = 0
    for letter in letters.upper()[:12]:
        number = number * 26 + abs(ord(letter) - ord("@"))
    return number


class OdsScan(Scan):
    """An ods file writes a run of equal rows or cells once, with a count."""

    def __init__(self, xml: bytes) -> None:
        self._row = self._column = self._height = self._width = 0
        self._text: list[str] | None = None
        super().__init__(xml)

    def _opened(self, tag: str, attributes: Attributes) -> None:
        name = _local(tag)
        if name == "table":
            self._row = self._height = self._width = 0
        elif name == "table-row":
            self._row += _repeats(attributes)
            self._column = 0
        elif name in ("table-cell", "covered-table-cell"):
            self._begin_cell(tag, attributes)
            self._text = None
            self._column += _repeats(attributes)
        elif name == "p":
            self._text = self._text or []
            self._parser.CharacterDataHandler = self._text.append

    def _closed(self, tag: str) -> None:
        if _local(tag) == "table":
            self.cells += self._height * self._width
        if tag != self._tag:
            return
        self._parser.CharacterDataHandler = None
        given = [(_local(name), value) for name, value in self._attributes.items()]
        types = [value for name, value in given if name == "value-type"]
        formula = dict(given).get("formula")
        if types or formula:
            self._height = self._row
            self._width = max(self._width, self._column)
        text = "".join(self._text or ())
        if "error" in types or (formula and not types and text):
            self._show(text or "#ERROR")
        elif formula and not types and self._text is None:
            self._show(formula.removeprefix("of:"))

    def _show(self, text: str) -> None:
        kept = {name: value for name, value in self._attributes.items() if "repeated" in name}
        as_text = {"office:value-type": "string", "office:string-value": FAILED + text}
        self.failures.append(self._failure(kept | as_text, ""))


def _repeats(attributes: Attributes) -> int:
    counts = (value for name, value in attributes.items() if name.endswith("-repeated"))
    return abs(int(next(counts, 1)))
