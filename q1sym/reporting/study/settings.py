"""The options of a question in one spelling, so that they can be compared and shown."""

import os
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from q1sym.base.algebra.printing import formula_text
from q1sym.base.errors import InputError
from q1sym.base.numbers import decimal_text, exact_number
from q1sym.base.settings import read_settings
from q1sym.circuit.noise.models import Noise
from q1sym.questions.asking.options import Options
from q1sym.questions.asking.values import read_noise
from q1sym.reporting.study.planning import Analysis
from q1sym.reporting.study.reading import ANALYSES

Spelled = Mapping[str, str]
"""Options as text. Each entry of `noise` and `set` has its own key, such as "noise.idle"."""

EFFORT = frozenset({"order", "digits", "expand", "list", "shots", "relative_error", "seed", "save"})
"""The options that change how well a value is known or how it is shown, and not what is asked."""

_NEVER_NAMED = frozenset(
    {"method", "budget", "curve", "workers", "scheduler", "max_memory", "export_witness"}
)
_DEFAULTS = {
    "postselect": "all",
    "code": "none",
    "decoder": "none",
    "round": "none",
    "skip_leading_zz": "false",
    "noisy_rotations": "false",
    "twirl": "false",
    "whole": "false",
}


class Settings(NamedTuple):
    """Of the `known` options, the study gives the `stated` keys. `values` also holds others' defaults."""

    known: frozenset[str]
    stated: tuple[str, ...]
    values: Spelled

    def takes(self, key: str) -> bool:
        """Whether the command has this option."""
        return key.partition(".")[0] in self.known

    def value(self, key: str) -> str:
        """The value of an option that the command takes."""
        return self.values.get(key, "default")


def settings_of(request: Analysis, folder: Path) -> Settings:
    """A request's options, without those that its results show anyway. Paths start from `folder`."""
    shown = set() if request.command == "design" else {"p", *request.labels}
    hidden = shown | _NEVER_NAMED
    stated = spelled({key: value for key, value in request.options.items() if key not in hidden}, folder)
    if request.decoding.keys() == {"decoder"} and request.decoding["decoder"] != "discard":
        stated = {"postselect": "marked", **stated}
    values = {**_DEFAULTS, **_noise_in_force(request), **stated}
    if request.subject and (factory := request.subject.factory):
        values |= spelled({"length": factory.code.length, "position": factory.code.position})
        values |= spelled({"state": factory.state, "schedule": factory.schedule})
        values |= spelled({"factory_size": factory.factory_size or "unbounded"})
    unswept = tuple(key for key in stated if key.removeprefix("set.") not in request.swept)
    return Settings(frozenset(ANALYSES[request.command]) - hidden, unswept, values)


def _noise_in_force(request: Analysis) -> Spelled:
    noise, subject = read_noise(request.options), request.subject
    if noise is None and subject and subject.file and subject.file.keeps_noise:
        return {"noise_model": "as in the file"}
    return {"noise_model": "paper", **_rates(noise or Noise())}


def _rates(noise: Noise) -> dict[str, str]:
    """Each rate as text. The entries of a Pauli channel share its key."""
    entries: dict[str, list[str]] = {}
    for name, rate in noise.rates().items():
        key, _, pauli = name.partition(".")
        text = formula_text(rate)
        entries.setdefault(f"noise.{key}", []).append(f"{pauli}: {text}" if pauli else text)
    return {key: ", ".join(texts) for key, texts in entries.items()}


def spelled(options: Options, folder: Path = Path()) -> dict[str, str]:
    """Options as text, such that two ways to write one value mostly give the same text."""
    found: dict[str, str] = {}
    for key, value in options.items():
        if key == "noise":
            names = set(read_settings(key, value))
            if "gate" in names:
                names |= {"gate1", "gate2"}
            rates = _rates(Noise.from_model("paper", value))
            found |= {name: rate for name, rate in rates.items() if name.removeprefix("noise.") in names}
        elif key == "set":
            found |= {
                f"set.{name}": _text(entry)
                for name, entry in read_settings(key, value, has_lists=True).items()
            }
        elif isinstance(value, Path):
            found[key] = Path(os.path.relpath(value, folder)).as_posix()
        else:
            found[key] = _text(value)
    return found


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Mapping):
        return ", ".join(f"{key}: {_text(entry)}" for key, entry in value.items())
    if isinstance(value, list | tuple):
        return ",".join(map(_text, value)) or "none"
    try:
        return decimal_text(exact_number("", value))
    except InputError:
        return str(value)


def differing_keys(group: Collection[Settings]) -> list[str]:
    """The stated keys whose value is not the same throughout the commands that take them."""
    stated = dict.fromkeys(key for settings in group for key in settings.stated)
    return [key for key in stated if len({other.value(key) for other in group if other.takes(key)}) > 1]


def picked(settings: Settings, keys: Iterable[str]) -> dict[str, str]:
    """The values of those of the keys that the command takes."""
    return {key: settings.value(key) for key in keys if settings.takes(key)}


def in_words(options: Spelled) -> str:
    """Options as they would stand in a study.

    >>> in_words({"noise.idle": "p", "state": "plus"})
    'noise.idle = p, state = plus'
    """
    return ", ".join(f"{key} = {value}" for key, value in options.items())
