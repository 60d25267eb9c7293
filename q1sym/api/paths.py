"""The files that a question reads and writes. No output may replace an input, or another output."""

from os import PathLike
from pathlib import Path

from q1sym.api.options import Options, flag
from q1sym.api.subject import Subject
from q1sym.base.files import NamedPath, require_distinct

_OUTPUTS = ("save", "export_witness")


def protect_inputs(subject: Subject) -> None:
    """Refuse an output of this question that is one of its inputs."""
    require_distinct(_outputs(subject.options), _inputs(subject))


def protect_from_plot(options: Options, plot: Path) -> None:
    """Refuse a plot that would replace one of the files of the question with these options."""
    may_replace_an_input = plot.exists() and ("circuit" in options or "code" in options)
    inputs = _inputs(Subject(None, options)) if may_replace_an_input else []
    require_distinct([*_outputs(options), ("--plot", plot)], inputs)


def _outputs(options: Options) -> list[NamedPath]:
    return [(flag(name), Path(options[name])) for name in _OUTPUTS if name in options]


def _inputs(subject: Subject) -> list[NamedPath]:
    inputs = [("the circuit", path) for path in subject.file.sources] if subject.file else []
    code = subject.options.get("code")
    if isinstance(code, str | PathLike) and code != "own":
        inputs.append(("the code file", Path(code)))
    return inputs
