"""Studies that name no method."""

import pytest

import q1sym as q
from q1sym.reporting.study.claims import named_numbers
from q1sym.reporting.study.planning import plan_study
from q1sym.reporting.study.reading import read_study

CODE = "[[protocol]]\nlength = {}\n"


def test_a_number_is_the_circuits_own_unless_it_names_the_model(outcome_of):
    text = "p = '1e-2'\n" + CODE.format(16) + "[[analysis]]\ncommand = 'rate'\nformulas = false\n"
    for name, more in {"Own": "", "Model": ", method = 'model'"}.items():
        text += f"[[number]]\nname = '{name}'\ndigits = 5\nvalue = {{ quantity = 'rate'{more} }}\n"
    outcome = outcome_of(text)
    numbers = named_numbers(outcome.study.numbers, outcome.records(every_option=True))
    expected = [float(q.rate(length=16, p="1e-2", method=method)) for method in ("exact", "model")]
    assert [float(row["ours"].value) for row in numbers.rows] == pytest.approx(expected, rel=1e-4)


def test_a_default_that_may_sample_or_sum_gets_the_studys_seed_and_limits(tmp_path):
    text = "p = '1e-3'\nnoise.idle = 'p'\nshots = 99\nmax_memory = 1\n" + CODE.format(64)
    (tmp_path / "study.toml").write_text(text)
    options = {one.command: one.options for one in plan_study(read_study(tmp_path / "study.toml")).requests}
    assert (options["logical"]["seed"], options["logical"]["shots"]) == (0, 99)
    assert options["rate"]["max_memory"] == 1
    assert "shots" not in options["rate"]


def test_a_memory_limit_leaves_a_long_code_its_series(outcome_of):
    text = "p = '1e-4'\nmax_memory = 1\n" + CODE.format(256)
    (answer,) = outcome_of(text + "[[analysis]]\ncommand = 'rate'\nformulas = false").answers
    assert answer.estimates[0].method == "series"


def test_without_values_no_logical_formula_is_shown_unasked_where_the_model_is_too_low(outcome_of):
    for noise, has_logical in {"": True, "noise.idle = 'p'\n": False}.items():
        commands = {answer.request.command for answer in outcome_of(noise + CODE.format(4)).answers}
        assert ("logical" in commands) == has_logical
