import pytest

import q1sym as q
from tests.helpers import INPUTS, ROOT

CIRCUIT = "[[protocol]]\ncircuit = 'one_flip.stim'\n"
CODE = "p = '1e-3'\n[[protocol]]\nlength = 8\n"


def analysis(command, *lines):
    return "\n".join(["[[analysis]]", f"command = '{command}'", "formulas = false", *lines, ""])


def rows_of(outcome, quantity):
    """The values of a quantity, without the model's beside them."""
    rows = (row for row in outcome.records() if row["quantity"] == quantity and "value" in row)
    return [row for row in rows if row["method"] != "model"]


def test_an_empty_postselect_list_selects_nothing(outcome_of):
    outcome = outcome_of((INPUTS / "postselect_empty.toml").read_text())
    assert [float(rows_of(outcome, name)[0]["value"]) for name in ("rate", "logical")] == [1, 0.1]


@pytest.mark.parametrize(
    ("protocol", "line", "keywords"),
    [
        ("skip_leading_zz = true", "skip_leading_zz = false", {}),
        ("factory_size = 1", "factory_size = false", {}),
        ("noise.idle = 'p'", "noise = false", {}),
        ("noise_model = 'si1000'", "noise_model = false", {}),
        ("noise.gate2 = 0", "noise.gate = '2*p'", {"noise": "gate=2*p"}),
        ("noise.idle = 'm'\nset.m = 0.1", "set.m = 0.01", {"noise": "idle=0.01"}),
    ],
)
def test_an_analysis_overrides_its_protocol(outcome_of, protocol, line, keywords):
    outcome = outcome_of(f"{CODE}position = 4\n{protocol}\n" + analysis("rate", line))
    expected = q.rate(length=8, position=4, p="1e-3", **keywords)
    assert float(rows_of(outcome, "rate")[0]["value"]) == pytest.approx(float(expected), rel=1e-6)


def test_an_empty_schedule_is_refused_as_the_keyword_is(outcome_of):
    with pytest.raises(q.InputError, match="schedule"):
        q.rate(length=8, schedule=[])
    with pytest.raises(q.InputError, match="schedule"):
        outcome_of(CODE + "schedule = []")


@pytest.mark.parametrize(
    ("text", "named"),
    [
        (CODE + analysis("rate", "methods = ['model', 'exact']", "order = 2"), "order"),
        (CODE + analysis("rate", "method = 'sample'", "shots = 10", "order = 2"), "order"),
        (CODE + analysis("rate", "shots = 10"), "shots"),
        ("set.typo = 1\n" + CODE + analysis("rate"), "typo"),
        (CIRCUIT + analysis("rate", "state = 'plus'"), "not run"),
    ],
)
def test_a_key_without_effect_is_named(outcome_of, text, named):
    (warning,) = outcome_of(text).warnings
    assert named in warning


def test_fault_classes_get_values_at_the_studys_p(outcome_of):
    rows = outcome_of(CODE + "[[analysis]]\ncommand = 'faults'").records()
    assert {row.get("p") for row in rows if row["quantity"] == "faults"} == {None, "0.001"}


@pytest.mark.parametrize(
    ("shared", "first", "second", "options"),
    [
        ("", "", "noise_model = 'si1000'", [{"noise_model": "paper"}, {"noise_model": "si1000"}]),
        ("", "", "noise.idle = 'p'", [{"noise.idle": "0"}, {"noise.idle": "p"}]),
        ("noise.idle = 'm'", "set.m = 0.1", "set.m = 0.01", [{"set.m": "0.1"}, {"set.m": "0.01"}]),
        ("", "", "state = 'plus'", [{"state": "zero"}, {"state": "plus"}]),
        ("", "", "schedule = 'single'", [{"schedule": "2,3"}, {"schedule": "3"}]),
        ("method = 'series'", "order = 1", "order = 2", [{"order": "1"}, {"order": "2"}]),
        ("method = 'sample'\nshots = 999", "", "seed = 1", [{"seed": "0"}, {"seed": "1"}]),
        ("method = 'sample'", "shots = 99", "shots = 999", [{"shots": "99"}, {"shots": "999"}]),
        ("method = 'sample'", "shots = 99", "shots = 999\np = '2e-3'", [None, None]),
        ("", "", "state = 'zero'\nnoise.idle = 0", [None]),
    ],
)
def test_records_name_the_options_in_which_analyses_differ(outcome_of, shared, first, second, options):
    outcome = outcome_of(CODE + analysis("rate", shared, first) + analysis("rate", shared, second))
    assert [row.get("options") for row in rows_of(outcome, "rate")] == options


def test_each_kind_of_logical_rate_has_its_meaning(outcome_of):
    text = CODE.replace("p = '1e-3'\n", "") + "p = '1e-3'\nname = 'Q'\n" + CIRCUIT
    text += analysis("logical") + analysis("logical", "protocols = ['Q']", "code = 'own'")
    text += analysis("logical", "protocols = ['one_flip.stim']", "postselect = []")
    meanings = [row["meaning"] for row in rows_of(outcome_of(text), "logical")]
    assert meanings == ["steane_round", "observable_flip", "ideal_decoding", "undecoded_flip"]


@pytest.mark.parametrize(
    "more",
    [
        analysis("rate", "method = 'sample'", "save = 'one_flip.stim'"),
        analysis("rate", "method = 'sample'", "save = './study.toml'"),
        analysis("tolerance", "export_witness = 'one_flip.stim'"),
        analysis("tolerance", "export_witness = 'a'") + analysis("rate", "method = 'sample'", "save = 'a'"),
        analysis("tolerance", "export_witness = 'a'") + analysis("tolerance", "export_witness = 'a'"),
    ],
)
def test_an_output_may_not_be_another_file_of_the_study(outcome_of, more):
    with pytest.raises(q.InputError, match="Name another file"):
        outcome_of(CIRCUIT + more)


def test_a_protocols_factory_size_is_named_if_an_analysis_takes_it_back(outcome_of):
    text = CODE + "factory_size = 2\n" + analysis("rate") + analysis("rate", "factory_size = false")
    options = [row["options"] for row in rows_of(outcome_of(text), "rate")]
    assert options == [{"factory_size": "2"}, {"factory_size": "unbounded"}]


@pytest.mark.parametrize(
    ("protocol", "line", "selects"),
    [
        ("postselect = false", "", False),
        ("", "postselect = false", False),
        ("postselect = false", "postselect = false", False),
        ("postselect = 'none'", "postselect = false", True),
        ("postselect = false", "postselect = 0", True),
    ],
)
def test_postselect_false_selects_nothing_unless_it_takes_a_choice_back(outcome_of, protocol, line, selects):
    outcome = outcome_of(f"{CIRCUIT}{protocol}\n" + analysis("rate", line))
    assert float(rows_of(outcome, "rate")[0]["value"]) == (0.9 if selects else 1)
    assert not outcome.warnings


def test_the_model_at_factory_size_one_says_why_it_is_not_that_of_a_single_attempt(outcome_of):
    text = "[[protocol]]\nlength = 16\n" + analysis("rate", "method = 'model'", "factory_size = 1")
    assert any("second order" in note for note in outcome_of(text).notes())
    assert not any("second order" in note for note in outcome_of(text.replace("= 1\n", "= 2\n")).notes())
    blocks, whole = (
        q.rate(length=64, method="model", order=2, **options).coefficients
        for options in ({"factory_size": 1}, {"schedule": "single"})
    )
    assert [one == other for one, other in zip(blocks, whole)] == [True, True, False]


def test_a_protocols_decoder_leaves_its_rate_the_checks_of_its_logical_rate(outcome_of):
    outcome = outcome_of(CIRCUIT + "decoder = 'likeliest'\n" + analysis("rate") + analysis("logical"))
    assert [float(rows_of(outcome, name)[0]["value"]) for name in ("rate", "logical")] == [1, 0]


def test_an_analysis_whose_decoder_changes_the_checks_says_so(outcome_of):
    outcome = outcome_of(CIRCUIT + analysis("rate") + analysis("logical", "decoder = 'likeliest'"))
    assert float(rows_of(outcome, "rate")[0]["value"]) == 0.9
    assert [answer.settings.value("postselect") for answer in outcome.answers] == ["all", "marked"]


def test_a_decoder_of_a_code_leaves_the_checks_post_selected(outcome_of):
    files = {
        key: ROOT / "reports/steane" / name
        for key, name in [("circuit", "verified.stim"), ("code", "code.txt")]
    }
    protocol = "".join(f"{key} = '{path}'\n" for key, path in files.items())
    outcome = outcome_of(
        f"p = '1e-3'\n[[protocol]]\n{protocol}" + analysis("logical", "decoder = 'likeliest'")
    )
    expected = q.logical(files["circuit"], code=files["code"], decoder="likeliest", p="1e-3")
    assert float(rows_of(outcome, "logical")[0]["value"]) == pytest.approx(float(expected), rel=1e-5)
