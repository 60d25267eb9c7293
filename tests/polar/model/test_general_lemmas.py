"""The lemmas for every length, against the paper, the fault tables of whole preparations, and Stim."""

import functools
import itertools
import math
import re
import subprocess
import sys
from collections import Counter

import pytest
import stim
import sympy

import q1sym as q
from q1sym.circuit.paulis import X, Y, Z
from q1sym.polar.factory import Recipe
from q1sym.polar.gadgets import BUILT_IN
from q1sym.polar.model.closed_forms import Model, bounded_errors
from q1sym.polar.model.survey import smooth_by_name, split
from tests.helpers import INPUTS, ROOT

p = q.p
i, j, r, m, z, u, t, v, p_x, p_y, p_z, p_pre = sympy.symbols("i j r m z u t v p_x p_y p_z p_pre")
GADGETS = INPUTS / "gadgets"
PAIRS = ["".join(pair) for pair in itertools.product("IXYZ", repeat=2)][1:]
UNEVEN = q.Noise(
    gate2={pair: sympy.Rational(2**n, 10**7) for n, pair in enumerate(PAIRS)}, reset="1/99", measure="1/77"
)
MIXES = {(0,): "only XX", (1,): "only ZZ", (0, 1): "XX and ZZ"}


def gadget(name):
    return {f"{name[:2]}_gadget": GADGETS / f"{name}.stim"} if name else {}


def mix(bits):
    return MIXES[tuple(sorted(set(bits)))]


def run(bits):
    return len(list(next(itertools.groupby(reversed(bits)))[1]))


def kind(bit):
    return "ZZ" if bit else "XX"


class Statements:
    """The rows of `lemmas`, read as a person would."""

    def __init__(self, **options):
        self.rows = q.lemmas(**options).rows

    @functools.cache  # noqa: B019
    def holding(self, lemma, *facts):
        found = {}
        for row in self.rows:
            if row["lemma"] == lemma and all(
                {"always", *facts} & set(clause.split(" or ")) for clause in row["case"].split("; ")
            ):
                own = found.setdefault(row["of"], {})
                assert row["quantity"] not in own, "two cases overlap"
                own[row["quantity"]] = row["formula"]
        return found

    def components(self, bit, later):
        facts = f"{kind(bit)} at k", f"{mix(later)} after k" if later else "k = j"
        return self.holding("2", *facts) | self.holding("3", *facts)

    def resets(self, bits):
        return self.holding("1", f"{mix(bits)} in the block")

    def errors(self, bits, qubit=0):
        level, length = len(bits), run(bits)
        (found,) = self.holding(
            "4", f"{kind(bits[-1])} at i", "r = i" if length == level else "r < i"
        ).values()
        digits = [0, *(qubit >> index & 1 for index in range(level))]
        values = {i: level, r: length, u: digits[level], v: digits[level - length]}
        values[t] = sum(digits[level - length + 1 : level])
        return {sympy.Symbol(name): formula.xreplace(values) for name, formula in found.items()}

    def success(self, bits, start):
        block, length = bits[start:], run(bits[start:])
        found = self.holding(
            "success",
            f"{mix(block)} in the block",
            f"{kind(bits[-1])} at j",
            "i > 0" if start else "i = 0",
            "m = j - i" if length == len(block) else "m < j - i",
        )
        values = {i: start, j: len(bits), m: length, z: sum(block[: max(0, len(block) - length - 1)])}
        success = found["block"]["success"].xreplace(values).doit()

        def incoming(qubit=0):
            return found["incoming qubit"]["p_pre"].xreplace(self.errors(bits[:start], int(qubit)))

        return (
            success.replace(sympy.Function("p_pre"), incoming).xreplace({p_pre: incoming()})
            if start
            else success
        )


def as_stated(rough, smooth):
    return {"rough": rough} | {f"smooth {name}": chance for name, chance in smooth.items()}


def test_the_statements_are_the_papers():
    small = 2 * p / 15
    after_one_kind = "only XX after k or only ZZ after k"
    assert [tuple(row.values()) for row in q.lemmas().rows if row["of"] != "block"] == [
        ("1", "data reset", "rough", "only XX in the block", 0),
        ("1", "data reset", "rough", "only ZZ in the block or XX and ZZ in the block", p),
        ("1", "data reset", "smooth X", "only XX in the block", p),
        ("2", "ancilla reset", "rough", "always", p),
        ("2", "ancilla measurement", "rough", "always", p),
        ("3", "CX", "rough", "k = j", 8 * p / 15),
        ("3", "CX", "rough", after_one_kind, 4 * p / 5),
        ("3", "CX", "rough", "XX and ZZ after k", 14 * p / 15),
        ("3", "CX", "smooth X", "k = j or only XX after k", small),
        ("3", "CX", "smooth Y", "k = j", small),
        ("3", "CX", "smooth Z", "k = j or only ZZ after k", small),
        # The paper's i - k_min is r, but for a run of all levels, where it is i - 1.
        ("4", "qubit after level i", "p_x", "XX at i; r = i", 1 - (1 - p) * (1 - small) ** i),
        ("4", "qubit after level i", "p_x", "XX at i; r < i", 1 - (1 - small) ** (r + 1)),
        ("4", "qubit after level i", "p_x", "ZZ at i", small),
        ("4", "qubit after level i", "p_y", "always", small),
        ("4", "qubit after level i", "p_z", "XX at i", small),
        ("4", "qubit after level i", "p_z", "ZZ at i; r = i", 1 - (1 - small) ** i),
        ("4", "qubit after level i", "p_z", "ZZ at i; r < i", 1 - (1 - small) ** (r + 1)),
        ("success", "incoming qubit", "p_pre", "only XX in the block", p_y + p_z),
        ("success", "incoming qubit", "p_pre", "only ZZ in the block", p_x + p_y),
        ("success", "incoming qubit", "p_pre", "XX and ZZ in the block", p_x + p_y + p_z),
    ]


def test_the_block_success_is_the_papers_product():
    (found,) = (row["formula"] for row in q.lemmas().rows if row["case"] == "i > 0; m < j - i")
    of_a_qubit = (1 - p_pre) * (1 - p) ** (j - i) * (1 - 8 * p / 15) * (1 - 4 * p / 5) ** m
    of_a_qubit *= (1 - 14 * p / 15) ** (j - i - m - 1)
    assert sympy.expand_log(sympy.log(found) - 2**j * sympy.log(of_a_qubit), force=True).expand() == 0


def check_against_the_fault_table(stated, bits, noise=q.Noise(), gadgets=BUILT_IN):  # noqa: B008
    """Every block that ends at the last level. One that ends earlier is a shorter state's."""
    end, model = len(bits), Model(Recipe(bits, 0, gadgets), noise)
    of_levels = [[] for _ in range(end + 1)]
    for role in model.survey.counts:
        if noise.channel(role.operation):
            rough, smooth = split(role, noise, end)
            of_levels[role.level].append((role, as_stated(rough, smooth_by_name(smooth))))
    for level, roles in enumerate(of_levels):
        named = stated.components(bits[level - 1], bits[level:]) if level else stated.resets(bits)
        for role, chances in roles:
            names = [f"{role.name}, step {role.step}", role.name, role.operation.name]
            in_its_step = [named[name] for name in named if name.startswith(f"{names[0]}, number")]
            assert chances in (in_its_step or [named[next(name for name in names if name in named)]])
    tabled = Counter()
    for (smooth, _), count in model.qubits(end).items():
        tabled[tuple(bounded_errors(smooth)[pauli] for pauli in (X, Y, Z))] += count
    qubits = range(2**end) if len(tabled) > 1 else [0]
    listed = Counter(tuple(stated.errors(bits, qubit).values()) for qubit in qubits)
    assert {errors: count * 2**end // len(qubits) for errors, count in listed.items()} == tabled
    for start in range(end):
        assert stated.success(bits, start) == model.block_success(start, end)


@pytest.mark.parametrize(
    "levels", [1, 2, 3, 4, 5, *(pytest.param(n, marks=pytest.mark.slow) for n in (6, 7, 8))]
)
def test_the_statements_equal_the_fault_table_for_every_position_and_block(levels):
    stated = Statements()
    for bits in itertools.product((0, 1), repeat=levels):
        check_against_the_fault_table(stated, bits)


@pytest.mark.parametrize("name", ["", "xx_reversed", "zz_flagged", "xx_bell", "zz_folded", "zz_feedback"])
def test_they_equal_it_for_other_gadgets_under_uneven_noise_with_idling(name):
    noise = UNEVEN.with_rates({"idle": sympy.Rational(1, 50), "gate1": 0, "bias": sympy.Integer(3)})
    stated, gadgets = Statements(noise=noise, **gadget(name)), q.Factory(q.Q1Code(2), **gadget(name)).gadgets
    for bits in [(0,), (1,), (0, 0, 0), (1, 1, 1), (0, 1, 1, 1), (1, 0, 0, 0), (0, 1, 0, 1), (1, 0, 1, 0)]:
        check_against_the_fault_table(stated, bits, noise, gadgets)


def by_brute_force(name, later):
    """For each CX, the chance of a rough fault and of each smooth one, from Stim's run of every fault."""
    measured = stim.PauliString(name[:2].upper())
    steps = [
        stim.CircuitInstruction(one.name, targets)
        for one in stim.Circuit.from_file(GADGETS / f"{name}.stim")
        for targets in one.target_groups()
    ]
    unseen = {(): "_XYZ", (0,): "_X", (1,): "_Z", (0, 1): "_"}[later]
    for place, step in enumerate(steps):
        if step.name != "CX":
            continue
        qubits, chances = [target.value for target in step.targets_copy()], Counter(rough=0)
        for fault, chance in UNEVEN.gate2:
            frame = stim.FlipSimulator(batch_size=1, num_qubits=4, disable_stabilizer_randomization=True)
            for qubit, letter in zip(qubits, fault):
                frame.set_pauli_flip(letter, qubit_index=qubit, instance_index=0)
            for later_step in steps[place + 1 :]:
                frame.do(later_step)
            left = frame.peek_pauli_flips()[0][:2]
            forms = [str(form)[-2:][:: -1 if 1 in qubits else 1] for form in (left, left * measured)]
            forms = [form for form in forms if set(form) <= set(unseen)]
            if frame.get_measurement_flips().any() or not forms:
                chances["rough"] += chance
            elif "__" not in forms:
                (own,) = (form[0] for form in forms if form[1] == "_")
                chances[f"smooth {own}"] += chance
        yield {0: "first qubit", 1: "second qubit"}.get(min(qubits), "ancillas"), place, dict(chances)


@pytest.mark.parametrize("name", ["zz_reversed", "xx_reversed", "zz_flagged"])
def test_another_order_or_a_flag_changes_lemma_3_as_brute_force_says(name):
    bit, stated, papers = (
        int(name[0] == "z"),
        Statements(noise=UNEVEN, **gadget(name)),
        Statements(noise=UNEVEN),
    )
    for later in [(), *MIXES]:
        expected = {
            f"CX on {where}" + (f", step {place}" if where == "ancillas" else ""): chances
            for where, place, chances in by_brute_force(name, later)
        }
        found = stated.components(bit, later)
        assert {key: found[key] for key in found if key.startswith("CX")} == expected
        assert stated.components(1 - bit, later) == papers.components(1 - bit, later)
    assert stated.components(bit, ()) != papers.components(bit, ())


def test_the_noise_may_use_the_names_of_the_lemmas_symbols():
    result = q.lemmas(noise="gate2=r")
    bounds = [row["formula"] for row in result.rows if row["case"] == "XX at i; r < i"]
    assert bounds == [1 - (1 - 2 * r / 15) ** (sympy.Symbol("r0") + 1)]
    assert any("r0 is the length of the run" in note for note in result.notes)


@pytest.mark.parametrize("noise", ["gate=p", "idle=p/7,bias=4,measure=E"])
def test_sympy_reads_the_formulas_in_json(cli, noise):
    printed = [sympy.sympify(row["formula"]) for row in cli(f"lemmas --json --noise {noise}").results]
    assert printed == [row["formula"] for row in q.lemmas(noise=noise).rows]


def test_text_latex_and_a_study_show_the_statements(cli, tmp_path):
    assert "1 - (1 - 2*p/15)**i" in cli("lemmas").out
    assert "^{i}" in cli("lemmas --latex").out
    (tmp_path / "flag.stim").write_text((GADGETS / "zz_flagged.stim").read_text())
    (tmp_path / "study.toml").write_text('[[analysis]]\ncommand = "lemmas"\nzz_gadget = "flag.stim"')
    q.report(tmp_path / "study.toml", out=tmp_path / "out", pdf=False)
    assert "CX on first qubit" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_manuals_check_passes_for_its_lemma_and_fails_for_a_wrong_one(tmp_path):
    (page,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "lemmas.md").read_text("utf-8"), re.DOTALL)
    (tmp_path / "test_right.py").write_text(page)
    (tmp_path / "test_wrong.py").write_text(page.replace("4 if any(bits) else 0", "4"))
    ran = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "--tb=no", "-rf", tmp_path],
        cwd=ROOT,
        capture_output=True,
        text=True,
    )
    assert "1 failed, 17 passed" in ran.stdout
    assert "test_wrong.py::test_my_lemma_is_the_models_rate[1]" in ran.stdout


N = sympy.Symbol("N")


def test_the_default_family_has_its_closed_form():
    third = (4 * N - 4) / 3
    expected = (1 - p) ** ((8 * N + 4) / 3) * (1 - 4 * p / 5) ** third * (1 - 8 * p / 15) ** third
    assert q.rate(length="N").formula == expected * ((1 - 2 * p / 15) ** 2 - 4 * p / 15) ** (third - 4)


def check_closed_form(lengths, **options):
    general = q.rate(length=N, **options)
    for length in lengths:
        expected = float(q.rate(length=length, method="model", p="1e-4", digits=14, **options))
        assert math.isclose(general.formula.subs(N, length).doit().subs(p, sympy.Float("1e-4", 30)), expected)
        assert math.isclose(general.at("1e-4", N=length, digits=14), expected, rel_tol=1e-12)


@pytest.mark.parametrize("state", ["zero", "plus"])
@pytest.mark.parametrize("schedule", [None, "single"])
def test_the_closed_form_in_n_equals_the_model(state, schedule):
    check_closed_form([64, 256], state=state, schedule=schedule)
    check_closed_form([16, 32, 64, 128], position="shor", state=state, schedule=schedule)


@pytest.mark.slow
@pytest.mark.parametrize("state", ["zero", "plus"])
def test_the_closed_form_in_n_equals_the_model_of_long_codes(state):
    check_closed_form([1024], state=state)
    check_closed_form([256, 512], position="shor", state=state)


@pytest.mark.slow
def test_the_closed_form_in_n_holds_where_qubits_differ():
    options = {"noise": "gate2.IZ=p,gate2.XY=p/3,gate2.ZZ=p/5,idle=p/2", **gadget("xx_bell")}
    check_closed_form([256], **options)
    check_closed_form([64, 128, 256], position="shor", **options)


@pytest.mark.parametrize(
    "options",
    [
        {"position": 23},
        {"schedule": "2,4"},
        {"factory_size": 8},
        {"p": "1e-3"},
        {"method": "exact"},
        {"noise": "gate=N"},
    ],
)
def test_a_symbolic_length_refuses_what_needs_one_length(options):
    with pytest.raises(q.InputError, match="length"):
        q.rate(length="N", **options)


def test_the_closed_form_has_no_value_outside_its_family():
    with pytest.raises(q.InputError, match="N is 128"):
        q.rate(length="N").at("1e-3", N=128)


def test_the_closed_form_names_its_family(cli):
    assert "N = 64, 256, 1024" in cli("rate --length N").out


def test_the_closed_form_refuses_noise_past_the_models_bounds():
    with pytest.raises(q.InputError, match="too strong"):
        q.rate(length="N", noise="idle=p").at("0.9", N=64)
