"""A report as one HTML file that needs no network."""

import base64
import html
import itertools
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import jinja2

from q1sym.base.records.results import Cell
from q1sym.render import web
from q1sym.render.figures import COLUMN_INCHES, svg_for_a_page
from q1sym.render.grid import cell_text
from q1sym.render.web_tables import grid_html
from q1sym.reporting.document.items import Display, Document, Item, Listing, Paragraph, Picture, Placement

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TEMPLATES = jinja2.Environment(
    autoescape=True,
    trim_blocks=True,
    keep_trailing_newline=True,
    undefined=jinja2.StrictUndefined,
    loader=jinja2.PackageLoader(__package__),
)
_PIXELS_AN_INCH = 130
_MOST_ROWS_KEPT_TOGETHER = 12
_PHONE = "screen and (max-width: 36rem)"


def html_page(document: Document) -> bytes:
    """The page, with tables, figures and equations numbered as in the PDF."""
    parts = [document.part(Placement.SECTION), document.part(Placement.APPENDIX)]
    writer = _PageWriter([item for part in parts for chapter in part for item in chapter.items])
    sections, appendix = (
        [(title, "\n".join(writer.blocks(items))) for title, items in part] for part in parts
    )
    page = _TEMPLATES.get_template("report.html.j2").render(
        title=document.title,
        introduction=map(web.cell_html, document.introduction),
        sections=[*sections, *((f"Appendix: {title}", body) for title, body in appendix)],
        font=web.font_face(),
        style=web.asset("results.css"),
        script=web.asset("results.js"),
    )
    return page.encode()


def _image(figure: "Figure", attribute: str) -> str:
    source = "data:image/svg+xml;base64," + base64.b64encode(svg_for_a_page(figure)).decode()
    return f'width="{figure.get_figwidth() * _PIXELS_AN_INCH:.0f}" {attribute}="{source}"'


class _PageWriter:
    """Numbers the items that are shown, each kind apart."""

    def __init__(self, items: Sequence[Item]) -> None:
        def numbers(kind: type[Listing | Picture | Display]) -> dict[str, int]:
            return dict(zip((item.name for item in items if isinstance(item, kind)), itertools.count(1)))

        self._tables, self._figures, self._equations = map(numbers, (Listing, Picture, Display))

    def _text(self, cell: Cell) -> str:
        return web.cell_html(cell, self._tables)

    def blocks(self, items: Sequence[Item]) -> Iterator[str]:
        for before, item in zip([None, *items], items):
            match item:
                case Paragraph(text, is_aside):
                    yield f"<p{' class=aside' * is_aside}>{self._text(text)}</p>"
                case Listing(grid, caption, name):
                    said = self._caption(f"Table {self._tables[name]}", caption)
                    kind = " class=long" if len(grid.rows) > _MOST_ROWS_KEPT_TOGETHER else ""
                    yield f'<figure id="{name}"{kind}>{said}{grid_html(grid)}</figure>'
                case Picture():
                    yield self._picture(item)
                case Display():
                    if not isinstance(before, Display) or before.lead != item.lead:
                        yield f"<p>{self._text(item.lead)}</p>"
                    yield self._display(item)

    def _caption(self, numbered: str, caption: Cell) -> str:
        return f"<figcaption><b>{numbered}.</b> {self._text(caption)}</figcaption>"

    def _picture(self, picture: Picture) -> str:
        described = html.escape(cell_text(picture.caption))
        image = f'<img alt="{described}" {_image(picture.figure, "src")}>'
        if picture.folded:
            picture.folded.draw_without_rendering()
            for_phones = f'<source media="{_PHONE}" {_image(picture.folded, "srcset")}>'
            image = f"<picture>{for_phones}{image}</picture>"
        said = self._caption(f"Figure {self._figures[picture.name]}", picture.caption)
        is_narrow = picture.figure.get_figwidth() <= COLUMN_INCHES
        return f"<figure{' class=narrow' if is_narrow else ''}>{image}{said}</figure>"

    def _display(self, display: Display) -> str:
        formula = f'<div class="formula">{web.math_html(display.math)}</div>'
        number, slider = f"<span>({self._equations[display.name]})</span>", web.slider_html(display.slider)
        return f'<div class="equation" id="{display.label}">{formula}{number}{slider}</div>'
