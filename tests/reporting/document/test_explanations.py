"""What a report's reader is told, and what is kept from them."""

import functools
import re
import unicodedata
from collections import Counter

import mpmath
import pytest
import stim
import sympy
from fontTools.ttLib import TTFont

import q1sym as q
from q1sym.base.records.results import Bound, EstimateRecord
from q1sym.circuit.components import Component
from q1sym.formats.gates import ROTATION_GATES, rotation_gate, stim_gate
from q1sym.render.grid import cell_text
from q1sym.render.markup import Best
from q1sym.render.typesetting import grid_latex
from q1sym.reporting.document.best import best_of
from q1sym.reporting.document.gate_symbols import Shape, wire_symbols
from q1sym.reporting.document.items import Display, FoundCircuit, Listing, Picture, Placement
from tests.helpers import ROOT
from tests.reporting.document.test_formats import Page
from tests.reporting.document.test_layout import CIRCUIT, CODE, LOGICAL, RATE, shown, words

BARE = CIRCUIT.replace("Steane", "bare").replace(
    "verified.stim", (ROOT / "reports/steane/bare.stim").as_posix()
)
ADVICE = re.compile(r'(?<!\w)--[a-z]|`|\w+ ?= ?"|\b(Use|Give|Add|Try|Raise|Lower|Leave|Choose) ')
BROKEN = re.compile(
    r"(?<![\d.,-])1 (fault|gate|detector|qubit|logical operator|path|set)s\b|have \d+\.|\.\. |: :"
)


def texts_of(folder, *tags):
    source = (folder / "report.html").read_text(encoding="utf-8")
    return [
        Page(found[1]).text for tag in tags for found in re.finditer(rf"<{tag}\b.*?>(.*?)</{tag}>", source)
    ]


def test_no_advice_repeated_warning_or_broken_sentence_reaches_a_page(built):
    texts = texts_of(built, "p", "figcaption")
    assert len(texts) > 10
    assert [text for text in texts if ADVICE.search(text) or BROKEN.search(text)] == []
    warnings = Counter(text.partition(": ")[2] for text in texts if re.match("Warning.*: ", text))
    assert max(warnings.values(), default=1) == 1


def test_the_pages_font_has_every_letter_of_its_formulas(built):
    known = TTFont(ROOT / "q1sym/render/assets/math.woff").getBestCmap()
    letters = {letter for text in texts_of(built, "math") for letter in text}
    assert len(letters) > 20
    assert [one for one in letters if ord(one) not in known and unicodedata.category(one) != "Cf"] == []


def test_a_warning_is_printed_once_and_recalled_where_it_also_holds(document_of):
    document = document_of(CODE + "noise.idle = 'p'\n" + LOGICAL + "method = 'model'")
    assert "Warning 1, for Q: under idle or biased noise" in words(document, "Findings")
    assert "Warning 1 also holds here, for Q." in words(document, "Logical error rate")
    assert "under idle" not in words(document, "Logical error rate")


@pytest.mark.parametrize(("analysis", "title"), [(RATE, "Preparation rate"), (LOGICAL, "Logical error rate")])
def test_a_budget_is_listed_and_drawn_at_one_p_and_defines_its_columns(
    document_of, tmp_path, analysis, title
):
    document = document_of(f"p = ['1e-4', '1e-3', '1e-2']\n{CIRCUIT}{analysis}budget = true")
    tables = shown(document, title, Listing)
    (table,) = (one for one in tables if "component" in one.grid.headings)
    drawing = next(one for one in shown(document, title, Picture) if one.name.startswith("budget"))
    assert "p = 0.001" in cell_text(table.caption)
    assert "p = 0.001" in cell_text(drawing.caption)
    options = {"code": tmp_path / "code.txt"} if analysis is LOGICAL else {}
    ask = q.logical if analysis is LOGICAL else q.rate
    answer = ask(tmp_path / "verified.stim", p="1e-3", budget=True, **options)
    largest = float(next(one for one in answer if one.quantity.endswith("by_component")).rows[0]["share"])
    assert float(table.grid.rows[0][table.grid.headings.index("share")].value) == pytest.approx(largest, 1e-5)
    assert drawing.figure.axes[1].get_ylim()[1] == pytest.approx(largest)
    captions = " ".join(cell_text(one.caption) for one in tables)
    for column in {"response", "discards", "discard share"} & {*table.grid.headings}:
        assert captions.count(f"A row's {column} ") == 1


def test_a_budget_with_no_circuit_to_shade_is_drawn_as_bars(document_of):
    bars = shown(document_of(CODE + RATE + "budget = true"), "Preparation rate", Picture)[-1]
    budget = next(one for one in q.rate(length=8, p="1e-3", budget=True) if one.quantity == "budget_by_kind")
    lengths = [bar.get_width() for bar in bars.figure.axes[0].patches]
    assert lengths == pytest.approx([float(row["share"]) for row in budget.rows])


def test_a_comparison_names_each_points_p_and_marks_the_best_values(document_of):
    document = document_of(f"p = ['1e-3', '1e-2']\n{BARE}{CIRCUIT}{RATE}{LOGICAL}")
    (table,), (plot,) = (shown(document, "Findings", kind) for kind in (Listing, Picture))
    assert [[isinstance(cell, Best) for cell in row[2:]] for row in table.grid.rows] == [
        [True, False],
        [False, True],
    ]
    from_below = sorted(plot.figure.axes[0].texts, key=lambda label: label.xy[1])
    for is_bare in (True, False):
        assert [label.get_text() for label in from_below if (label.xy[0] == 1) == is_bare] == [
            "0.001",
            "0.01",
        ]


def estimate(value, reach=None, **more):
    ends = {"low": mpmath.mpf(value - reach), "high": mpmath.mpf(value + reach)} if reach else {}
    return EstimateRecord(quantity="logical", method="sample", value=mpmath.mpf(value), **ends, **more)


@pytest.mark.parametrize(
    ("values", "lowest"),
    [
        ([estimate(0.2), estimate(0.1), estimate(0.3)], [1]),
        ([estimate(0.2, 0.08), estimate(0.1, 0.05), estimate(0.4)], [0, 1]),
        ([estimate(0.1), estimate(0.1 + 1e-12)], []),
        ([estimate(0.1, reliable=False), estimate(0.2), estimate(0.3)], []),
        ([estimate(0.1, bound=Bound.UPPER), estimate(0.2)], [0]),
        ([estimate(0.1, bound=Bound.LOWER), estimate(0.2), estimate(0.3)], []),
    ],
)
def test_a_value_is_marked_best_only_as_far_as_that_is_known(values, lowest):
    assert best_of(values, is_higher_better=False) == [values[at] for at in lowest]


def test_related_quantities_share_a_row(document_of):
    both = "title = 'Both'\n"
    residual = RATE.replace("rate", "residual")
    document = document_of(f"p = '1e-3'\n{CIRCUIT}{RATE}{both}{LOGICAL}{both}{residual}")
    (table,) = shown(document, "Both", Listing)
    assert [str(heading) for heading in table.grid.headings] == ["protocol", "R", "PL"]
    (weights,) = dict(document.part(Placement.APPENDIX))["Residual errors"]
    assert [str(heading) for heading in weights.grid.headings] == ["protocol", "weight", "WX", "WZ"]
    assert [row[1] for row in weights.grid.rows] == [0, 1, 2, 3]


def test_a_long_formula_is_printed_once_and_each_fragment_has_it_whole(document_of):
    stages = (ROOT / "reports/detection/knill/bell2.toml").as_posix()
    document = document_of(
        f"[[protocol]]\nstages = '{stages}'\n[[analysis]]\ncommand = 'rate'\nmethod = 'exact'"
    )
    long = [one for one in document.items if isinstance(one, Display) and one.math.source.count("+") > 40]
    assert Counter(one.place for one in long) == {Placement.APPENDIX: 1, Placement.NOWHERE: 4}


def controlled_gates():
    of_stim = (name for name, gate in stim.gate_data().items() if gate.is_two_qubit_gate and gate.is_unitary)
    yield from (stim_gate(name) for name in of_stim if "C" in name)
    for name, gate in ROTATION_GATES.items():
        if name.startswith("C"):
            yield rotation_gate(name, (sympy.Rational(1, 5),) * gate.angles)[-1].operation


@pytest.mark.parametrize("operation", [*controlled_gates()], ids=lambda operation: operation.name)
def test_controls_and_targets_differ_in_every_gate(operation):
    symbols = wire_symbols(Component(operation, tuple(range(operation.arity))))
    is_control = [symbol.shape in (Shape.CONTROL, Shape.BASIS_CONTROL) for symbol in symbols]
    controls = operation.name.count("C")
    assert is_control == [True] * controls + [False] * (operation.arity - controls)


@pytest.mark.parametrize(
    ("gate", "target"),
    [("negctrl @ x q[1], q[0]", 0), ("crz(pi) q[0], q[1]", 1), ("ctrl(2) @ ry(0.3) q[2], q[0], q[1]", 1)],
)
def test_so_they_do_in_a_gate_that_is_made_of_parts(document_of, tmp_path, gate, target):
    (tmp_path / "gate.qasm").write_text(f'OPENQASM 3.0; include "stdgates.inc"; qubit[3] q; reset q; {gate};')
    (drawing,) = shown(document_of(f"[[protocol]]\ncircuit = 'gate.qasm'\n{RATE}"), "Protocols", Picture)
    axes = drawing.figure.axes[0]
    boxes = [(box.get_text(), box.get_position()[1]) for box in axes.texts if box.get_text() != "R"]
    assert boxes == [("U", target)]
    assert sum(line.get_marker() == "o" for line in axes.lines) == gate.count("q[") - 1


def test_a_wide_drawing_is_folded_for_a_phone_with_all_its_gates(document_of):
    (circuit,) = (one for one in document_of(CODE + RATE).items if getattr(one, "folded", None))
    whole, folded = (figure.axes[0] for figure in (circuit.figure, circuit.folded))
    assert circuit.folded.get_figwidth() < circuit.figure.get_figwidth() / 2
    assert len(folded.get_yticks()) > len(whole.get_yticks())
    assert [text.get_text() for text in folded.texts] == [text.get_text() for text in whole.texts]
    assert len(folded.lines) == len(whole.lines)


def test_a_value_shares_its_row_with_its_twirl_which_is_no_rival(document_of, tmp_path):
    document = document_of(f"p = '1e-2'\n{CIRCUIT}noise.damping = 'p'\n{RATE}")
    (table,) = shown(document, "Preparation rate", Listing)
    assert [str(heading) for heading in table.grid.headings] == ["protocol", "R", "Rtwirled"]
    ask = functools.partial(q.rate, tmp_path / "verified.stim", noise="damping=p", p="1e-2")
    assert [cell.value for cell in table.grid.rows[0][1:]] == [
        f"{ask(twirl=twirl):.6f}" for twirl in (False, True)
    ]
    (headlines,) = shown(document, "Findings", Listing)
    assert [*map(cell_text, headlines.grid.headings[2:])] == ["Steane", "Steane (twirled)"]
    assert not any(isinstance(cell, Best) for row in headlines.grid.rows for cell in row)


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        (
            "lost.stim",
            "R 0; X_ERROR(0.1) 0; LOSS(0.1) 0; HERALD_LOSS_EVENT 0; RELOAD 0; AMPLITUDE_DAMP(0.1) 0; M 0",
            ["R", "loss", "herald", "reload", "damping", "M"],
        ),
        (
            "waits.qasm",
            'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit q;\nbit c;\nx q;\ndelay[1us] q;\nc = measure q;',
            ["X", "delay", "M"],
        ),
        ("long.stim", "R 0; " + "H 0; LOSS(0.1) 0; " * 30 + "M 0", ["R", *"H" * 30, "M"]),
    ],
)
def test_a_drawing_shows_delays_and_if_there_is_room_other_noise_than_paulis(
    document_of, tmp_path, name, text, expected
):
    (tmp_path / name).write_text(text.replace("; ", "\n"))
    (drawing,) = shown(document_of(f"[[protocol]]\ncircuit = '{name}'\n{RATE}"), "Protocols", Picture)
    assert [label.get_text() for label in drawing.figure.axes[0].texts] == expected


def test_the_lemmas_stand_in_their_section_with_their_cases_as_mathematics(document_of):
    (table,) = shown(document_of(CODE + "[[analysis]]\ncommand = 'lemmas'"), "Lemmas", Listing)
    assert len(table.grid.rows) == len(q.lemmas())
    source = grid_latex(table.grid)
    assert "$i = 0$; XX at $j$; $m < j - i$" in source
    assert "$p_{x}$" in source


def test_many_protocols_have_a_row_each_and_their_noise_is_listed_once(document_of):
    factors = range(2, 9)
    protocols = (f"[[protocol]]\nname = 'Q{at}'\nlength = 4\nnoise.measure = '{at}*p'\n" for at in factors)
    document = document_of(f"p = '1e-3'\n{''.join(protocols)}{RATE}method = 'exact'")
    (headlines,), (counts,) = (shown(document, title, Listing) for title in ("Findings", "Protocols"))
    assert headlines.grid.headings == ("protocol", "factory rate, exact")
    assert [[*map(cell_text, row)] for row in headlines.grid.rows] == [
        [f"Q{at}", f"{q.rate(length=4, noise=f'measure={at}*p', p='1e-3'):.6f}"] for at in factors
    ]
    assert [isinstance(row[1], Best) for row in headlines.grid.rows] == [True] + [False] * 6
    assert "as in the table of protocols" in cell_text(headlines.caption)
    assert [cell_text(row[1]) for row in counts.grid.rows] == [
        f"uniform with measure = {at}*p" for at in factors
    ]


@pytest.mark.slow
def test_an_improvement_is_drawn_and_its_file_has_the_rate_that_the_page_gives(document_of, tmp_path):
    document = document_of(
        f"p = '1e-3'\n{CIRCUIT}[[analysis]]\ncommand = 'improve'\neffort = 20000\nworkers = 1"
    )
    pictures = shown(document, "An improved circuit", Picture)
    assert [one.name for one in pictures] == ["before-steane", "after-steane", "an-improved-circuit"]
    (file,) = (one for one in document.items if isinstance(one, FoundCircuit))
    (tmp_path / "better.stim").write_text(file.text)
    logical = q.logical(tmp_path / "better.stim", code=tmp_path / "code.txt", p="1e-3")
    table = shown(document, "An improved circuit", Listing)[0]
    *_, before, after = next(row for row in table.grid.rows if row[0] == "logical")
    assert float(after.value.value) == pytest.approx(float(logical), rel=1e-3)
    assert float(before.value) > float(logical)
    assert file.path in cell_text(table.caption)
