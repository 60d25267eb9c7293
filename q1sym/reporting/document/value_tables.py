"""A section's values as tables: related quantities side by side, and each alone for other documents."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from q1sym.base.records.digits import Caveat, Shown
from q1sym.base.records.results import HEADLINES, Cell, EstimateRecord
from q1sym.render.grid import Grid, Under
from q1sym.render.markup import TableReference, joined, phrase
from q1sym.render.text import shown
from q1sym.render.typesetting import PAGE_CHARACTERS, width_of
from q1sym.reporting.document.composing import Composing, Showing, place_for
from q1sym.reporting.document.items import Listing, Paragraph, Placement
from q1sym.reporting.document.wording import (
    TWIRLED,
    heading,
    listed,
    method_of,
    noise_sentence,
    quantity_title,
    sentences,
    setting,
)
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
    "firing_rate": Placement.SECTION,
}
"""The quantities that have many values for one question, and so a table of their own."""
_OF_STAGES = ("block_success", "delivery", "attempts")
_AS_COLUMNS = ("side", "parameter")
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
        return quantity, meaning, method_of(self.estimate), repr(about), value_cell(rounded)


def value_cell(estimate: EstimateRecord) -> Cell:
    """A value as a table shows it. A tolerance of all the faults that were tried is a lower bound."""
    if estimate.quantity == "tolerance" and "order" in estimate.details:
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
                elsewhere = {"order", "twirl", *estimate.labels, *(f"set.{symbol}" for symbol in point)}
                rest = in_words({key: value for key, value in options.items() if key not in elsewhere})
                keys = {"protocol": answer.protocol, "options": rest or None, **estimate.labels, **point}
                # It is a label but no key, so it stands in the row of the value whose twirl it is.
                twirl = {"twirl": TWIRLED} if options.get("twirl") == "true" else {}
                yield _Value(answer, keys, replace(estimate, labels={**estimate.labels, **twirl}))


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

    def column(estimate: EstimateRecord) -> str:
        return method_of(estimate) + (f", {TWIRLED}" if "twirl" in estimate.labels else "")

    return _grid(
        [[(_keys(one, {}), column(one.estimate), value_cell(one.estimate)) for one in row] for row in rows]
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
    first, *others = {method_of(value.estimate) for value in values}
    return None if others else first


def _by_protocol(values: Sequence[_Value], common: Mapping[str, Cell], symbol: Cell) -> Grid:
    """One quantity, with columns for each protocol."""
    has_one_method = _only_method(values)

    def entry(value: _Value) -> tuple[Row, Cell, Cell]:
        protocol = value.answer.protocol
        column = Under(symbol, protocol) if has_one_method else Under(protocol, method_of(value.estimate))
        return _keys(value, {**common, "protocol": protocol}), column, value_cell(value.estimate)

    ordered = sorted(values, key=lambda value: (str(value.keys["options"]), _position(value)))
    return _grid([list(map(entry, ordered))])


def _side_by_side(rows: Sequence[Sequence[_Value]], common: Mapping[str, Cell], composing: Composing) -> Grid:
    """A column for each quantity and method. If that is too wide, each method gets a row instead.

    One quantity has columns for each protocol, if that makes the table much shorter.
    """

    def symbol(value: _Value) -> Cell:
        quantity = value.estimate.quantity
        own = composing.notation.symbol(quantity, value.answer.meaning_of(quantity))
        in_heading = (cell for key, cell in value.estimate.labels.items() if key not in value.keys)
        return own.tagged(*(cell.upper() if cell in ("x", "z") else cell for cell in in_heading)).math()

    def laid_out(entry: Callable[[_Value], tuple[Row, Cell]]) -> Grid:
        return _grid([[(*entry(value), value_cell(value.estimate)) for value in row] for row in rows])

    values = [value for row in rows for value in row]
    if len({*map(symbol, values)}) == 1:
        compared = _by_protocol(values, common, symbol(values[0]))
        if 1 < len(compared.rows) <= len(rows) * _WORTH_TURNING and width_of(compared) <= PAGE_CHARACTERS:
            return compared
    if _only_method(values):
        return laid_out(lambda value: (_keys(value, common), symbol(value)))
    wide = laid_out(lambda value: (_keys(value, common), Under(symbol(value), method_of(value.estimate))))
    if width_of(wide) <= _SLACK * PAGE_CHARACTERS:
        return wide
    return laid_out(
        lambda value: ({**_keys(value, common), "method": method_of(value.estimate)}, symbol(value))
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
    common = _common(values)
    grid = _side_by_side(rows, common, composing)
    given = [
        cell if key == "options" else setting(key, cell) for key, cell in common.items() if cell is not None
    ]
    caption = sentences(
        phrase(_contents(values), ", for " if given else "", joined(", ", given), "."),
        noise_sentence([value.answer for value in values]),
        remark,
    )
    commands = " ".join(dict.fromkeys(value.answer.request.command for value in values))
    return Listing(grid, caption, composing.fragments.new(f"summary {commands} {title}"), place_for(grid))


def _contents(values: Sequence[_Value]) -> Cell:
    """What a table holds, each thing with its meanings, and with the method if the table has only one."""
    names: list[Cell] = []
    method = _only_method(values)
    for title, own in grouped(values, _title).items():
        meanings = dict.fromkeys(value.answer.meaning_of(value.estimate.quantity) for value in own)
        qualities = "; ".join(filter(None, [*(meaning.value for meaning in meanings if meaning), method]))
        name = title[0].lower() + title[1:] if names else title
        names.append(f"{name} ({qualities})" if qualities else name)
    return listed(names)


def _title(value: _Value) -> str:
    quantity = value.estimate.quantity
    return quantity_title(quantity) if quantity in BREAKDOWNS else TITLES[value.answer.request.command]


def _share_rows(parts: Sequence[Sequence[_Value]], composing: Composing) -> bool:
    """Whether several commands' values fit on the page in one table, with no more rows than one has alone."""
    every = [value for part in parts for value in part]
    joint, *apart = [_side_by_side(_rows(values), _common(values), composing) for values in (every, *parts)]
    is_new = not any(_table_of(value, composing) for value in every)
    return (
        is_new
        and len(joint.rows) <= max(len(grid.rows) for grid in apart)
        and width_of(joint) <= PAGE_CHARACTERS
    )


def _with_labels_as_columns(value: _Value) -> _Value:
    return value._replace(keys={key: cell for key, cell in value.keys.items() if key not in _AS_COLUMNS})


def _breakdowns(title: str, values: Sequence[_Value], composing: Composing) -> Iterator[Listing]:
    """All that is known of a stage shares a row, as do an error's X and Z sides and a rate's derivatives."""

    def family(value: _Value) -> Hashable:
        quantity = value.estimate.quantity
        return _OF_STAGES if quantity in _OF_STAGES else (quantity, value.answer.meaning_of(quantity))

    for own in grouped(values, family).values():
        rows = _rows([_with_labels_as_columns(value) for value in own])
        if width_of(_side_by_side(rows, _common(own), composing)) > PAGE_CHARACTERS:
            rows = _rows(own)
        if _unseen(rows, composing)[0]:
            quantity = own[0].estimate.quantity
            listing = _listing(f"{title} {quantity}", rows, "", composing)
            yield _remember(
                rows, listing._replace(place=place_for(listing.grid, BREAKDOWNS[quantity])), composing
            )


def value_tables(
    title: str, answers: Mapping[Finding, Spelled], composing: Composing
) -> Iterator[Listing | Paragraph]:
    """Tables of related quantities. For other documents, each command and each quantity also stands alone."""
    values = [value for answer, options in answers.items() for value in _values(answer, options)]
    main = [value for value in values if value.estimate.quantity not in BREAKDOWNS]
    by_command = list(grouped(main, lambda value: value.answer.request.command).values())
    if len(by_command) > 1 and _share_rows(by_command, composing):
        yield from _summary(title, main, composing)
        for own in by_command:
            yield _listing(title, _rows(own), "", composing)._replace(place=Placement.NOWHERE)
    else:
        for own in by_command:
            yield from _summary(title, own, composing)
    yield from _breakdowns(
        title, [value for value in values if value.estimate.quantity in BREAKDOWNS], composing
    )
    by_quantity = grouped(
        values, lambda one: (one.estimate.quantity, one.answer.meaning_of(one.estimate.quantity))
    )
    for (quantity, _), own in by_quantity.items():
        name = composing.fragments.new(f"table {title} {quantity_title(quantity)}")
        yield Listing(_by_method(_rows(own)), "", name, Placement.NOWHERE)
