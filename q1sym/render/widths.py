"""How wide a browser sets text and MathML in the page's own font, in ems, to a few per cent."""

import functools
from importlib import resources
from xml.etree import ElementTree

_OF_AN_UNKNOWN_LETTER = 1.1
_SCRIPT = 0.8
_ITALIC = 1.15
_AROUND_AN_OPERATOR = 0.5
_OF_A_SPACE = 0.3
_WITH_SCRIPTS = ("msub", "msup", "msubsup")
_UNSPACED = "()[]|"


@functools.cache
def _advances() -> dict[str, float]:
    from fontTools.ttLib import TTFont

    with (resources.files("q1sym.render") / "assets" / "math.woff").open("rb") as file:
        font = TTFont(file)
        em = font["head"].unitsPerEm
        return {chr(code): font["hmtx"][glyph][0] / em for code, glyph in font.getBestCmap().items()}


def text_ems(text: str) -> float:
    """The width of some text on one line."""
    return sum(_advances().get(letter, _OF_AN_UNKNOWN_LETTER) for letter in text)


@functools.lru_cache(maxsize=4096)
def math_ems(mathml: str) -> float:
    """The width of one math element."""
    return _ems(ElementTree.fromstring(mathml))


def _ems(element: ElementTree.Element, is_script: bool = False) -> float:
    has_scripts = element.tag in _WITH_SCRIPTS
    parts = [_ems(part, is_script or (has_scripts and at > 0)) for at, part in enumerate(element)]
    text = element.text or ""
    match element.tag:
        case _ if has_scripts:
            return parts[0] + _SCRIPT * max(parts[1:]) + 0.1
        case "mfrac" | "mover" | "munder" | "munderover":
            return max(parts) + 0.2
        case "mtable":
            columns = zip(*([*map(_ems, row)] for row in element))
            return sum(1 + max(column) for column in columns)
        case "msqrt":
            return 1 + sum(parts)
        case "mspace":
            return 1 if element.get("width") == "1em" else _OF_A_SPACE
        case "mo" if not (is_script or text in _UNSPACED or "lspace" in element.attrib):
            return text_ems(text) + _AROUND_AN_OPERATOR
        case "mi":
            return _ITALIC * text_ems(text)
    return text_ems(text) + sum(parts)
