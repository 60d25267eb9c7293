"""The files that a question reads and writes. No output may replace an input, or another output."""

from os import PathLike
from pathlib import Path

from q1sym.api.sweeps import combinations
from q1sym.base.files import NamedPath, require_distinct
from q1sym.base.spelling import option
from q1sym.questions.asking.options import Options
from q1sym.questions.asking.subject import Subject, read_subject
from q1sym.questions.asking.values import names_a_file

_OUTPUTS = ("save", "export_witness", "out")


def protect_inputs(subject: Subject, options: Options) -> None:
    """Refuse an output of this question that is one of its inputs."""
    require_distinct(_outputs(options), _inputs(subject, options))


def protect_from_plot(options: Options, plot: Path) -> None:
    """Refuse a plot that would replace one of the files of the question with these options."""
    inputs = []
    if plot.exists() and options.keys() & {"circuit", "stages", "code", "plus", "noise_model"}:
        inputs = _inputs(read_subject(None, combinations(options)[0].options), options)
    require_distinct([*_outputs(options), (option("plot"), plot)], inputs)


def _outputs(options: Options) -> list[NamedPath]:
    return [(option(name), Path(options[name])) for name in _OUTPUTS if name in options]


def _inputs(subject: Subject, options: Options) -> list[NamedPath]:
    inputs = [("the circuit", path) for path in subject.sources]
    if names_a_file(options.get("noise_model")):
        inputs.append(("the noise file", Path(options["noise_model"])))
    code = options.get("code")
    if isinstance(code, str | PathLike) and code != "own":
        inputs.append(("the code file", Path(code)))
    return inputs
