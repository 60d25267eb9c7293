"""Named values, from text such as "a=1,b.X=2" or from a mapping."""

from collections.abc import Mapping
from typing import Any

from q1sym.base.errors import InputError, quoted


def read_settings(name: str, settings: Any, has_lists: bool = False) -> dict[str, Any]:
    """Read text, a list of texts, or a mapping. If it `has_lists`, an entry with no name joins the last.

    >>> read_settings("noise", "a=1,b.X=2"), read_settings("set", "g=1,2,h=3", has_lists=True)
    ({'a': '1', 'b': {'X': '2'}}, {'g': '1,2', 'h': '3'})
    """
    if isinstance(settings, Mapping):
        pairs = [(str(key), value) for key, value in settings.items()]
    else:
        texts = settings if isinstance(settings, list | tuple) else ["" if settings is None else settings]
        pairs = [pair for text in texts for pair in _pairs(name, str(text), has_lists)]
    found: dict[str, Any] = {}
    for key, value in pairs:
        outer, dot, inner = key.partition(".")
        table = found.setdefault(outer, {}) if dot else found
        if not isinstance(table, dict) or (inner if dot else outer) in table:
            raise InputError(f"{name} sets {quoted(key)} twice. Keep one of them.")
        table[inner if dot else outer] = value
    return found


def _pairs(name: str, text: str, has_lists: bool) -> list[tuple[str, Any]]:
    pairs: list[tuple[str, Any]] = []
    for item in filter(str.strip, text.split(",")):
        key, equals, value = (part.strip() for part in item.partition("="))
        if equals:
            pairs.append((key, value))
        elif has_lists and pairs:
            pairs[-1] = pairs[-1][0], f"{pairs[-1][1]},{key}"
        else:
            hint = " Write a decimal point, not a comma." if pairs and key[:1].isdigit() else ""
            raise InputError(f"{name} holds {quoted(item)}, but each entry must be NAME=VALUE.{hint}")
    return pairs
