import pytest

import q1sym as q
from q1sym.render.grid import cell_text
from q1sym.reporting.document.items import Display, Listing, Paragraph, Picture, Placement
from tests.helpers import INPUTS, ROOT, related

CODE = "p = '1e-3'\n[[protocol]]\nname = 'Q'\nlength = 8\n"
CIRCUIT = "[[protocol]]\nname = 'Steane'\ncircuit = 'verified.stim'\ncode = 'code.txt'\n"
RATE, LOGICAL = (f"[[analysis]]\ncommand = '{name}'\nformulas = false\n" for name in ("rate", "logical"))


def shown(document, title, kind):
    return [item for item in dict(document.part(Placement.SECTION))[title] if isinstance(item, kind)]


def legend(picture):
    return [text.get_text() for text in picture.figure.legends[0].get_texts()]


def comparisons(document):
    return [one for one in document.items if isinstance(one, Picture) and one.name.startswith("comparison")]


def words(document, title):
    return " ".join(cell_text(item.text) for item in shown(document, title, Paragraph))


def test_rows_curves_and_formulas_that_differ_in_their_noise_are_each_named(document_of):
    document = document_of((INPUTS / "two_noises.toml").read_text().replace("false", "true"))
    (table,), (figure,) = (shown(document, "Preparation rate", kind) for kind in (Listing, Picture))
    formulas = shown(document, "Preparation rate", Display)
    for model, value in (("paper", "0.923824"), ("si1000", "0.710812")):
        assert sum(f"model = {model}" in line and value in line for line in str(table.grid).splitlines()) == 1
        assert any(model in cell_text(formula.lead) for formula in formulas)
    assert len({formula.label for formula in formulas}) == len(formulas)
    assert legend(figure) == [
        f"Q (noise model = {model}), {method}"
        for model in ("paper", "si1000")
        for method in ("exact", "model")
    ]


def test_a_steane_round_and_ideal_decoding_share_no_column_and_no_plot(document_of):
    document = document_of(CODE + CIRCUIT + RATE + LOGICAL)
    (table,) = shown(document, "Logical error rate", Listing)
    filled = [
        {at for at, cell in enumerate(row) if cell and at >= table.grid.key_columns}
        for row in table.grid.rows
    ]
    assert list(map(len, filled)) == [6, 1]
    assert filled[0].isdisjoint(filled[1])
    assert list(map(legend, shown(document, "Logical error rate", Picture))) == [
        ["Q, exact", "Q, model"],
        ["Steane, exact"],
    ]
    (headlines,) = shown(document, "Findings", Listing)
    assert [*map(cell_text, headlines.grid.headings)] == ["quantity", "method", "Q", "Steane"]
    names = ["factory rate", "acceptance", "logical (one Steane round)", "logical (ideal decoding)"]
    assert list(dict.fromkeys(row[0] for row in headlines.grid.rows)) == names
    assert list(map(legend, comparisons(document))) == [["Q"], ["Steane"]]


def test_the_comparison_keeps_a_caveat_and_joins_only_values_under_one_noise(document_of):
    weak = LOGICAL + "protocols = ['Steane']\nmethod = 'series'\norder = 1\n"
    document = document_of(CODE + CIRCUIT + RATE + LOGICAL + "protocols = ['Q']\n" + weak)
    (table,) = shown(document, "Findings", Listing)
    assert "<=" in str(table.grid) or "unreliable" in str(table.grid)
    assert legend(comparisons(document)[-1])[-1] in ("upper bound", "unreliable")
    assert not comparisons(document_of(CODE + CIRCUIT + RATE + LOGICAL + "noise.idle = 'p'"))


def test_a_method_that_does_not_apply_leaves_its_cell_empty(document_of, tmp_path):
    (tmp_path / "t.stim").write_text("S[T] 0\nM 0\nDETECTOR rec[-1]")
    document = document_of(
        CODE + "[[protocol]]\nname = 'Magic'\ncircuit = 't.stim'\n" + RATE + "methods = ['model', 'exact']"
    )
    (table,) = shown(document, "Findings", Listing)
    assert [(row[1], bool(row[2]), bool(row[3])) for row in table.grid.rows] == [
        ("model", True, False),
        ("exact", True, False),
        ("exact", False, True),
    ]
    assert "Magic" in words(document, "Preparation rate")


@pytest.mark.parametrize("number", ["", "[[number]]\nname = 'Own'\nvalue = { quantity = 'logical' }"])
def test_a_warning_goes_to_the_first_page_with_its_number_and_names_its_protocol(document_of, number):
    document = document_of(CODE + "noise.idle = 'p'\n" + LOGICAL + "method = 'model'\n" + number)
    assert "Q: under idle or biased noise" in words(document, "Findings")
    assert words(document, "Findings").count("under idle") == 1
    (table,) = shown(document, "Logical error rate", Listing)
    assert "Noise: uniform with idle = p." in cell_text(table.caption)


def test_a_long_table_goes_to_the_appendix_and_no_row_comes_twice(document_of):
    many = RATE + "p = ['1e-3', '2e-3:1e-2:30']\n"
    document = document_of(CODE + many + RATE + "title = 'Again'")
    (excerpt,) = shown(document, "Preparation rate", Listing)
    whole = dict(document.part(Placement.APPENDIX))["Preparation rate"][0]
    assert (len(excerpt.grid.rows), len(whole.grid.rows)) == (1, 31)
    assert not shown(document, "Again", Listing)
    assert "Preparation rate: see Table" in words(document, "Again")


def test_an_equations_label_does_not_depend_on_the_others(document_of):
    def labels(text):
        return {item.label for item in document_of(text).items if isinstance(item, Display)}

    rate = "[[analysis]]\ncommand = 'rate'\n"
    alone = labels(CODE + rate)
    assert {"eq:q-rate-exact", "eq:q-rate-model"} < alone
    assert alone < labels(CODE + CIRCUIT + "[[analysis]]\ncommand = 'residual'\n" + rate)


def test_a_value_for_a_files_own_rates_does_not_pass_for_one_at_the_headlines_p(document_of, tmp_path):
    (tmp_path / "flip.stim").write_text("X_ERROR(0.25) 0\nM 0\nDETECTOR rec[-1]")
    scaled = "[[protocol]]\nname = 'scaled'\ncircuit = 'flip.stim'\nscale = '0.25'\n"
    written = "[[protocol]]\nname = 'written'\ncircuit = 'flip.stim'\np = []\n"
    for protocols, expected in (
        (scaled, [("acceptance", "0.999000")]),
        (scaled + written, [("acceptance, with noise as written", "0.750000"), ("acceptance", "0.999000")]),
    ):
        (table,) = shown(document_of(f"p = '1e-3'\n{protocols}{RATE}{RATE}p = []"), "Findings", Listing)
        assert [(row[0], cell_text(row[2])) for row in table.grid.rows] == expected


def test_one_quantity_at_several_rates_has_protocols_as_columns(document_of):
    sizes = RATE + "factory_size = [4, 1]\nmethod = 'exact'"
    document = document_of(CODE + "[[protocol]]\nname = 'R'\nlength = 4\n" + sizes)
    (table,) = shown(document, "Preparation rate against factory size", Listing)
    assert table.grid.own_headings() == ["factory size", "Q", "R"]
    assert [list(map(cell_text, row)) for row in table.grid.rows] == [
        [str(size), *(f"{q.rate(length=length, factory_size=size, p='1e-3'):.6f}" for length in (8, 4))]
        for size in (1, 4)
    ]


def test_the_drawing_of_stages_holds_their_successes_and_costs(document_of, tmp_path):
    (tmp_path / "pair.stim").write_text("H 0\nCX 0 1 0 2 1 2\nM 2")
    (tmp_path / "join.stim").write_text("CX 0 2 1 3 2 3\nM 3")
    stages = tmp_path / "stages.toml"
    stages.write_text(
        "format = 1\n[[stage]]\nname = 'pair'\ncircuit = 'pair.stim'\n"
        "[[stage]]\nname = 'join'\ncircuit = 'join.stim'\ninputs = ['pair', 'pair']"
    )
    document = document_of(
        f"p = '1e-3'\n[[protocol]]\nstages = 'stages.toml'\n{RATE}{RATE.replace('rate', 'cost')}"
    )
    pair, join, *arrow = (
        text.get_text() for text in shown(document, "Protocols", Picture)[0].figure.axes[0].texts
    )
    first, second = related(q.rate(stages=stages, p="1e-3"), "block_success")
    attempts = 2 / float(first) / float(second)
    assert pair == f"pair\n3 gates\nsuccess {first:.4f}\n{attempts:.3f} attempts a state"
    assert join == f"join\n3 gates\nsuccess {second:.4f}\n{1 / float(second):.3f} attempts a state"
    assert arrow[-1] == "$2$"


def test_a_budget_shades_the_gates_that_cause_the_errors(document_of):
    bare = ROOT / "reports" / "steane" / "bare.stim"
    document = document_of(f"p = '1e-3'\n{CIRCUIT.replace('verified.stim', str(bare))}{LOGICAL}budget = true")
    patches = shown(document, "Logical error rate", Picture)[-1].figure.axes[0].patches
    dark = [patch for patch in patches if sum(patch.get_facecolor()[:3]) < 2]
    spans = sorted(
        (round(patch.get_y() + 0.46), round(patch.get_y() + patch.get_height() - 0.46)) for patch in dark
    )
    assert spans == [(0, 4), (0, 6), (1, 2), (1, 6), (3, 4), (3, 5)]  # The last two layers of gates.
