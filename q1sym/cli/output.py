"""Results on the terminal: as tables, JSON or LaTeX."""

import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from q1sym.api.asking import ask
from q1sym.api.paths import protect_from_plot
from q1sym.base.errors import InputError
from q1sym.base.records.notes import essential, warnings_among
from q1sym.base.records.results import Equation, EstimateRecord, ResultRecord, TableRecord, notes_of
from q1sym.cli.process import write_output
from q1sym.questions.asking.options import Options
from q1sym.questions.solving.answering import plain_records
from q1sym.render.data import json_text, records
from q1sym.render.escaping import escape
from q1sym.render.figures import figure_format
from q1sym.render.latex import result_latex
from q1sym.render.text import plain_text, table_of


def answer(
    command: str,
    options: Options,
    json: bool,
    latex: bool,
    verbose: bool,
    plot: str | None,
    across: str | None,
) -> None:
    """Ask a question and print its answer."""
    if json and latex:
        raise InputError("--json and --latex both replace the table. Give one of them.")
    if across is not None and plot is None:
        raise InputError(
            "--across chooses a figure's axis, but there is no --plot. Add it, or leave this out."
        )
    if plot is not None:
        figure_format(Path(plot))
        protect_from_plot(options, Path(plot))
    result = ask(command, None, options)
    results = plain_records(result)
    notes = notes_of(results)
    if json:
        text = _json(results, tables_apart=command == "design")
    elif latex:
        text = "".join([*map(result_latex, _blocks(results)), *(f"% {escape(note)}\n" for note in notes)])
    else:
        below = "\n".join(notes if verbose else essential(notes))
        text = "\n\n".join(filter(None, [*map(plain_text, _blocks(results)), below])) + "\n"
    write_output(text, for_a_program=json or latex)
    if plot is not None:
        result.plot(plot, across=across)
    if json or latex:
        sys.stderr.writelines(f"{note}\n" for note in warnings_among(notes))


def _blocks(results: Sequence[ResultRecord]) -> Iterator[ResultRecord]:
    """Formulas, then all values as one table, then the other tables that have rows to show.

    A table of estimates that has a title lays them out in its own way.
    """
    yield from (result for result in results if isinstance(result, Equation))
    tables = [table for table in results if isinstance(table, TableRecord)]
    if estimates := [result for result in results if isinstance(result, EstimateRecord)]:
        yield next((table for table in tables if table.of_estimates and table.title), table_of(estimates))
    yield from (table for table in tables if table.rows[: table.shown_rows] and not table.of_estimates)


def _json(results: Sequence[ResultRecord], tables_apart: bool) -> str:
    """A design's results are only those that meet the target, so its other tables get their own keys."""
    main, apart = (results[:1], results[1:]) if tables_apart else (results, [])
    return json_text(
        records(main), **{table.quantity: records([table]) for table in apart}, notes=notes_of(results)
    )
