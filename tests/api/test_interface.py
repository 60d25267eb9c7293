"""What scripts may rely on: signatures, pickles, symbols, threads and caveats."""

import inspect
import pickle
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
import sympy

import q1sym as q
from q1sym.api.functions import COMMANDS
from tests.helpers import INPUTS, PROTOCOLS, ROOT, related

STEANE = PROTOCOLS / "steane" / "zero.stim"
BELOW_POLAR = ("estimate", "exact", "methods", "decoders", "build", "formats", "protocol", "circuit", "base")


@pytest.mark.parametrize("command", COMMANDS)
def test_a_functions_keywords_are_its_commands_flags(command):
    subject, *keywords = inspect.signature(getattr(q, command)).parameters.values()
    assert subject.name == "subject"
    assert {keyword.name for keyword in keywords} == set(COMMANDS[command].options)
    assert all(keyword.annotation is not inspect.Parameter.empty for keyword in keywords)


def test_no_module_below_polar_names_q1():
    files = [file for floor in BELOW_POLAR for file in (ROOT / "q1sym" / floor).rglob("*.py")]
    assert len(files) > 50
    assert [file.name for file in files if re.search(r"Q1|\bq1\b", file.read_text(encoding="utf-8"))] == []


def test_the_version_is_shown(cli):
    assert cli("--version").out == f"q1sym {q.__version__}\n"


def test_a_small_question_loads_no_heavy_library():
    heavy = {"numba", "scipy", "matplotlib", "tsim", "pymatching", "distributed"}
    script = f"import sys, q1sym; q1sym.rate({str(STEANE)!r}, p=1e-3); print(*{heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == []


@pytest.mark.parametrize(
    "ask",
    [
        lambda: q.rate(length=16),
        lambda: q.rate(STEANE, method="series"),
        lambda: q.logical(STEANE, code=PROTOCOLS / "steane" / "code.txt"),
        lambda: q.cost(stages=PROTOCOLS / "golay" / "stages.toml", method="series", order=1),
    ],
)
def test_a_pickled_formula_gives_the_same_values(ask):
    formula = ask()
    copy = pickle.loads(pickle.dumps(formula))
    assert (copy.formula, copy.at("1e-3").value) == (formula.formula, formula.at("1e-3").value)


def test_estimates_and_tables_can_be_pickled():
    for result in (q.rate(length=16, p="1e-3", budget=True), q.rate(STEANE, p="0,1e-3"), q.faults(length=4)):
        assert list(map(str, pickle.loads(pickle.dumps(result)))) == list(map(str, result))


@pytest.mark.parametrize("method", ["model", "exact", "series"])
def test_a_formula_holds_the_callers_own_symbol(method):
    g = sympy.Symbol("g", positive=True)
    formula = q.rate(length=4, position=3, method=method, noise=q.Noise(gate2=g, reset=0, measure=0)).formula
    assert formula.free_symbols == {g}
    assert formula.diff(g) != 0


def test_the_form_that_a_series_evaluates_is_shown():
    rate = q.rate(length=256, method="series", order=2)
    assert "exp(" in str(rate)
    assert float(rate.evaluated.subs(q.p, sympy.Rational(1, 1000))) == pytest.approx(float(rate.at("1e-3")))


def test_threads_get_the_digits_of_one_thread():
    rate = q.rate(length=16, method="exact")
    asked = [(f"{index + 1}e-4", 60 if index % 2 else 3) for index in range(40)]
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda at: str(rate.at(*at)), asked))
    assert together == [str(rate.at(*at)) for at in asked]


def test_the_model_says_when_it_is_known_to_be_too_low():
    def warns(**options):
        return any(
            "too low" in note for note in q.logical(method="model", length=64, p="3e-3", **options).notes
        )

    assert warns(noise="idle=p")
    assert not warns()


def test_a_subsystem_code_gets_a_note():
    result = q.logical(INPUTS / "bacon_shor.stim", code=INPUTS / "bacon_shor_stabilizers.txt")
    assert float(result) == pytest.approx(0.060912, abs=1e-6)
    assert any("5 qubits count as logical" in note for note in result.notes)


def test_advice_names_only_methods_that_work():
    with pytest.raises(q.LimitError) as refusal:
        q.rate(length=2048, method="exact", p="1e-4")
    assert 'method="series"' in str(refusal.value)
    assert "sample" not in str(refusal.value)


def test_the_derivatives_of_a_series_hold_the_exact_ones():
    found = (
        q.rate(STEANE, p="3e-3", budget=True, method=method, digits=12) for method in ("series", "exact")
    )
    for series, exact in zip(*(related(result, "rate_derivative") for result in found), strict=True):
        assert series.low <= exact.value <= series.high
