"""The commands, built from the public functions."""

import gc
import inspect
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from q1sym import __version__
from q1sym.api.commands import Command
from q1sym.api.functions import COMMANDS
from q1sym.base.errors import InputError
from q1sym.base.spelling import Spelling, flag, spelled_as
from q1sym.cli.process import drop_output, unwinding_on_signals, write_output
from q1sym.questions.asking.options import Option, given

_OUTPUT = {
    "json": Option("", "Print JSON in place of the table."),
    "latex": Option("", "Print a LaTeX fragment in place of the table."),
    "verbose": Option("", "Print every note: also the noise, the checks, definitions and advice."),
    "plot": Option("FILE", "Also write a figure: .pdf, .png or .svg."),
    "across": Option(
        "NAME", "The figure's axis: p, length, factory_size or a symbol. Default: what is swept."
    ),
}

app = typer.Typer(
    help="Formulas for post-selected quantum state preparation. Try: q1sym rate --length 64 -p 1e-3",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        write_output(f"q1sym {__version__}\n")
        raise typer.Exit


_VERSION = typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")


@app.callback()
def _before_any_command(version: Annotated[bool, _VERSION] = False) -> None:
    """Typer takes the flags that stand before a command from this signature."""


def _parameter(name: str, option: Option) -> inspect.Parameter:
    panel = option.group or "Output"
    details = typer.Option(
        flag(name), help=option.help, metavar=option.value, show_default=False, rich_help_panel=panel
    )
    kind: Any = bool
    if option.value:
        kind = list[str] | None if option.many else str | None
    default = None if option.value else False
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, details]
    )


def _command(name: str, options: Mapping[str, Option]) -> Callable[..., None]:
    def run(**flags: Any) -> None:
        asked = given({key: value for key, value in flags.items() if value != []}, options)
        if name == "export":
            from q1sym.questions.export import exported

            write_output(exported(None, asked), for_a_program=True)
        else:
            from q1sym.cli.output import answer

            answer(name, asked, **{key: flags[key] for key in _OUTPUT})

    every = {**options, **({} if name == "export" else _OUTPUT)}
    parameters = [_parameter(*item) for item in every.items()]
    vars(run)["__signature__"] = inspect.Signature(parameters)
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def _help(name: str, declared: Command) -> str:
    """Each paragraph is one line, for the terminal to wrap."""
    paragraphs = [" ".join(paragraph.split()) for paragraph in declared.description.split("\n\n")]
    return "\n\n".join([*paragraphs, f"Example: q1sym {name} {declared.example}"])


for _name, _declared in COMMANDS.items():
    app.command(_name, help=_help(_name, _declared))(_command(_name, _declared.options))


@app.command()
def report(
    study: Annotated[
        Path | None, typer.Argument(help="A study file. Default: the paper's.", show_default=False)
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write into.")] = Path("report"),
    pdf: Annotated[bool, typer.Option(help="Compile the PDF, if TeX is installed.")] = True,
    inputs: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Read the study's circuits and codes here.", show_default=False),
    ] = None,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Send the work to this Dask scheduler.", show_default=False),
    ] = None,
) -> None:
    """A report of a study in LaTeX and HTML, with its figures and results."""
    from q1sym.reporting.document import publish

    written = publish.report(study, out, pdf, inputs, scheduler)
    write_output(f"Wrote {written}\n" + ("" if written.suffix == ".pdf" else f"{publish.COMPILE_HINT}\n"))


def main() -> None:
    """Run a command. Wrong input ends with one message and status 2."""
    gc.set_threshold(200_000, 50, 50)  # Large graphs hold many objects and no garbage.
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with unwinding_on_signals(), spelled_as(Spelling.FLAGS):
            app(prog_name="q1sym")
    except InputError as error:
        print(f"q1sym: error: {error}", file=sys.stderr)
        sys.exit(2)
    except MemoryError:
        print("q1sym: error: out of memory. Ask for a shorter code or a lower order.", file=sys.stderr)
        sys.exit(2)
    except BrokenPipeError:
        drop_output()
        sys.exit(1)
    except OSError as error:
        drop_output()
        print(f"q1sym: error: the system refused a read or a write: {error}.", file=sys.stderr)
        sys.exit(2)
