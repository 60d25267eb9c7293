"""The links in which Crumble, Stim's editor, keeps a circuit."""

import functools
import re
import urllib.parse

import stim

from q1sym.base.errors import InputError
from q1sym.formats.gates import DIALECT

_LINK = re.compile(
    r"(?:\s|\#.*|\[InternetShortcut\])*+(?:URL=)?[<\"']?(?:https?://|file://|algassert\.com)(?P<address>.*)"
)
_SHORT_NAMES = {"Q": "QUBIT_COORDS", "DT": "DETECTOR", "OI": "OBSERVABLE_INCLUDE"}
_DRAWING = re.compile(r"(?:(?:REV)?MARK[XYZ]?|POLYGON|ERR)(?![A-Z])")


def is_link(text: str) -> bool:
    """Whether the text starts with a web address, after any comments."""
    return bool(_LINK.match(text))


def linked_circuit(text: str) -> str:
    """The Stim text in a link, with a line for each of its instructions. Nothing is fetched."""
    link = _LINK.match(text)
    if not link or "#circuit=" not in link["address"]:
        raise InputError("it is a link with no #circuit= in it. Give a link from Crumble, or a saved file.")
    if any(line.partition("#")[0].strip() for line in text[link.end() :].split("\n")):
        raise InputError("more text follows its link. Give one link, on one line.")
    quoted_circuit = link["address"].partition("#circuit=")[2].partition("&")[0].rstrip(" \t>\"'")
    return "\n".join(map(_line, re.split("[;\n]", urllib.parse.unquote(quoted_circuit))))


@functools.cache
def _name_at_start() -> re.Pattern[str]:
    """Underscores stand for spaces, but also lie inside names. So the longest name that fits is taken."""
    names = [*DIALECT, *_SHORT_NAMES, *(name for gate in stim.gate_data().values() for name in gate.aliases)]
    return re.compile(rf"(?:{'|'.join(sorted(names, key=len, reverse=True))})(?![A-Z0-9])(?:\[[^\]]*\])?|")


def _line(statement: str) -> str:
    statement = statement.strip("_ ")
    if _DRAWING.match(statement):
        return ""
    (head,) = _name_at_start().findall(statement)[:1]
    name, bracket, tag = head.partition("[")
    rest = statement[len(head) :].replace("_", " ").replace(")", ") ")
    return _SHORT_NAMES.get(name, name) + bracket + tag + rest
