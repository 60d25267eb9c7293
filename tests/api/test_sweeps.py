"""Lists of values, and what-ifs about a file with tags."""

import itertools

import pytest
import stim

import q1sym as q
from tests.helpers import PROTOCOLS, related

STEANE = PROTOCOLS / "steane" / "zero.stim"
TAGGED_NOISE = "gate=g,reset=r,measure=g+2*r"


def test_each_combination_has_the_value_that_it_has_alone(cli):
    rows = cli(
        "rate --length 8,16 --factory-size 1,4 --noise gate2=g,measure=m -p 1e-3 --json --set",
        "g=1e-4:1e-2:3,m=0,0.01",
    ).results
    found = {
        (row["length"], row["factory_size"], *row["set"].values()): row["value"]
        for row in rows
        if (row["quantity"], row["method"]) == ("rate", "exact")
    }
    assert list(found) == list(itertools.product((8, 16), (1, 4), ("0.0001", "0.001", "0.01"), ("0", "0.01")))
    alone = q.rate(length=16, factory_size=4, noise="gate2=0.001,measure=0.01", p="1e-3")
    assert float(found[16, 4, "0.001", "0.01"]) == pytest.approx(float(alone), abs=1e-6)


def test_formulas_and_tables_are_swept_too():
    short, long = related(q.logical(length=[16, 64]), "logical")
    assert (short.labels, long.labels) == ({"length": 16}, {"length": 64})
    assert long.at("1e-3").value == q.logical(length=64, p="1e-3").value
    assert {row["length"] for row in q.faults(length=[4, 8]).rows} == {4, 8}
    assert [one.labels for one in q.threshold(length=[16, 64], method="model", digits=2).related] == [
        short.labels,
        long.labels,
    ]


@pytest.mark.parametrize(("across", "xs", "curves"), [(None, [1e-4, 1e-2], 3), ("length", [4, 8, 16], 2)])
def test_a_plots_axis_is_any_swept_name(across, xs, curves):
    swept = q.rate(length=[4, 8, 16], noise="gate2=g", set={"g": [1e-4, 1e-2]}, p="1e-3", method="model")
    lines = swept.plot(across=across).axes[0].lines
    assert [list(line.get_xdata()) for line in lines] == [xs] * curves
    with pytest.raises(q.InputError, match="Choose from: p, g, length"):
        swept.plot(across="h")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("rate --length 16 -p 0,001", "decimal point"),
        ("rate --length 16 --noise gate=g --set g=0,001", "decimal point"),
        ("rate --length 16 --noise gate=0,001", "decimal point"),
        ("rate --length 1024,24 -p 1e-3", "power of two"),
        ("rate --length 4,8 --noise gate=g --set g=1e-4:1e-2:600", "1200 combinations"),
        ("export --length 4 -p 0 --noise gate=g --set g=0.1,0.2", "one circuit takes one"),
        ("tolerance --length 4,8 --export-witness w.stim", "this is a sweep"),
    ],
)
def test_a_wrong_list_is_refused(cli, arguments, message):
    assert message in cli(arguments).err


@pytest.fixture
def exported():
    return q.export(STEANE, noise=TAGGED_NOISE, set="g=1e-3,r=3e-3")


@pytest.fixture
def tagged(exported):
    """The export without the two lines that set its symbols."""
    return exported[2:]


def test_setting_one_symbol_leaves_the_others_as_written(tagged):
    changed = q.rate(tagged, set="g=2e-3")
    assert changed.symbols == {"r"}
    assert changed.value == q.rate(STEANE, noise=TAGGED_NOISE, set="g=2e-3,r=3e-3").value


def test_so_does_giving_p():
    tagged = q.export(STEANE, noise="measure=m+p", set="m=0.02", p="1e-3")[1:]
    assert q.rate(tagged, p="2e-3").value == q.rate(STEANE, noise="measure=0.022", p="2e-3").value


def test_an_export_keeps_its_symbols(tagged):
    assert q.export(tagged) == tagged
    changed = q.export(tagged, set="r=5e-3")
    assert changed[1:] == q.export(STEANE, noise=TAGGED_NOISE, set="g=1e-3,r=5e-3")[2:]
    assert q.rate(changed).symbols == {"g"}


def test_an_export_reads_back_as_it_was_set_and_can_be_set_again(exported):
    asked = {"noise": TAGGED_NOISE, "set": "g=1e-3,r=5e-3"}
    assert q.rate(exported).value == q.rate(STEANE, noise=TAGGED_NOISE, set="g=1e-3,r=3e-3").value
    assert q.rate(exported, set="r=5e-3").value == q.rate(STEANE, **asked).value
    assert q.export(exported) == exported
    assert q.export(exported, set="r=5e-3") == q.export(STEANE, **asked)


def test_an_edited_number_beats_a_preset():
    edited = stim.Circuit(
        "I_ERROR[q1sym:g=0.1]\nI_ERROR[q1sym:m=0.3]\nX_ERROR[q1sym:g](0.2) 0\nM[q1sym:m](0.3) 0 1"
    )
    for circuit in (edited, q.export(edited)):
        assert float(q.rate(circuit)) == pytest.approx((0.8 * 0.7 + 0.2 * 0.3) * 0.7)
    assert float(q.rate(q.export(edited, set="m=0"))) == pytest.approx(0.8)
    assert float(q.rate(q.export(edited, set="g=0"))) == pytest.approx(0.7**2)


def test_stages_that_set_a_symbol_differently_keep_their_own_values():
    text = "I_ERROR[q1sym:g={0}]\nR {1}\nX_ERROR[q1sym:g]({0}) {1}\nM {1}\nDETECTOR rec[-1]\nH 0"
    first = q.Stage("first", stim.Circuit(text.format(0.1, 1)))
    second = q.Stage("second", stim.Circuit(text.format(0.2, 1)), inputs=[first])
    assert float(q.rate(q.export(second))) == pytest.approx(0.9 * 0.8)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("M[q1sym:g](0.1) 0\nI_ERROR[q1sym:g=0.1]", "line 2: 'g' is set after"),
        ("I_ERROR[q1sym:g=x]\nM 0", "line 1"),
    ],
)
def test_a_wrong_preset_is_refused(text, message):
    with pytest.raises(q.InputError, match=message):
        q.rate(stim.Circuit(text))


def test_numbers_that_no_one_value_of_a_symbol_gives_are_kept():
    edited = stim.Circuit("X_ERROR[q1sym:g](0.1) 0\nX_ERROR[q1sym:g](0.2) 1\nM[q1sym:m](0.3) 0 1")
    assert float(q.rate(edited, set="m=0").value) == pytest.approx(0.9 * 0.8)
    assert q.rate(q.export(edited)).value == q.rate(edited).value
