"""How the options of a study's top, of a protocol and of an analysis combine."""

from collections.abc import Sequence
from typing import Any

from q1sym.api.catalogue import is_sampling
from q1sym.api.options import MEMORY, SAMPLING, Options, given
from q1sym.api.values import read_noise
from q1sym.base.settings import read_settings
from q1sym.circuit.noise import Noise
from q1sym.methods.exact.method import Exact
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


def _is_exact_by_default(options: Options) -> bool:
    return "order" not in options and not options.keys().isdisjoint({"circuit", "stages", "code"})


def applicable(
    command: str, options: Options, methods: Sequence[str | None], is_clifford: bool = True
) -> dict[str, Any]:
    """The options that the command and its method take. The others may be meant for other `methods`."""
    method = options.get("method")
    unwanted: set[str] = set()
    if is_sampling(method) or command == "surface":
        unwanted.update(_SHAPES_A_FORMULA, MEMORY)
    else:
        is_exact = method == "exact" or (method is None and _is_exact_by_default(options))
        unwanted.update(key for key in (*SAMPLING, *MEMORY) if not (is_exact and key in Exact.effort_keys))
        if method is None and is_exact and is_clifford and command in ("logical", "threshold"):
            unwanted -= SAMPLING.keys()  # Past exact sums, their default samples.
        order_is_for_a_series = "series" in methods or (len(methods) > 1 and "p" in options)
        if order_is_for_a_series and method != "series":
            unwanted.add("order")
    return given({"seed": 0, **options}, [key for key in ANALYSES[command] if key not in unwanted])
