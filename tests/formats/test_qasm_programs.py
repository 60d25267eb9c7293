"""Assigned bits, subroutines and jumps, against Python's own arithmetic and against programs written out."""

import itertools
import random

import pytest

import q1sym as q
from q1sym.circuit.components import Connective, StoredBit
from q1sym.formats.qasm.reader import read_qasm

HEAD = "OPENQASM 3;\nqubit[6] q; bit[2] a; bit[2] b; a = measure q[0:1]; b = measure q[2:3];\n"


def holds(predicate, results):
    if isinstance(predicate, StoredBit):
        return bool([0, *(results[place] for place in predicate.results if place in results)][-1])
    parts = [holds(part, results) for part in predicate.parts]
    return {Connective.NOT: not any(parts), Connective.AND: all(parts), Connective.OR: any(parts)}.get(
        predicate.connective, sum(parts) % 2 == 1
    )


def run(program, outcomes):
    """The gates that run if the measurements that run give these outcomes. A Pauli is applied or not."""
    results, gates, outcomes, place = {}, [], iter(outcomes), 0
    for item in program.instructions:
        runs = all(holds(predicate, results) for predicate in item.guard.predicates)
        targets = [target.value for target in item.groups[0]]
        if item.records:
            if runs:
                results[place] = 1 if item.name == "MPAD" else next(outcomes)
            place += 1
        elif runs and targets[0] >= 0:
            gates.append((item.name, *targets))
        elif runs and results.get(place + targets[0]):
            pauli = (item.name[1], targets[1])
            gates = gates[:-1] if gates[-1:] == [pauli] else [*gates, pauli]
    return gates


def random_word(draw, depth):
    """An expression of two bits, as OpenQASM and as Python."""
    if not depth:
        return draw.choice([("a", "a"), ("b", "b"), ("w", "w"), ('"10"', "2"), ("uint[2](1)", "1")])
    (left, mine), (right, other) = random_word(draw, depth - 1), random_word(draw, draw.randrange(depth))
    sign = draw.choice("&|^")
    return draw.choice(
        [
            (f"({left} {sign} {right})", f"({mine} {sign} {other})"),
            (f"bit[2]({left} + {right})", f"(({mine} + {other}) % 4)"),
            (f"(~{left})", f"(3 - {mine})"),
            (f"(bit[2]({left}) << 1)", f"({mine} * 2 % 4)"),
            (f"(bit[2]({left}) >> 1)", f"({mine} // 2)"),
        ]
    )


def random_test(draw, depth=1):
    (left, mine), (right, other) = random_word(draw, draw.randrange(3)), random_word(draw, draw.randrange(2))
    sign = draw.choice(["==", "!=", "<", "<=", ">", ">="])
    choices = [(f"{left} {sign} {right}", f"{mine} {sign} {other}"), (f"{left}[1]", f"{mine} // 2")]
    choices += [(f"{left}[0] ^ {right}[1]", f"{mine} % 2 ^ {other} // 2"), (f"!{left}", f"not {mine}")]
    if depth:
        (first, one), (second, two) = random_test(draw, 0), random_test(draw, 0)
        choices += [
            (f"({first}) && ({second})", f"({one}) and ({two})"),
            (f"({first}) || ({second})", f"({one}) or ({two})"),
        ]
    return draw.choice(choices)


def random_block(draw, depth, in_loop=False):
    """Statements as OpenQASM, and as lines of Python."""
    text, lines = "", []
    for _ in range(draw.randint(1, 3)):
        kind = draw.choice(
            ["gate", "assign", "measure"] + ["if", "if", "for", "pauli"] * bool(depth) + ["jump"] * in_loop
        )
        (word, number), (test, truth) = random_word(draw, 1), random_test(draw)
        name, qubit = draw.choice("abw"), draw.randrange(6)
        if kind == "gate":
            text, lines = text + f"h q[{qubit}];", [*lines, f"gates.append(('H', {qubit}))"]
        elif kind == "assign":
            text, lines = text + f"{name} = {word};", [*lines, f"{name} = {number}"]
        elif kind == "measure":
            text, lines = text + "a[0] = measure q[4];", [*lines, "a = a // 2 * 2 + next(outcomes)"]
        elif kind == "jump":
            jump = draw.choice(["break", "continue"])
            text, lines = text + f"if ({test}) {jump};", [*lines, f"if {truth}: {jump}"]
        elif kind == "pauli":
            text += f"if ({test}) x q[5]; s q[5];"
            lines += [f"if {truth}: gates.append(('X', 5))", "gates.append(('S', 5))"]
        else:
            first, second = (random_block(draw, depth - 1, in_loop or kind == "for") for _ in range(2))
            indented = [["    " + line for line in block[1]] for block in (first, second)]
            if kind == "for":
                text, lines = (
                    text + f"for int i in [0:1] {{ {first[0]} }}",
                    [*lines, "for i in (0, 1):", *indented[0]],
                )
            else:
                text += f"if ({test}) {{ {first[0]} }} else {{ {second[0]} }}"
                lines += [f"if {truth}:", *indented[0], "else:", *indented[1]]
    return text, lines


def test_random_programs_run_the_gates_that_python_does():
    compared = 0
    for seed in range(40):
        draw = random.Random(seed)
        text, lines = random_block(draw, 2)
        try:
            program = read_qasm(f"{HEAD} uint[2] w = 1; {text}")
        except q.LimitError:
            continue
        compared += 1
        for first in itertools.product((0, 1), repeat=4):
            later = [draw.randrange(2) for _ in range(40)]
            names = {"a": first[0] + 2 * first[1], "b": first[2] + 2 * first[3], "w": 1, "gates": []}
            exec("\n".join(lines), names | {"outcomes": iter(later)})
            assert run(program, [*first, *later]) == names["gates"], (seed, text)
    assert compared >= 35


def gates(text):
    return [item._replace(line=0) for item in read_qasm(HEAD + text).instructions]


@pytest.mark.parametrize(
    ("text", "written_out"),
    [
        (
            "h q[1:2:5]; x q[{4, 0}]; z q[-1]; s q[4:];",
            "h q[1]; h q[3]; h q[5]; x q[4]; x q[0]; z q[5]; s q[4]; s q[5];",
        ),
        ("let r = q[4:5] ++ q[0]; let v = {r[2], q[1]}; cx r[0], v;", "cx q[4], q[0]; cx q[4], q[1];"),
        ("let both = a ++ b; if (both[2]) x q[5];", "if (b[0]) x q[5];"),
        ("bit f = a[0]; f ^= b[1]; if (f) z q[5];", "if (a[0]) z q[5]; if (b[1]) z q[5];"),
        ("if (a[0] ^ b[1]) z q[5];", "if (a[0]) z q[5]; if (b[1]) z q[5];"),
        ("bit f; if (a[1] == 1) f = 1; if (a[1] != 1) f = 0; if (f) x q[5];", "if (a[1]) x q[5];"),
        ("for int i in [0:3] { if (i % 2 == 0 && i > 0) x q[i]; else if (i == 3) break; }", "x q[2];"),
        ("int n = 0x2; switch (n) { case 0, 2 { h q[0]; } default { s q[0]; } }", "h q[0];"),
        ("def f(qubit[2] r, int k, float t) { rz(t) r[k]; } f(q[2:3], 1, pi);", "rz(pi) q[3];"),
        ("def f(int n) -> int { if (n < 2) return 1; return n * f(n - 1); } h q[f(3) - 1];", "h q[5];"),
        (
            "def m(qubit r) -> bit { h r; return measure r; } a[0] = m(q[4]); if (a[0]) x q[5];",
            "h q[4]; a[0] = measure q[4]; if (a[0]) x q[5];",
        ),
        ("box { h q[1]; cx q[1], q[2]; }", "barrier q[1], q[2]; h q[1]; cx q[1], q[2]; barrier q[1], q[2];"),
        ("output bit[1] c; measure q[4]; rx(-+pi/+2) q[0];", "a[0] = measure q[4]; rx(-pi/2) q[0];"),
    ],
)
def test_a_program_equals_what_it_stands_for(text, written_out):
    assert gates(text) == gates(written_out)


def test_a_switch_and_an_early_return_take_the_right_case():
    program = read_qasm(
        HEAD + "def f(bit[2] c) -> uint { if (c[1]) return 5; return c; } int n; n = f(a);"
        "switch (n) { case 0 { h q[0]; } case 2, 5 { h q[1]; } default { h q[2]; } }"
    )
    taken = [run(program, [low, high, 0, 0]) for high in (0, 1) for low in (0, 1)]
    assert taken == [[("H", qubit)] for qubit in (0, 2, 1, 1)]


def test_version_2_has_pytkets_arithmetic_beside_its_power():
    program = read_qasm(
        "OPENQASM 2.0; qreg q[3]; creg a[2]; creg b[3]; measure q[0] -> a[0]; measure q[1] -> a[1];"
        "b = ((~a) ^ (a << 1)); if(b>=5) h q[2]; rz(2^2*pi) q[2];"
    )
    for value in range(4):
        assert (("H", 2) in run(program, [value % 2, value // 2])) == ((~value ^ value << 1) % 8 >= 5)


def test_a_nested_statement_has_its_own_line():
    text = HEAD + "for int i in [0:0] {\n  h q[0];\n\n  {} q[1];\n}"
    assert [item.line for item in read_qasm(text.replace("{}", "s")).instructions][-2:] == [4, 6]
    with pytest.raises(q.InputError, match=r"line 6: 'ss' is not a known gate"):
        read_qasm(text.replace("{}", "ss"))


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("h q[a];", "depends on results"),
        ("float t = 0; if (a[0]) t = 1;", "only bits and integers"),
        ("if (int[2](a) > 1) h q[0];", "a sign"),
        ("if (a == -1) h q[0];", "from 0 up"),
        ("const int n = 1; n = 2;", "cannot be written"),
        ("bit a;", "declared twice"),
        ("if (a[0]) { bit f; } f = 1;", "not a declared"),
        ("def f(qubit r) { f(r); } f(q[0]);", "deep"),
        ("def f(qubit r) { h r; } f(q);", "Match its size"),
        ("rx(q[0]);", "no subroutine"),
        ("switch (a) { case 1, 1 { } }", "twice"),
        ("for int i in [0:99] { a[0] = (a[0] & b[0]) ^ (a[0] & b[1]); }", "Simplify it"),
        ("input float t;", "Give its parameter a value"),
        ("delay[5] q[0];", "needs a unit"),
        ("delay[1ns - 2ns] q[0];", "negative"),
        ("stretch s; delay[s] q;", "Schedule the circuit"),
        ("#pragma other noise 0.1", "pragma 'other noise 0.1' is not known"),
    ],
)
def test_refusals(text, reason):
    with pytest.raises(q.InputError, match=f"line 3: .*{reason}"):
        read_qasm(HEAD + text)
