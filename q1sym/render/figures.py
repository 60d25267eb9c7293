"""Figures at a journal's size and in LaTeX's font, made without pyplot so that they leave no global state."""

import io
import logging
import re
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from q1sym.base.errors import InputError
from q1sym.base.files import require_writable, write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = ("pdf", "png", "svg")
COLUMN_INCHES = 3.375
PAGE_INCHES = 6.9
POINTS = 8
_IN_COMPUTER_MODERN = re.compile(r"(?:[A-Za-z0-9 \n.,:;!?%&#()\[\]/+=*'@-]|(?<!\\)\$[^$]*\$)*")
"""The font has TeX's old encoding, in which some other signs stand for accents and ligatures."""
_OTHER_FONTS = ["STIXGeneral", "DejaVu Serif"]


def plain_label(text: str) -> str:
    """Text that matplotlib will not read as mathematics."""
    return text.replace("$", r"\$")


def new_figure(width: float, height: float) -> "Figure":
    """An empty figure that a notebook shows by itself."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, height), layout="constrained")
    vars(figure)["_repr_png_"] = lambda: figure_bytes(figure, "png")
    return figure


def in_latex_font(figure: "Figure") -> "Figure":
    """Set a finished figure's texts in Computer Modern, as far as that has their letters."""
    from matplotlib.text import Text

    for text in figure.findobj(Text):
        text.set_fontfamily("cmr10" if _IN_COMPUTER_MODERN.fullmatch(text.get_text()) else _OTHER_FONTS)
        text.set_math_fontfamily("cm")
    return figure


def figure_format(path: Path) -> str:
    """The format that a file's name asks for. Refuses a file that could not be written."""
    kind = path.suffix.lstrip(".").lower()
    if kind not in FORMATS:
        raise InputError(f"the plot {path} must end in one of: {', '.join(FORMATS)}. Write it like rate.pdf.")
    require_writable(path)
    return kind


def figure_bytes(figure: "Figure", kind: str, settings: dict[str, Any] | None = None) -> bytes:
    """The figure as a file's content, with no date in it."""
    import matplotlib

    logging.getLogger("fontTools.ttLib.tables._h_e_a_d").setLevel(
        logging.ERROR
    )  # Computer Modern has no date.
    buffer = io.BytesIO()
    undated = {"pdf": {"CreationDate": None}, "svg": dict.fromkeys(["Date", "Creator", "Format", "Type"])}
    every: Any = {"pdf.fonttype": 42, "svg.hashsalt": "q1sym", **(settings or {})}
    with warnings.catch_warnings(), matplotlib.rc_context(every):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format=kind, dpi=200, metadata=undated.get(kind, {}))
    return buffer.getvalue()


def svg_for_a_page(figure: "Figure") -> bytes:
    """The figure in outlines, but for texts past Computer Modern, which the browser prints in any script.

    It must have been saved before, since it keeps that layout. Its fonts are changed.
    """
    from matplotlib.patheffects import Normal
    from matplotlib.text import Text

    figure.set_layout_engine("none")
    texts = figure.findobj(Text)
    if all(_IN_COMPUTER_MODERN.fullmatch(text.get_text()) for text in texts):
        return figure_bytes(figure, "svg", {"svg.fonttype": "path"})
    for text in texts:
        if _IN_COMPUTER_MODERN.fullmatch(text.get_text()):
            text.set_path_effects([Normal()])  # Text with an effect is always drawn in outlines.
        else:
            text.set_fontfamily([*_OTHER_FONTS[:1], "serif"])
    times = ["STIXGeneral", "Times New Roman", "Times", "Liberation Serif"]
    return figure_bytes(figure, "svg", {"svg.fonttype": "none", "font.serif": times})


def save_figure(figure: "Figure", path: Path) -> None:
    """Write the figure in the format that the file's name asks for."""
    write_atomically(path, figure_bytes(figure, figure_format(path)))
