import subprocess
import sys

import pytest
import sympy

import q1sym as q


def test_help_loads_no_mathematics():
    imports = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "q1sym", "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    loaded = {line.split("|")[-1].strip() for line in imports.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"sympy", "networkx", "numpy", "stim", "distributed", "pymatching"}


def test_json_has_a_row_for_each_quantity_and_value(cli):
    rows = cli("rate --length 256 -p 1e-3,3e-4 -p 1e-4:1e-2:3 --method model --json").results
    assert rows[0] == {"quantity": "rate", "method": "model", "p": "0.001", "value": "0.267918"}
    assert [row["p"] for row in rows if row["quantity"] == "rate"] == [
        "0.001",
        "0.0003",
        "0.0001",
        "0.001",
        "0.01",
    ]


def test_json_holds_whole_formulas_coefficients_and_intervals(cli):
    (series,) = cli("rate --length 4 --position 3 --method series --order 2 --json").results
    assert series["coefficients"] == ["1", "-184/15", "31544/225"]
    exact = cli("rate --length 16 --method exact --json").results[0]
    assert sympy.parse_expr(exact["formula"]) == q.rate(length=16, method="exact").formula
    (sample,) = cli("rate --length 4 -p 1e-2 --method sample --shots 1e4 --seed 1 --json").results
    assert float(sample["low"]) < float(sample["value"]) < float(sample["high"])
    assert sample["shots"] == 10_000


def test_a_value_too_small_for_a_float_is_printed(cli):
    assert cli("logical --length 256 -p 1e-60 --digits 3 --json").results[0]["value"] == "8.70e-468"


def test_without_symbols_the_answer_is_a_value(cli):
    assert cli("rate --length 2 --noise gate=0,reset=0,measure=0.5 --json").results[0]["value"] == "0.500000"


def test_latex_and_a_plot(cli, tmp_path):
    assert (
        r"\begin{tabular}" in cli("logical --length 16 -p 1e-4:1e-2:5 --latex --plot", tmp_path / "a.png").out
    )
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert "p^{2}" in cli("logical --length 16 --latex --plot", tmp_path / "a.pdf").out


def test_one_fault_shows_what_it_flips_fires_and_leaves(cli):
    (row,) = cli("faults --length 2 --position 2 --fault 3:XI --json").results
    assert (row["flips_results"], row["fires_checks"], row["error"], row["model_class"]) == (
        [],
        [],
        "X0",
        "smooth",
    )
    (row,) = cli("faults --length 2 --position 2 --fault 5:flip --json").results
    assert (row["flips_results"], row["fires_checks"], row["model_class"]) == ([0], [0], "rough")


def test_skipping_the_leading_levels_shows_what_it_changes(cli):
    values = {
        row["quantity"]: float(row["value"])
        for row in cli(
            "rate --length 16 --position 4 --skip-leading-zz --method exact -p 1e-3 --json"
        ).results
    }
    assert values["rate_without_skipping"] == pytest.approx(
        float(q.rate(length=16, position=4, method="exact", p="1e-3")), rel=1e-5
    )
    assert values["rate"] != values["rate_without_skipping"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("rate", "--length"),
        ("rate --length 100", "power of two"),
        ("rate --length 8192", "4096"),
        ("rate --length 16 --position 0", "count from 1"),
        ("rate --length 16 --position 17", "1..16"),
        ("rate --length 16 --schedule 2,3", "end at"),
        ("rate --length 16 --schedule 3,2,4", "rise"),
        ("rate --length 16 --position 1 --state plus", "position 1"),
        ("logical --length 16 --position 1 -p 1e-3", "position 1"),
        ("rate --length 16 -p 1.5", "[0, 1]"),
        ("rate --length 16 -p nan", "finite"),
        ("rate --length 16 -p 1e-999999999", "exponent"),
        ("rate --length 16 -p 0.5 --noise measure=5*p", "[0, 1]"),
        ("rate --length 16 --noise measure=__import__('os')", "Write arithmetic"),
        ("rate --length 16 --noise measure=9**9**9", "power"),
        ("rate --length 16 --noise mesure=p", "Did you mean 'measure'"),
        ("rate --length 16 --noise measure=m -p 1e-3", "--set m=VALUE"),
        ("rate --length 16 --set m=1", "no symbol"),
        ("rate --length 16 --method sample", "-p"),
        ("rate --length 16 --method exakt", "Did you mean 'exact'"),
        ("rate --length 16 --shots 10 -p 1e-3", "--method sample"),
        ("rate --length 16 --factory-size 0", "factory size"),
        ("rate --length 16 --factory-size 1e9", "-p"),
        ("rate --length 16 --factory-size 1e9 -p 1e-3 --method sample", "unbounded"),
        ("rate --length 16 -p 1e-3 --digits 0", "digits"),
        ("rate --length 16 --plot /nonexistent/a.png", "cannot write"),
        ("rate --length 16 --circuit a.stim", "Q1 code"),
        ("rate --circuit /nonexistent.stim", "cannot read"),
        ("residual --length 2048 -p 1e-3 --method sample", "1024"),
        ("faults --length 4 --fault 999:X", "--list"),
        ("faults --length 4 --fault 0:XX", "does not fit"),
        ("export --length 4", "-p"),
        ("design -p 1e-3", "--target"),
        ("report --out /proc/nonexistent", "cannot write"),
    ],
)
def test_bad_input_gets_one_message_and_status_two(cli, arguments, message):
    ran = cli(arguments)
    assert (ran.status, ran.out, ran.err.count("\n")) == (2, "", 1)
    assert message in ran.err


def test_a_misspelt_keyword_gets_a_suggestion():
    with pytest.raises(q.InputError, match="Did you mean 'factory_size'"):
        q.rate(length=16, factory_sise=2)
