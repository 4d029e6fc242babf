"""The option `--plot`, which draws an answer in place of its table."""

from typing import Annotated

from typer import BadParameter, Option

from ledger.cli.options import Output

Plot = Annotated[bool, Option("--plot", help="Draw it, here or to a .png or .svg --output.")]


def wants_plot(out: Output, plot: bool) -> bool:
    """Whether to draw. An output that is a picture asks for that, even without `--plot`."""
    is_picture = out.path is not None and out.path.suffix.lower() in (".png", ".svg")
    if plot and not (is_picture or out.is_for_people):
        raise BadParameter("it draws in the terminal, or to a .png or .svg.", param_hint="--plot")
    return plot or is_picture
