"""`while` as repeating until success, against closed forms and against the same loop with bounded rounds."""

import pytest
import stim

import q1sym as q
from tests.helpers import INPUTS, agrees

HEAD = "OPENQASM 3; qubit[5] q; bit[2] c; bit d;\n"
PAIR = "h q[0]; cx q[0], q[1]; cx q[0], q[2]; cx q[1], q[2]; c[0] = measure q[2];"
AGAIN = "reset q[0:2];" + PAIR
CHECK = "cx q[0], q[3]; cx q[1], q[3]; d = measure q[3];"
COIN = "reset q[0:1]; h q[0]; cx q[0], q[1]; c[0] = measure q[1];"
TILTED = "reset q[0:1]; h q[0]; t q[0]; h q[0]; cx q[0], q[1]; c[0] = measure q[1];"
STIM_PAIR = stim.Circuit("H 0\nCX 0 1 0 2 1 2\nM 2")
STIM_CHECKED = STIM_PAIR + stim.Circuit("CX 0 3 1 3\nM 3")
NOISY = {"p": "0.02", "digits": 14}


@pytest.fixture
def program(tmp_path):
    def written(text):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.qasm"
        path.write_text(HEAD + text)
        return path

    return written


def rows(result):
    return {(one.quantity, str(one.labels)): float(one) for one in result}


def costs(subject, **options):
    return {one.quantity: float(one) for one in q.cost(subject, **options)}


def test_a_loop_that_repeats_until_it_passes_rejects_nothing():
    assert q.rate(INPUTS / "while.qasm", p="1e-3").value == 1
    assert q.rate(INPUTS / "while.qasm").formula == 1


@pytest.mark.parametrize(
    "loop",
    [
        f"{PAIR} while (c[0]) {{ {AGAIN} }}",
        f"{AGAIN} while (c != 0) {{ {AGAIN} }}",
        f"c = 1; while (c > 0) {{ {AGAIN} }}",
        f"while (true) {{ {AGAIN} if (!c[0]) break; }}",
        f"bool bad = true; while (bad) {{ {AGAIN} bad = c[0]; }}",
        f"def attempt() -> bit {{ {AGAIN} return c[0]; }} while (attempt()) {{ }}",
        f"{PAIR} reset q[2]; while (c[0]) {{ reset q[0:1]; {PAIR} reset q[2]; }}",
    ],
)
def test_later_checks_and_the_state_are_those_given_that_a_round_passes(program, loop):
    path = program(loop + CHECK)
    given_pass = float(q.rate(STIM_CHECKED, **NOISY)) / float(q.rate(STIM_PAIR, **NOISY))
    assert float(q.rate(path, **NOISY)) == pytest.approx(given_pass, rel=1e-12)
    assert rows(q.residual(path, qubits="0,1", **NOISY)) == pytest.approx(
        rows(q.residual(STIM_CHECKED, **NOISY))
    )


@pytest.mark.parametrize(
    ("body", "test", "after", "rounds", "error"),
    [
        (AGAIN, "c[0]", CHECK, 8, 1e-7),
        (AGAIN, "c[0]", f"{CHECK} if (d) {{ reset q[3]; {CHECK} }} reset q[3]; {CHECK}", 8, 1e-7),
        (COIN, "!c[0]", "d = measure q[0];", 14, 1e-4),
        (TILTED, "c[0]", "d = measure q[0];", 7, 1e-4),
    ],
)
def test_many_bounded_rounds_tend_to_the_loop(program, body, test, after, rounds, error):
    unbounded = program(f"{body} while ({test}) {{ {body} }} {after}")
    bounded = program(f"for int i in [1:{rounds}] {{ {body} if (!({test})) break; }} {after}")
    assert float(q.rate(unbounded, **NOISY)) == pytest.approx(float(q.rate(bounded, **NOISY)), abs=error)


def test_a_random_result_that_ends_the_loop_is_known_afterwards(program):
    path = program(f"{COIN} while (!c[0]) {{ {COIN} }} d = measure q[0]; if (!d) h q[3];")
    noise = {"noise": "reset=0,gate=0,measure=0.1"}
    assert costs(path, **noise)["measurements"] == pytest.approx(2 + 1)
    assert costs(path, **noise)["steps"] == pytest.approx(4 + 4 + 2 * 0.1 * 0.9)
    assert float(
        q.residual(program(f"{COIN} while (!c[0]) {{ {COIN} }}"), **noise).infidelity
    ) == pytest.approx(0.1)


def test_a_cost_counts_each_loops_rounds_and_all_else_once(program):
    first = "reset q[0:1]; cx q[0], q[1]; c[0] = measure q[1];"
    second = "reset q[2:3]; cx q[2], q[3]; cx q[2], q[3]; c = measure q[2:3];"
    loops = f"{first} while (c[0]) {{ {first} }} {second} while (c) {{ {second} }}"
    path = program(f"cx q[0], q[4]; {loops} d = measure q[0];")
    found = costs(path, noise="reset=0,gate=0,measure=0.1", digits=12)
    assert found["attempts"] == pytest.approx(1 / 0.9)
    assert found["two_qubit_gates"] == pytest.approx((1 + 1 / 0.9 + 2 / 0.81) / 0.9)
    assert found["measurements"] == pytest.approx((1 / 0.9 + 2 / 0.81 + 1) / 0.9)


def test_every_method_gives_the_rate_after_a_loop(program):
    path = program(f"{PAIR} while (c[0]) {{ {AGAIN} }} {CHECK}")
    exact = float(q.rate(path, p="1e-3", digits=12))
    assert float(q.rate(path, p="1e-3", method="series", order=3)) == pytest.approx(exact, abs=1e-6)
    assert agrees(q.rate(path, p="1e-3", method="sample", shots=200_000, seed=1, workers=1), exact)
    assert q.rate(INPUTS / "while.qasm", p="0.1", method="sample", shots=1000, workers=1).value == 1


def test_a_stage_with_a_loop_always_delivers(program):
    pair = q.Stage("pair", program(f"{PAIR} while (c[0]) {{ {AGAIN} }}"))
    both = stim.Circuit("CX 0 2 1 3\nM 2 3")
    found = q.rate(q.Stage("both", both, inputs=[pair] * 2), **NOISY)
    plain = q.rate(q.Stage("both", both, inputs=[q.Stage("pair", STIM_PAIR)] * 2), **NOISY)
    last = [float(one) for one in plain if one.quantity == "block_success"][-1]
    assert [float(one) for one in found] == pytest.approx([last, last, 1, last])


def test_a_loop_on_a_counter_is_unrolled(program):
    counted = program("int i = 0; while (i < 3) { cx q[i], q[i + 1]; i += 1; } d = measure q[3];")
    assert q.rate(counted, **NOISY).value == q.rate(stim.Circuit("CX 0 1 1 2 2 3\nM 3"), **NOISY).value


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (f"{PAIR} while (c[0]) {{ {PAIR} }}", "does not reset qubit 0"),
        (f"{PAIR} while (c[0]) {{ {AGAIN} x q[1]; }}", "on qubit 0|on qubit 1"),
        (f"x q[0]; {PAIR} while (c[0]) {{ {AGAIN} }}", "on qubit 0"),
        (f"d = measure q[4]; {PAIR} while (c[0] || d) {{ {AGAIN} }}", "does not measure anew"),
        (f"{PAIR} d = c[0]; while (c[0]) {{ {AGAIN} }}", "a variable keeps"),
        (f"int n; {PAIR} while (c[0] && n < 3) {{ {AGAIN} n += 1; }}", "a variable keeps"),
        (f"{PAIR} if (c[0]) x q[4]; while (c[0]) {{ {AGAIN} }}", "acts on a result of the first try"),
        (f"d = measure q[4]; while (!c[0]) {{ {AGAIN} if (d) x q[0]; }}", "from outside"),
        (f"while (!c[0]) {{ {AGAIN} if (c[0]) h q[0]; }}", "only under a condition"),
        (f"d = measure q[4]; if (d) {{ while (!c[0]) {{ {AGAIN} }} }}", "only under a condition"),
        ("c = 3; while (c == 3) { reset q; c = measure q[0:1]; }", "several outcomes"),
        (f"while (!d) {{ c = 1; while (c[0]) {{ {AGAIN} }} reset q[4]; d = measure q[4]; }}", "another loop"),
    ],
)
def test_a_loop_whose_rounds_are_not_alike_and_independent_is_refused(program, text, reason):
    with pytest.raises(q.InputError, match=f"line 2: .*({reason})"):
        q.rate(program(text))


def test_what_would_take_a_repeat_for_a_rejection_is_refused(program):
    path = program(f"{PAIR} while (c[0]) {{ {AGAIN} }}")
    for ask in (
        q.export,
        q.graph,
        lambda one: q.rate(one, budget=True),
        lambda one: q.rate(one, outcome="0"),
    ):
        with pytest.raises(q.InputError, match="has a while loop"):
            ask(path)
    with pytest.raises(q.InputError, match="runs on an input"):
        q.rate(q.Stage("later", path, inputs=[q.Stage("first", stim.Circuit("H 0"))]))
    with pytest.raises(q.InputError, match="cannot lie in a branch"):
        q.rate(q.Stage("s", stim.Circuit("M 0\nDETECTOR rec[-1]"), branches=[q.Branch({"D0": 1}, path)]))
    with pytest.raises(q.InputError, match="dropped"):
        q.rate(path, drop_readout=1)
