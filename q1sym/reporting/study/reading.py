"""Study files: TOML whose keys are the options' names. Every key is checked before any work starts."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from q1sym.api.functions import COMMANDS
from q1sym.api.sweeps import counts
from q1sym.base.errors import InputError, one_of, quoted, whole_number
from q1sym.base.files import read_toml, require_format, tables_named
from q1sym.base.numbers import exact_number
from q1sym.base.settings import read_settings
from q1sym.circuit.noise.models import Noise
from q1sym.protocol.protocol import MAX_FACTORY_SIZE
from q1sym.questions.asking.options import CODE, FAILURE, FILE, MEMORY, NOISE, SAMPLING, Options
from q1sym.questions.asking.values import names_a_file
from q1sym.render.markup import with_latex
from q1sym.reporting.study import surface_code
from q1sym.reporting.study.raw_latex import harmless_latex

FORMAT = 1
PAPER = Path(__file__).parent / "paper" / "paper.toml"
ANALYSES: Mapping[str, Iterable[str]] = {
    **{name: command.options for name, command in COMMANDS.items() if name != "export"},
    "improve": [key for key in COMMANDS["improve"].options if key != "out"],  # The report holds the circuit.
    "surface": surface_code.OPTIONS,
}
_SHARED = (*NOISE, "digits", *SAMPLING, *MEMORY)
_HAVE_LATEX = ("title", "text", "name")
_TITLE, _TEXT, _NAME = ((key, f"{key}_latex") for key in _HAVE_LATEX)
_TOP = ("format", *_TITLE, *_TEXT, "protocol", "analysis", "claim", "number", *_SHARED)
_PROTOCOL = (*_NAME, *CODE, *FILE, *NOISE, *FAILURE)
_ANALYSIS = ("command", *_TITLE, *_TEXT, *_NAME, "protocols", "methods", "formulas", "across")
_SIDES = ("about", "below", "above")
_CLAIM = (*_TEXT, "value", "over", *_SIDES)
_NUMBER = ("name", *_TEXT, "value", "over", "digits")
_MOST_FIGURES = 15
_INPUTS = ("circuit", "stages", "code", "plus", "noise_model", "zz_gadget", "xx_gadget")
_PATHS = (*_INPUTS, "save", "export_witness")
_TEXTS = (
    *_TITLE,
    *_TEXT,
    *_NAME,
    "across",
    "command",
    "method",
    "scheduler",
    "decoder",
    "round",
    "stage",
    *_PATHS,
)


class Study(NamedTuple):
    """`shared` holds the options that stand at the top of the file. Paths are already resolved.

    `names_a_scheduler` says that the file does. Its options hold none but the one that the user gave.
    """

    title: str
    text: str
    shared: Options
    protocols: Mapping[str, Options]
    analyses: Sequence[Options]
    claims: list[Options]
    numbers: list[Options]
    path: Path
    names_a_scheduler: bool


class _Scope(NamedTuple):
    """Where the relative paths of what a study reads and of what it writes start, and its numbers' names."""

    inputs: Path
    outputs: Path
    numbers: list[str]


def read_study(path: Path, inputs: Path | None = None, scheduler: str | None = None) -> Study:
    """Read and check a study file. Its circuits and codes are beside it, or in the folder `inputs`."""
    top = read_toml(path, "the study")
    try:
        numbers = [str(entry.get("name")) for entry in tables_named(top, "number")]
        return _study(top, path, _Scope(inputs or path.parent, path.parent, numbers), scheduler)
    except InputError as error:
        raise type(error)(f"{path.name}: {error}") from None


def _study(top: dict[str, Any], path: Path, scope: _Scope, scheduler: str | None) -> Study:
    require_format(top, FORMAT)
    top = _checked("key", top, _TOP, scope)
    protocols: dict[str, Options] = {}
    for entry in tables_named(top, "protocol"):
        entry = _checked("protocol key", entry, _PROTOCOL, scope)
        file = entry.get("circuit") or entry.get("stages")
        name = entry.pop("name", None) or (Path(file).name if file else f"protocol {len(protocols) + 1}")
        if name in protocols:
            raise InputError(f"two protocols are named {quoted(name)}. Give each its own name.")
        protocols[name] = entry
    analyses = [_analysis(entry, protocols, scope) for entry in tables_named(top, "analysis")]
    if not protocols and not analyses:
        raise InputError("it has no protocol. Add a [[protocol]] with a length, a circuit or stages.")
    claims = [_claim(entry, scope) for entry in tables_named(top, "claim")]
    numbers = [_number(entry, scope) for entry in tables_named(top, "number")]
    for name, count in Counter(number["name"] for number in numbers).items():
        if count > 1:
            raise InputError(f"two numbers are named {quoted(name)}. Give each its own name.")
    addresses = [
        table.pop("scheduler") for table in (top, *analyses) if table.get("scheduler", False) is not False
    ]
    shared = {key: top[key] for key in _SHARED if key in top} | {"scheduler": scheduler or False}
    title, text = top.get("title", path.stem), top.get("text", "")
    return Study(title, text, shared, protocols, analyses, claims, numbers, path, bool(addresses))


def _checked(what: str, entry: Options, known: Iterable[str], scope: _Scope) -> dict[str, Any]:
    found = {}
    for key, value in entry.items():
        one_of(what, key, dict.fromkeys(known))
        found[key] = _checked_value(key, value, scope)
    for key in _HAVE_LATEX:
        if (latex := found.pop(f"{key}_latex", None)) is not None:
            found[key] = with_latex(
                found.get(key, latex), harmless_latex(f"{key}_latex", latex, scope.numbers)
            )
    return found


def _checked_value(key: str, value: Any, scope: _Scope) -> Any:
    """The value, with a path resolved."""
    if key == "formulas" and not isinstance(value, bool):
        raise InputError(f"formulas is {quoted(value)}, but must be true or false, without quotes.")
    names_no_file = key == "code" and (isinstance(value, list) or value == "own")
    takes_back = value is False and key in (*_PATHS, "scheduler", "decoder", "round")
    if key not in _TEXTS or names_no_file or takes_back:
        return value
    if not isinstance(value, str) or "\0" in value:
        raise InputError(f"{key} is {quoted(value)}, but must be text. Put it in quotes.")
    if key not in _PATHS or (key == "noise_model" and not names_a_file(value)):
        return value
    return (scope.inputs if key in _INPUTS else scope.outputs) / value


def _listed(entry: Options, key: str) -> list[Any]:
    value = entry[key]
    if value == []:
        raise InputError(f"{key} is an empty list. Name at least one, or leave it out.")
    return value if isinstance(value, list) else [value]


def _analysis(entry: Options, protocols: Mapping[str, Options], scope: _Scope) -> dict[str, Any]:
    if "command" not in entry:
        _checked(
            "analysis key",
            entry,
            (*_ANALYSIS, *(key for known in ANALYSES.values() for key in known)),
            scope,
        )
        raise InputError(f"an analysis has no command. Give one of: {', '.join(ANALYSES)}.")
    known = list(ANALYSES[one_of("command", entry["command"], ANALYSES)])
    found = _checked(f"{entry['command']} key", entry, (*_ANALYSIS, *known), scope)
    if "method" in found and "methods" in found:
        raise InputError("an analysis has both method and methods. Keep one of them.")
    if "methods" in found and "method" not in known:
        raise InputError(f"{entry['command']} has no choice of methods. Leave methods out.")
    if "protocols" in found:
        declared = {name: name for name in protocols}  # These may have LaTeX of their own.
        found["protocols"] = [
            declared[one_of("protocol", name, declared)] for name in _listed(found, "protocols")
        ]
    if "method" in found:
        found["methods"] = found.pop("method")
    if found.get("factory_size", False) is not False:
        sizes = counts("factory_size", found["factory_size"])
        found["factory_size"] = [whole_number("factory_size", size, 1, MAX_FACTORY_SIZE) for size in sizes]
    return found | ({"methods": _listed(found, "methods")} if "methods" in found else {})


def _claim(entry: Options, scope: _Scope) -> Options:
    found = _checked("claim key", entry, _CLAIM, scope)
    if not found.keys() >= {"text", "value"} or len(found.keys() & set(_SIDES)) != 1:
        raise InputError(
            "a claim needs a text, a table `value` that picks a result, and one of about, below and above."
        )
    _check_values("a claim", found)
    return found


def _number(entry: Options, scope: _Scope) -> Options:
    found = _checked("number key", entry, _NUMBER, scope)
    if not found.keys() >= {"name", "value"}:
        raise InputError("a number needs a name, and a table `value` that picks a result.")
    if not re.fullmatch("(?!end)[A-Za-z]+", found["name"]):
        raise InputError(
            f"the number {quoted(found['name'])} names a LaTeX command, so it must be letters alone, and not "
            "start with end. Write it like RateOfSteane."
        )
    _check_values("a number", found)
    return found | {"digits": whole_number("a number's digits", found.get("digits", 3), 1, _MOST_FIGURES)}


def _check_values(owner: str, entry: Options) -> None:
    for key in (key for key in ("value", "over", *_SIDES) if key in entry):
        if key not in _SIDES and isinstance(entry[key], dict):
            _check_selector(entry[key])
        else:
            exact_number(f"{owner}'s {key}", entry[key])


def _check_selector(selector: Options) -> None:
    options = selector.get("options", {})
    if not isinstance(selector.get("field", ""), str) or not isinstance(options, dict):
        raise InputError(
            "in a claim or a number, field must be text, and options a table as in options.seed = 1."
        )
    for table in (selector, options):
        Noise.from_model("paper", table.get("noise"))
        read_settings("set", table.get("set"), has_lists=True)
