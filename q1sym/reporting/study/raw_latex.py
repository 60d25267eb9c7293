r"""The LaTeX that a study may hold: commands that typeset, and can neither reach a file nor make a command.

A list of those is enough only if TeX reads the text as it is read here. So `^^`, which spells any character,
is refused, as is all that changes how TeX reads, such as \verb. Braces must pair, or the text could end the
argument in which it stands, and give a file's name as the next.
"""

import re
from collections.abc import Container

from q1sym.base.errors import InputError, quoted

_TEXT = """
    emph textbf textit textmd textnormal textrm textsc textsf textsl texttt textup textsubscript
    textsuperscript underline bfseries itshape mdseries normalfont rmfamily scshape sffamily slshape ttfamily
    upshape em bf it rm sc sf tt tiny scriptsize footnotesize small normalsize large Large LARGE huge Huge
    par newline linebreak nolinebreak allowbreak nobreak newpage clearpage noindent indent centering
    raggedright raggedleft smallskip medskip bigskip hspace vspace hfill quad qquad enspace thinspace mbox
    fbox makebox parbox phantom hphantom vphantom smash linewidth textwidth item footnote section subsection
    subsubsection paragraph label ref eqref pageref cite protect relax
    hline cline toprule midrule bottomrule cmidrule addlinespace multicolumn tabularnewline
    TeX LaTeX S P dag ddag copyright pounds slash aa AA ae AE oe OE o O l L ss i j b c d H k r t u v
    textasciicircum textasciitilde textbackslash textbar textbullet textdegree textellipsis textemdash
    textendash textgreater textless textmu textpm textquotedbl textquotedblleft textquotedblright
    textquoteleft textquoteright texttimes textunderscore
"""
_MATHEMATICS = """
    alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi
    psi omega varepsilon vartheta varkappa varpi varrho varsigma varphi
    Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega
    ensuremath text operatorname boldmath boldsymbol mathbb mathbf mathcal mathfrak mathit mathnormal mathrm
    mathsf mathtt mathbin mathop mathord mathrel displaystyle textstyle scriptstyle nonumber notag tag boxed
    frac dfrac tfrac cfrac binom dbinom tbinom over choose sqrt overset underset stackrel substack
    acute bar breve check dot ddot grave hat tilde vec overline widehat widetilde overbrace underbrace
    left middle right big Big bigg Bigg bigl bigr Bigl Bigr biggl biggr Biggl Biggr langle rangle lbrace
    rbrace lbrack rbrack lceil rceil lfloor rfloor lvert rvert lVert rVert vert Vert backslash
    sum prod int iint oint bigcap bigcup bigoplus bigotimes bigvee bigwedge limits nolimits
    arccos arcsin arctan arg cos cosh cot deg det dim exp gcd inf ker lg lim liminf limsup ln log max min Pr
    sin sinh sup tan tanh bmod mod pmod Re Im
    pm mp times div cdot ast star circ bullet oplus ominus otimes odot cap cup setminus vee wedge land lor
    neg lnot dagger ddagger le leq leqslant ge geq geqslant ne neq not ll gg lesssim gtrsim approx sim simeq
    cong equiv propto asymp prec preceq succ succeq in ni notin subset subseteq supset supseteq mid nmid
    parallel perp colon to gets mapsto implies iff leftarrow rightarrow leftrightarrow Leftarrow Rightarrow
    Leftrightarrow longleftarrow longrightarrow Longrightarrow xleftarrow xrightarrow uparrow downarrow
    dots cdots ddots ldots vdots infty partial nabla forall exists emptyset varnothing ell hbar prime top bot
    angle triangle square diamond checkmark
"""
_COMMANDS = frozenset([*_TEXT.split(), *_MATHEMATICS.split(), *"\\ \t\n,;:!>/-@%&#$_{}|()[]'\"`^~=."])
_ENVIRONMENTS = """
    itemize enumerate description center flushleft flushright quote quotation minipage tabular math
    displaymath equation align aligned gather gathered multline split eqnarray cases array matrix bmatrix
    Bmatrix pmatrix vmatrix Vmatrix smallmatrix
"""
_TOKEN = re.compile(
    r"\\(?:begin|end) *\{(?P<environment>[A-Za-z]+)\*?\}|\\(?P<command>[A-Za-z@]+|.?)|(?P<comment>%[^\n]*)|.",
    re.DOTALL,
)
_RESPELLING = re.compile(r"\^\^|[\x00-\x08\x0b-\x1f\x7f]")
NAMED_NUMBER = re.compile(r"\\NamedNumber\{([A-Za-z]+)\}")
"""Where a named number's value is to go. Its own name could be that of any command."""


def harmless_latex(key: str, latex: str, numbers: Container[str]) -> str:
    """The LaTeX without its comments' text, and with each of these named numbers as a `NAMED_NUMBER`."""
    if found := _RESPELLING.search(latex):
        raise InputError(f"{key} holds {quoted(found[0])}, which TeX does not read as typed. Remove it.")
    pieces, depth = [], 0
    for token in _TOKEN.finditer(latex):
        pieces.append(_harmless_token(key, token, numbers))
        depth += (token[0] == "{") - (token[0] == "}")
        if depth < 0:
            break
    if depth:
        raise InputError(rf"{key} has a brace without its partner. To print one, write \{{ or \}}.")
    return "".join(pieces)


def _harmless_token(key: str, token: re.Match[str], numbers: Container[str]) -> str:
    command, environment = token["command"], token["environment"]
    if token["comment"]:
        return "%\n" if token.end() == len(token.string) else "%"
    if command in numbers:
        return rf"\NamedNumber{{{command}}}"
    if command in _COMMANDS or environment in _ENVIRONMENTS.split() or command is environment is None:
        return token[0]
    raise InputError(
        f"{key} holds {token[0][:70]}, but a study's LaTeX may only use the usual commands for text and "
        "mathematics. Write it with those, or add it in your own document."
    )
