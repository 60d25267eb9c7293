"""Results on the terminal: as tables, JSON or LaTeX."""

import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from q1sym.api.options import Options
from q1sym.api.paths import protect_from_plot
from q1sym.base.errors import InputError
from q1sym.cli.process import write_output
from q1sym.render.data import json_text, notes_of, records, writable
from q1sym.render.figures import figure_format
from q1sym.render.typesetting import escape
from q1sym.results.types import Estimate, Formula, Result, Table


def answer(ask: Callable[..., Result], options: Options, json: bool, latex: bool, plot: str | None) -> None:
    """Ask a question and print its answer."""
    if json and latex:
        raise InputError("--json and --latex both replace the table. Give one of them.")
    if plot is not None:
        figure_format(Path(plot))
        protect_from_plot(options, Path(plot))
    result = ask(**options)
    results = writable(result)
    if json:
        text = _json(results)
    elif latex:
        text = "".join(one.latex() for one in _shown(results)) + "".join(
            f"% {escape(note)}\n" for note in notes_of(results)
        )
    else:
        blocks = [*map(str, _shown(results)), "\n".join(notes_of(results))]
        text = "\n\n".join(filter(None, blocks)) + "\n"
    write_output(text, for_a_program=json or latex)
    if plot is not None:
        result.plot(plot)
    if json or latex:
        sys.stderr.writelines(f"{note}\n" for note in notes_of(results) if note.startswith("Warning"))


def _shown(results: Sequence[Result]) -> Iterator[Formula | Table]:
    """Formulas, then all values as one table, then the other tables."""
    yield from (one for one in results if isinstance(one, Formula))
    if estimates := [one for one in results if isinstance(one, Estimate)]:
        yield Table.from_estimates(estimates)
    yield from (one for one in results if isinstance(one, Table) and one.rows and not one._of_estimates)


def _json(results: Sequence[Result]) -> str:
    """A design's results are only those that meet the target, so its other tables get their own keys."""
    apart = results[1:] if results[0].quantity == "design" else []
    more = {one.quantity: records([one]) for one in apart}
    return json_text(records(results[: len(results) - len(apart)]), **more, notes=notes_of(results))
