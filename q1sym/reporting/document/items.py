"""The things on a report's pages, and what they are called."""

import re
from typing import Any, NamedTuple

from q1sym.render.grid import Grid, words
from q1sym.render.typesetting import grid_latex
from q1sym.reporting.study.meaning import Meaning
from q1sym.reporting.study.settings import Spelled, in_words

_TITLES = {
    "logical": "Logical error rate",
    "logical_without_skipping": "Logical error rate without skipping",
    "weight_probability": "Distribution of the error's weight",
    "surface_per_round": "Logical error rate of the surface code, per round",
    "surface_per_d_rounds": "Logical error rate of the surface code, per d rounds",
}


class Item(NamedTuple):
    """One thing on the page. `kind` is text, note, heading, formula, table or figure."""

    kind: str
    caption: str
    content: Any = None
    """LaTeX for a formula or a table, and a matplotlib figure for a figure."""
    name: str = ""
    """What its fragment is named after. Other documents \\input it, so this outlasts a caption's wording."""


def table_item(grid: Grid, name: str | None = None) -> Item:
    """A table under its title."""
    return Item("table", grid.title, grid_latex(grid), name or grid.title)


def quantity_title(quantity: str, meaning: Meaning | None = None) -> str:
    """A quantity in words, with what it means."""
    title = _TITLES.get(quantity) or words(quantity).capitalize()
    title = re.sub(
        r"(Logical|Residual) ([xz])\b", lambda side: f"{side[1]} {side[2].upper()} error rate", title
    )
    return f"{title} ({meaning.value})" if meaning else title


def named(protocol: str, options: Spelled) -> str:
    """A protocol's name, with the options that tell this analysis of it from others."""
    return f"{protocol} ({in_words(options)})" if options else protocol
