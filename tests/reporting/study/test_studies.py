import hypothesis
import hypothesis.strategies as st
import pytest

import q1sym as q
from q1sym.reporting.study.reading import read_study
from q1sym.reporting.study.running import run_study

STUDY = """format = 1
title = "Café"
p = ["1e-3"]
set = { m = "2e-3" }

[noise]
measure = "m"

[[protocol]]
name = "code"
length = 4

[[protocol]]
name = "pair"
circuit = "pair.stim"
noise.gate2 = { ZI = "p/2", XI = "p/50" }

[[analysis]]
command = "rate"
methods = ["series", "sample"]
formulas = false
shots = 1000

[[analysis]]
command = "rate"
protocols = ["code"]
factory_size = [1, 4]
"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    (folder / "pair.stim").write_text("H 0\nCX 0 1\nM 0 1")

    def run(text, encoding="utf-8"):
        (folder / "study.toml").write_bytes(text.encode(encoding))
        return run_study(read_study(folder / "study.toml")).records()

    return run


def test_a_study_gives_what_the_functions_give(run):
    rows = [row for row in run(STUDY) if row["quantity"] == "rate"]
    assert [(row["protocol"], row["method"], row.get("factory_size")) for row in rows] == [
        ("code", "series", None), ("code", "sample", None),
        ("pair", "series", None), ("pair", "sample", None),
        ("code", "exact", 1), ("code", "model", 1), ("code", "exact", 4), ("code", "model", 4),
    ]  # fmt: skip
    assert float(rows[-2]["value"]) == pytest.approx(
        float(q.rate(length=4, noise="measure=2*p", p="1e-3")), rel=1e-6
    )
    assert float(rows[2]["value"]) == pytest.approx(1 - 5.02e-3, abs=1e-4)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (STUDY, "utf-8-sig"),
        (STUDY, "utf-16"),
        (STUDY.replace("\n", "\r\n"), "utf-8"),
        (STUDY.replace('["1e-3"]', "0.001"), "utf-8"),
    ],
    ids=["mark", "utf-16", "crlf", "bare number"],
)
def test_a_study_as_people_save_it_reads_the_same(run, text, encoding):
    assert run(text, encoding) == run(STUDY)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("length", "lenght", "Did you mean 'length'"),
        ("title", "titel", "Did you mean 'title'"),
        ("factory_size", "factory-size", "Did you mean 'factory_size'"),
        ('["code"]', '["cod"]', "Did you mean 'code'"),
        ("format = 1", "format = 2", "format 1"),
        ('"pair"', '"code"', "two protocols"),
        ('set = { m = "2e-3" }', "", "m has no value"),
        ('["1e-3"]', "nan", "finite"),
        ('"Café"', "“Café”", "straight quotes"),
    ],
)
def test_a_mistake_is_named(run, old, new, message):
    with pytest.raises(q.InputError, match=message):
        run(STUDY.replace(old, new))


VALUES = [
    "0",
    "-1",
    "3",
    "1.5",
    "true",
    '""',
    '"x"',
    '"p"',
    "[]",
    "[[]]",
    "[1, 2]",
    '["x"]',
    "{}",
    "{ a = 1 }",
    "{ a = { b = [] } }",
    "inf",
    "1979-05-27",
]
KEYS = [
    "p",
    "noise",
    "set",
    "digits",
    "noise_model",
    "length",
    "position",
    "state",
    "schedule",
    "factory_size",
    "skip_leading_zz",
    "name",
]
KEYS += [
    "scale",
    "file_noise",
    "postselect",
    "drop_readout",
    "qubits",
    "code",
    "methods",
    "protocols",
    "order",
    "budget",
    "seed",
    "command",
    "text",
]


@hypothesis.settings(max_examples=400)
@hypothesis.given(st.sampled_from([1, 10, 14, 19, 25]), st.sampled_from(KEYS), st.sampled_from(VALUES))
@pytest.mark.slow
def test_any_value_under_any_key_gives_results_or_a_refusal(run, line, key, value):
    lines = STUDY.splitlines()
    lines = [
        f"{key} = {value}" * (at == line)
        + "\n"
        + ("" if text.startswith(f"{key} =") and abs(at - line) < 4 else text)
        for at, text in enumerate(lines)
    ]
    try:
        outcome = run("\n".join(lines))
    except q.InputError as error:
        outcome = str(error)
    assert outcome


@pytest.mark.parametrize("gate", ["S", "T"])
def test_a_logical_rate_needs_no_method_whatever_the_gates(outcome_of, tmp_path, gate):
    lines = ["RX 0", f"{gate} 0", "Z_ERROR(0.25) 0", f"{gate}_DAG 0", "MX 0", "M 1", "DETECTOR rec[-1]"]
    (tmp_path / "magic.stim").write_text("\n".join([*lines, "OBSERVABLE_INCLUDE(0) rec[-2]"]))
    outcome = outcome_of("seed = 3\n[[protocol]]\ncircuit = 'magic.stim'\n[[analysis]]\ncommand = 'logical'")
    assert [float(one) for one in outcome.answers[0].estimates] == [0.25]
