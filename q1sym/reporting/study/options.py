"""How the options of a study's top, of a protocol and of an analysis combine."""

from collections.abc import Sequence
from typing import Any

from q1sym.base.settings import read_settings
from q1sym.circuit.noise.models import Noise
from q1sym.exact.method import Exact
from q1sym.questions.asking.options import MEMORY, SAMPLING, Options, given
from q1sym.questions.asking.subject import Subject
from q1sym.questions.asking.values import read_noise
from q1sym.questions.solving.catalogue import METHODS, is_sampling
from q1sym.reporting.study.reading import ANALYSES, Study

_TABLES = ("noise", "set")
_SHAPES_A_FORMULA = ("order", "expand")


def merged(*layers: Options) -> dict[str, Any]:
    """Options in which later layers override earlier ones; `noise` and `set` do so key by key.

    `false` takes an option back, and so does `p = []`. Any other empty list is a value.
    """
    found: dict[str, Any] = {}
    for layer in layers:
        for key, value in layer.items():
            if key in _TABLES and value is not False:
                value = _merged_table(
                    key, found.get(key, {}), read_settings(key, value, has_lists=key == "set")
                )
            if value is False or (key in ("p", *_TABLES) and value in ([], {})):
                found.pop(key, None)
            else:
                found[key] = value
    return found


def _merged_table(key: str, earlier: Options, later: Options) -> dict[str, Any]:
    if key == "noise" and "gate" in later:
        earlier = {name: rate for name, rate in earlier.items() if not name.startswith("gate")}
    return {**earlier, **later}


def for_protocol(study: Study, name: str, analysis: Options) -> dict[str, Any]:
    """The options of one analysis of one protocol. Shared values go only to codes that have their symbols."""
    layers = study.protocols.get(name, {}), analysis
    options = merged(study.shared, *layers)
    if _selects_no_detector(study, *layers):
        options["postselect"] = "none"
    if "set" in options and not options.keys() & {"circuit", "stages"}:
        wanted = {"p", *(read_noise(options) or Noise()).symbols, *merged(*layers).get("set", {})}
        options["set"] = {symbol: value for symbol, value in options["set"].items() if symbol in wanted}
    return options


def _selects_no_detector(study: Study, protocol: Options, analysis: Options) -> bool:
    """Whether `postselect = false` has nothing to take back. Only circuits select, so it may mean another."""
    if {**protocol, **analysis}.get("postselect") is not False:
        return False
    is_for_others = "postselect" not in protocol and not {**protocol, **analysis}.get("circuit")
    meant = study.protocols.values() if is_for_others else [protocol]
    return all(one.get("postselect", False) is False for one in meant)


def applicable(
    command: str, options: Options, methods: Sequence[str | None], subject: Subject | None
) -> dict[str, Any]:
    """The options that the command and its method take. The others may be meant for other `methods`."""
    method = options.get("method")
    unwanted: set[str] = set()
    if is_sampling(method) or command == "surface":
        unwanted.update(_SHAPES_A_FORMULA, MEMORY)
    elif command != "improve":  # Its search takes a seed and workers, whatever the method.
        unwanted.update({*SAMPLING, *MEMORY} - _effort_keys(command, options, subject))
        order_is_for_a_series = "series" in methods or (len(methods) > 1 and "p" in options)
        if order_is_for_a_series and method != "series":
            unwanted.add("order")
    return given({"seed": 0, **options}, [key for key in ANALYSES[command] if key not in unwanted])


def _effort_keys(command: str, options: Options, subject: Subject | None) -> set[str]:
    """Those that the named method takes or, if none is named, any method that may answer."""
    if "method" in options:
        return set(Exact.effort_keys if options["method"] == "exact" else ())
    if subject is None or "order" in options:
        return set()
    if subject.factory and not ("code" in options or subject.wants_values or command == "threshold"):
        return set()  # The model's formula.
    kinds = subject.protocol.disturbance_kinds(subject.noise)
    samplers = (one for one in METHODS if one.samples and one.may_be_default)
    may_sample = command in ("logical", "threshold") and any(
        kinds <= one.disturbance_kinds for one in samplers
    )
    return {*Exact.effort_keys, *(SAMPLING if may_sample else ())}
