"""Users' text as LaTeX that prints it as typed, under every engine and without further packages."""

import functools
import re
import unicodedata

_IN_T1 = r"{\fontencoding{T1}\selectfont%s}"
"""For what the default font encoding, OT1, lacks."""

_ASCII = {
    **{character: "\\" + character for character in "_%&#${}"},
    **{character: "{" + character + "}" for character in "[]*"},  # These could end a table's row.
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': _IN_T1 % r"\textquotedbl",
}
_UNLISTED_MARKS = {"\N{COMBINING DOT BELOW}": r"\d", "\N{COMBINING COMMA BELOW}": r"\c"}
_NOT_IN_OT1 = re.compile(r"\\(k|DH|dh|DJ|dj|NG|ng|TH|th|guil\w+|quote\w+base)\b")
_MISTAKEN = "ĦħĸĿŀŉŦŧ˙ɛΐϒ⊏⊐♭♮♯⟿◯"
"""For these, pylatexenc gives another character, or LaTeX that does not compile."""


def escape(text: str) -> str:
    """LaTeX that prints the text as typed. A character that the fonts lack prints as its code point."""
    escaped = "".join(map(_character, unicodedata.normalize("NFC", text)))
    escaped = re.sub(r"([-,'])(?=\1)", r"\1\\kern0pt{}", escaped)  # No ligatures.
    return re.sub(r"(?<![\\A-Za-z0-9])[A-Za-z0-9]{25,}", _breakable, escaped)


def _breakable(word: re.Match[str]) -> str:
    return r"\allowbreak{}".join(re.findall(".{1,24}", word[0]))


@functools.cache
def _character(character: str) -> str:
    if not character.isprintable():
        return " "
    if character.isascii():
        return _ASCII.get(character, character)
    latex = _accented(character) or _symbol(character)
    return _IN_T1 % latex if _NOT_IN_OT1.search(latex) else latex


def _accented(character: str) -> str | None:
    """A Latin letter under its accents. pylatexenc knows more accents than whole letters."""
    from pylatexenc.latexencode import get_builtin_conversion_rules

    (listed,) = get_builtin_conversion_rules("unicode-xml")
    latex, *marks = list(unicodedata.normalize("NFD", character))
    accents = [listed.rule.get(ord(mark), _UNLISTED_MARKS.get(mark, "")) for mark in marks]
    if not (latex.isascii() and latex.isalpha() and all(re.fullmatch(r"\\.", one) for one in accents)):
        return None
    for accent in accents:
        latex = f"{accent}{{{latex}}}"
    return latex


def _symbol(character: str) -> str:
    from pylatexenc.latexencode import get_builtin_uni2latex_dict

    code_point = f"{{[}}U+{ord(character):04X}{{]}}"
    latex = get_builtin_uni2latex_dict().get(ord(character))
    if latex is None or character in _MISTAKEN:
        return code_point
    is_in_every_latex = character < "\u0180" or "\N{GREEK CAPITAL LETTER ALPHA}" <= character <= "ω"
    if not is_in_every_latex:
        # Many of the other commands come from packages that the document may not load.
        for command in dict.fromkeys(re.findall(r"\\(?!ensuremath)[A-Za-z]+", latex)):
            latex = rf"\ifdefined{command}{{{latex}}}\else{code_point}\fi"
    return f"{{{latex}}}"
