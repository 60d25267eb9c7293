"""A section's values as tables: related quantities side by side, and each alone for other documents."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from q1sym.base.records.digits import Caveat, Shown
from q1sym.base.records.results import HEADLINES, Cell, EstimateRecord
from q1sym.render.grid import Grid, Under
from q1sym.render.markup import TableReference, joined, phrase
from q1sym.render.text import kind_of, shown
from q1sym.render.typesetting import PAGE_CHARACTERS, width_of
from q1sym.reporting.document.composing import Composing, Showing, place_for
from q1sym.reporting.document.items import Listing, Paragraph, Placement
from q1sym.reporting.document.wording import heading, noise_sentence, quantity_title, sentences, setting
from q1sym.reporting.study.findings import Finding, grouped
from q1sym.reporting.study.planning import TITLES
from q1sym.reporting.study.settings import Spelled, in_words

Row = dict[Cell, Cell]
BREAKDOWNS = {
    "block_success": Placement.APPENDIX,
    "delivery": Placement.APPENDIX,
    "attempts": Placement.APPENDIX,
    "weight_probability": Placement.APPENDIX,
    "rate_derivative": Placement.SECTION,
    "logical_by_observable": Placement.SECTION,
    "residual_by_qubit": Placement.SECTION,
}
"""The quantities that have many values for one question, and so a table of their own."""
_SORTED_BY = ("p", "length", "factory_size")
_SLACK = 1.04
_WORTH_TURNING = 0.7
_DIGITS_COMPARED = 3


class _Value(NamedTuple):
    """An estimate, with the cells that say what its row is about."""

    answer: Finding
    keys: Mapping[str, Cell]
    estimate: EstimateRecord

    @property
    def identity(self) -> Hashable:
        """What it shares with the same value in another section."""
        quantity, meaning = self.estimate.quantity, self.answer.meaning
        about = self.answer.protocol, self.estimate.labels, self.estimate.point
        rounded = replace(self.estimate, digits=min(self.estimate.digits, _DIGITS_COMPARED))
        return quantity, meaning, kind_of(self.estimate), repr(about), value_cell(rounded)


def value_cell(estimate: EstimateRecord) -> Cell:
    """A value as a table shows it. A tolerance of all the faults that were tried is a lower bound."""
    if estimate.quantity == "tolerance":
        tolerates_all = estimate.value == estimate.details["order"]
        return Shown(str(estimate.value), Caveat.AT_LEAST if tolerates_all else Caveat.NONE)
    return shown(estimate)


def _values(answer: Finding, options: Spelled) -> Iterator[_Value]:
    """A count that does not depend on p stands in each of its question's rows."""
    points = list({repr(one.point): one.point for one in answer.estimates if one.point}.values())
    is_rate_by_size = answer.request.command == "rate" and "factory_size" in answer.request.labels
    for estimate in answer.estimates:
        if estimate.quantity in HEADLINES or not is_rate_by_size:  # The others are the same at every size.
            for point in [estimate.point] if estimate.point else points or [{}]:
                elsewhere = {"order", *estimate.labels, *(f"set.{symbol}" for symbol in point)}
                rest = in_words({key: value for key, value in options.items() if key not in elsewhere})
                keys = {"protocol": answer.protocol, "options": rest or None, **estimate.labels, **point}
                yield _Value(answer, keys, estimate)


def _position(value: _Value) -> list[Cell]:
    return [value.keys.get(key, 0) for key in _SORTED_BY]


def _rows(values: Sequence[_Value]) -> list[list[_Value]]:
    """The values of each row. Rows are in order within each protocol and choice of options."""
    rows = list(grouped(values, lambda value: repr(value.keys)).values())
    series = grouped(rows, lambda row: row[0].answer.protocol).values()
    return [
        row
        for of_protocol in series
        for alike in grouped(of_protocol, lambda row: row[0].keys["options"]).values()
        for row in sorted(alike, key=lambda row: _position(row[0]))
    ]


def _grid(rows: Sequence[Sequence[tuple[Row, Cell, Cell]]]) -> Grid:
    """Each entry is its row's keys, its column and its cell. A second cell for a place starts a new line."""
    lines: list[Row] = []
    for row in rows:
        own: list[tuple[Row, Row]] = []
        for keys, column, cell in row:
            fitting = (cells for known, cells in own if known == keys and cells.get(column, cell) == cell)
            if (cells := next(fitting, None)) is None:
                own.append((keys, cells := {}))
            cells[column] = cell
        lines += [{**keys, **cells} for keys, cells in own]
    entries = [entry for row in rows for entry in row]
    keys_used = dict.fromkeys(key for keys, _, _ in entries for key in keys if keys[key] is not None)
    columns = dict.fromkeys(column for _, column, _ in entries)
    by_group = grouped(columns, lambda column: column.group if isinstance(column, Under) else column)
    headings = (*keys_used, *(column for alike in by_group.values() for column in alike))
    return Grid("", headings, tuple(tuple(map(line.get, headings)) for line in lines), len(keys_used))


def _keys(value: _Value, left_out: Mapping[str, Cell]) -> Row:
    return {heading(key): cell for key, cell in value.keys.items() if key not in left_out}


def _by_method(rows: Sequence[Sequence[_Value]]) -> Grid:
    """One quantity, with a column for each method."""
    return _grid(
        [[(_keys(one, {}), kind_of(one.estimate), value_cell(one.estimate)) for one in row] for row in rows]
    )


def _common(values: Sequence[_Value]) -> dict[str, Cell]:
    """The keys that have one value in every row, which the caption can give."""
    first = values[0].keys
    return {
        key: cell
        for key, cell in first.items()
        if key != "protocol" and all(value.keys.get(key) == cell for value in values)
    }


def _only_method(values: Sequence[_Value]) -> str | None:
    first, *others = {kind_of(value.estimate) for value in values}
    return None if others else first


def _by_protocol(values: Sequence[_Value], common: Mapping[str, Cell], symbol: Cell) -> Grid:
    """One quantity, with columns for each protocol."""
    has_one_method = _only_method(values)

    def entry(value: _Value) -> tuple[Row, Cell, Cell]:
        protocol = value.answer.protocol
        column = Under(symbol, protocol) if has_one_method else Under(protocol, kind_of(value.estimate))
        return _keys(value, {**common, "protocol": protocol}), column, value_cell(value.estimate)

    ordered = sorted(values, key=lambda value: (str(value.keys["options"]), _position(value)))
    return _grid([list(map(entry, ordered))])


def _side_by_side(rows: Sequence[Sequence[_Value]], common: Mapping[str, Cell], composing: Composing) -> Grid:
    """A column for each quantity and method. If that is too wide, each method gets a row instead.

    One quantity has columns for each protocol, if that makes the table much shorter.
    """

    def symbol(value: _Value) -> Cell:
        quantity = value.estimate.quantity
        return composing.notation.symbol(quantity, value.answer.meaning_of(quantity)).math()

    def laid_out(entry: Callable[[_Value], tuple[Row, Cell]]) -> Grid:
        return _grid([[(*entry(value), value_cell(value.estimate)) for value in row] for row in rows])

    values = [value for row in rows for value in row]
    if len({*map(symbol, values)}) == 1:
        compared = _by_protocol(values, common, symbol(values[0]))
        if 1 < len(compared.rows) <= len(rows) * _WORTH_TURNING and width_of(compared) <= PAGE_CHARACTERS:
            return compared
    if _only_method(values):
        return laid_out(lambda value: (_keys(value, common), symbol(value)))
    wide = laid_out(lambda value: (_keys(value, common), Under(symbol(value), kind_of(value.estimate))))
    if width_of(wide) <= _SLACK * PAGE_CHARACTERS:
        return wide
    return laid_out(
        lambda value: ({**_keys(value, common), "method": kind_of(value.estimate)}, symbol(value))
    )


def _unseen(rows: Sequence[Sequence[_Value]], composing: Composing) -> tuple[list[Sequence[_Value]], Cell]:
    """The rows that no earlier table holds whole, and the tables that hold the others."""
    fresh, earlier = [], dict[str | None, None]()
    for row in rows:
        tables = [_table_of(value, composing) for value in row]
        if all(tables):
            earlier |= dict.fromkeys(tables)
        else:
            fresh.append(row)
    references: list[Cell] = [TableReference(name) for name in earlier if name]
    return fresh, references and joined(" and ", references)


def _table_of(value: _Value, composing: Composing) -> str | None:
    showing = composing.table_of_value.get(value.identity)
    return showing.table if showing and showing.digits >= value.estimate.digits else None


def _remember(rows: Sequence[Sequence[_Value]], listing: Listing, composing: Composing) -> Listing:
    if listing.place is not Placement.NOWHERE:
        for value in (value for row in rows for value in row if not _table_of(value, composing)):
            composing.table_of_value[value.identity] = Showing(listing.name, value.estimate.digits)
    return listing


def _summary(title: str, values: Sequence[_Value], composing: Composing) -> Iterator[Listing | Paragraph]:
    """One table. If it is too long for its section, the rows at the usual p stand there for it."""
    rows, earlier = _unseen(_rows(values), composing)
    if not rows:
        what = TITLES[values[0].answer.request.command]
        yield Paragraph(phrase(f"{what}: see ", earlier, "."), is_aside=True)
        return
    remark = earlier and phrase("Rows of ", earlier, " are not repeated.")
    whole = _remember(rows, _listing(title, rows, remark, composing), composing)
    at_usual_rate = [row for row in rows if row[0].keys.get("p") == composing.rate]
    if whole.place is not Placement.SECTION and 0 < len(at_usual_rate) < len(rows):
        excerpt = _listing(f"{title} excerpt", at_usual_rate, remark, composing)
        yield from [excerpt] if excerpt.place is Placement.SECTION else []
    yield whole


def _listing(title: str, rows: Sequence[Sequence[_Value]], remark: Cell, composing: Composing) -> Listing:
    values = [value for row in rows for value in row]
    common, command = _common(values), values[0].answer.request.command
    grid = _side_by_side(rows, common, composing)
    meanings = dict.fromkeys(value.answer.meaning.value for value in values if value.answer.meaning)
    qualities = "; ".join(filter(None, [*meanings, _only_method(values)]))
    given = [
        cell if key == "options" else setting(key, cell) for key, cell in common.items() if cell is not None
    ]
    caption = sentences(
        phrase(
            TITLES[command],
            qualities and f" ({qualities})",
            ", for " if given else "",
            joined(", ", given),
            ".",
        ),
        noise_sentence([value.answer for value in values]),
        remark,
    )
    return Listing(grid, caption, composing.fragments.new(f"summary {command} {title}"), place_for(grid))


def value_tables(
    title: str, answers: Mapping[Finding, Spelled], composing: Composing
) -> Iterator[Listing | Paragraph]:
    """A table for each command's quantities together, and then one for each quantity and meaning."""
    values = [value for answer, options in answers.items() for value in _values(answer, options)]
    main = [value for value in values if value.estimate.quantity not in BREAKDOWNS]
    for related in grouped(main, lambda value: value.answer.request.command).values():
        yield from _summary(title, related, composing)
    by_quantity = grouped(
        values, lambda one: (one.estimate.quantity, one.answer.meaning_of(one.estimate.quantity))
    )
    for (quantity, meaning), own in by_quantity.items():
        rows = _rows(own)
        grid = _by_method(rows)
        is_shown = quantity in BREAKDOWNS and _unseen(rows, composing)[0]
        caption = sentences(
            f"{quantity_title(quantity, meaning)}.", noise_sentence([one.answer for one in own])
        )
        name = composing.fragments.new(f"table {title} {quantity_title(quantity)}")
        place = place_for(grid, BREAKDOWNS[quantity]) if is_shown else Placement.NOWHERE
        yield _remember(rows, Listing(grid, caption, name, place), composing)
