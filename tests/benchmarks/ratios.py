"""Speed and memory, as ratios within one run. Run it with `make benchmark`; words after it pick groups."""

import functools
import re
import tempfile
import time
from pathlib import Path

import stim

import q1sym as q
from tests.benchmarks.evaluator import further_values
from tests.benchmarks.timing import (
    against,
    command,
    import_seconds,
    process,
    run_groups,
    show,
    stim_speed,
    timed,
)
from tests.helpers import CIRCUITS, INPUTS, PROTOCOLS, self_dual_code, surface_memory

COLOUR, CULTIVATION, CAT = (
    CIRCUITS / name
    for name in ("mqt_color488_d5_zero_ft.stim", "cultivation_d3_s_gate_p0.001.stim", "mqt_cat16_ft.stim")
)
TREE = PROTOCOLS / "tree"
SAMPLE = {"p": "1e-3", "method": "sample", "seed": 1}


@functools.cache
def q1_speed(length):
    return stim_speed(q.export(length=length, p="1e-3"))


def model():
    imports = import_seconds("import sympy, networkx")
    for name in ("rate", "logical"):
        short, long = (command(f"{name} --method model --length {length} -p 1e-3") for length in (1024, 4096))
        against(f"the model's {name} at 1024 / importing sympy and networkx", imports, "<= 5", short)
        against(f"the model's {name} at 4096 / at 1024", short[0], "<= 8", long)


def defaults():
    for name in ("rate", "logical"):
        for length in (256, 1024):
            asked = f"--length {length} -p 1e-3"
            by_model = command(f"{name} --method model {asked}")
            against(
                f"the default {name} at {length} / the model's", by_model[0], "", command(f"{name} {asked}")
            )


def tree():
    imports = 3 * import_seconds()
    for name in ("rate", "logical"):
        run = command(f"{name} --method exact --digits 12 --stages", TREE / "stages.toml")
        against(f"the tree's exact {name} / three imports of q1sym", imports, "<= 1", run)


def chain_of(count):
    """Each stage reads its input's qubit, and reads it again if the result is wrong."""
    stage = q.Stage("0", stim.Circuit("R 0"), qubits=[0])
    for number in range(1, count):
        again = q.Branch({"D0": 1}, stim.Circuit("R 1\nCX 0 1\nM 1\nDETECTOR rec[-1]"))
        check = stim.Circuit("R 1\nCX 0 1\nM 1\nDETECTOR rec[-1]")
        stage = q.Stage(str(number), check, inputs=[stage], qubits=[0], branches=[again])
    return stage


def chain():
    for question in (q.rate, q.cost):
        ask = functools.partial(question, p="1e-3", method="exact")
        ask(chain_of(2))  # Imports what the question needs.
        long, short = (timed(functools.partial(ask, chain_of(count))) for count in (200, 20))
        title = f"the exact {question.__name__} of a chain of 200 branching stages / of 20"
        show(title, long / short, "<= 15", (long, 0), (short, 0))


def sampler():
    for length, shots, target in ((64, 3 * 10**7, ">= 1"), (256, 10**7, ">= 100"), (1024, 10**5, "")):
        accepted = q1_speed(length) * float(
            q.rate(length=length, schedule="single", method="series", p="1e-3")
        )
        seconds = timed(functools.partial(q.residual, length=length, shots=shots, workers=1, **SAMPLE))
        show(
            f"accepted states per second, with residuals, at {length} / Stim's",
            shots / seconds / accepted,
            target,
            (seconds, 0),
        )


def workers():
    def seconds(count, shots=10**7):
        return timed(functools.partial(q.residual, length=256, shots=shots, workers=count, **SAMPLE))

    seconds(2, 5 * 10**6)  # Starts the workers.
    two, one = map(min, zip(*((seconds(2), seconds(1)) for _ in range(3))))
    show("speed of two started workers / one", one / two, ">= 1.7", (one, 0), (two, 0))
    text = "residual --length 256 -p 1e-3 --method sample --seed 1 --workers 1 --shots"
    many, few = command(text, "2e7"), command(text, "1e6")
    show("memory for 2e7 shots / for 1e6", many[1] / few[1], "about 1", many, few)


def exact():
    seconds = 2e7 / q1_speed(256)
    against(
        "Q1(64, 23) polynomial / 2e7 Stim shots at 256",
        seconds,
        "<= 1",
        command("rate --length 64 --schedule single --method exact --json"),
    )
    against(
        "six digits at 256, order 4 / the same",
        seconds,
        "<= 1",
        command("rate --length 256 --method series --order 4 -p 1e-3"),
    )
    against(
        "order 3 at 1024 / the same", seconds, "<= 3", command("rate --length 1024 --method series -p 1e-3")
    )


def wide_circuit():
    """150 qubits and 130 checks: a cat state of 20, and random pairs of its qubits compared by ancillas."""
    pairs = [(3 * k % 20, (3 * k + 1 + k // 7) % 20) for k in range(130)]
    checks = (f"CX {a} {20 + k} {b} {20 + k}\nM {20 + k}" for k, (a, b) in enumerate(pairs))
    return "\n".join(["H 0", *(f"CX {k // 2} {k}" for k in range(1, 20)), *checks])


def files():
    if not CIRCUITS.is_dir():
        print("files: skipped, because the public circuits are absent")
        return
    seconds = 1e8 / stim_speed(stim.Circuit.from_file(CULTIVATION))
    runs = (command(f"{name} --digits 10 --circuit", CULTIVATION) for name in ("rate", "logical"))
    against("cultivation rate and logical / 1e8 Stim shots of it", seconds, "<= 1", *runs)
    with tempfile.TemporaryDirectory() as folder:
        wide, code = Path(folder, "wide.stim"), Path(folder, "code.txt")
        wide.write_text(wide_circuit())
        against(
            "order 3 for 150 qubits and 130 checks / the same",
            seconds,
            "<= 1",
            command("rate --method series --circuit", wide),
        )
        speed = stim_speed(q.export(COLOUR, p="1e-3"))
        against(
            "colour code's exact rate in Python / 1e6 Stim shots of it",
            1e6 / speed,
            "<= 1",
            (timed(lambda: q.rate(COLOUR, p="1e-3")), 0),
        )
        code.write_text(
            "\n".join(
                "".join(letter if bit else "I" for bit in row)
                for letter in "XZ"
                for row in self_dual_code(COLOUR)[0]
            )
        )
        against(
            "its decoded failure / 1e8 Stim shots of it",
            1e8 / speed,
            "<= 1",
            command("logical -p 1e-3 --circuit", COLOUR, "--code", code),
        )
    against(
        "its tolerance through 3 / the same",
        1e8 / speed,
        "<= 1",
        command("tolerance --order 3 --circuit", COLOUR),
    )
    against(
        "the cat state's tolerance through 4 / the same",
        1e8 / speed,
        "<= 1",
        command("tolerance --order 4 --circuit", CAT),
    )


def rare():
    for p, error in (("1e-3", 0.1), ("3e-4", 0.2)):
        options = {"length": 256, "p": p, "seed": 1}
        rounds = 10**6 / timed(functools.partial(q.logical, **options, method="sample", shots=10**6))
        start = time.perf_counter()
        found = q.logical(**options, method="rare", relative_error=error)
        seconds = time.perf_counter() - start
        direct = (1.96 / error) ** 2 / float(found) / rounds
        show(
            f"direct counting / rare, at 256 and p = {p}, to {error:.0%}",
            direct / seconds,
            "<= 600 s",
            (seconds, 0),
        )


def design():
    against(
        "design up to 1024 / the model's logical at 1024",
        command("logical --method model --length 1024 -p 1e-3")[0],
        "<= 30",
        command("design --target 1e-11 -p 1e-3"),
    )


def rounds():
    runs = []
    with tempfile.TemporaryDirectory() as folder:
        for count in (10_000, 1000):
            file = Path(folder, f"{count}.stim")
            file.write_text(
                re.sub(r"REPEAT \d+", f"REPEAT {count}", (INPUTS / "long_memory.stim").read_text())
            )
            runs.append(command("rate --circuit", file))
    show("time for 10,000 rounds / for 1,000", runs[0][0] / runs[1][0], "<= 8", *runs)
    show("memory for 10,000 rounds / for 1,000", runs[0][1] / runs[1][1], "<= 3")


def stages():
    golay, shots = PROTOCOLS / "golay", 10**7
    accepted = stim_speed(q.export(golay / "flat.stim", p="5e-3")) * float(
        q.rate(golay / "flat.stim", p="5e-3")
    )
    options = {**SAMPLE, "p": "5e-3", "shots": shots, "workers": 1}
    seconds = timed(functools.partial(q.residual, golay / "stages.toml", **options))
    show(
        "accepted Golay states per second, with residuals / Stim's",
        shots / seconds / accepted,
        ">= 1",
        (seconds, 0),
    )


SINTER = """import sinter, stim, sys
if __name__ == "__main__":
    task = sinter.Task(circuit=stim.Circuit.from_file(sys.argv[1]), decoder="pymatching")
    sinter.collect(num_workers=2, tasks=[task], max_shots=int(sys.argv[2]), max_errors=int(sys.argv[3]))"""


def decoders():
    with tempfile.TemporaryDirectory() as folder:
        script, small, large = (Path(folder, name) for name in ("collect.py", "3.stim", "5.stim"))
        script.write_text(SINTER)
        surface_memory(3, 3).to_file(small)
        surface_memory(5, 5).to_file(large)
        to_one_percent = process(script, small, 10**12, round((1.96 / 0.01) ** 2))
        exact = command("logical --postselect none --decoder likeliest --circuit", small)
        show(
            "exact likeliest, distance 3 / sinter to 1% at 95%",
            exact[0] / to_one_percent[0],
            "<= 1",
            exact,
            to_one_percent,
        )
        text = "logical --postselect none --decoder pymatching --method sample --workers 2 --circuit"
        for file, shots in ((small, 10**8), (large, 2 * 10**7)):
            ours, theirs = command(text, file, "--shots", shots), process(script, file, shots, shots)
            show(
                f"speed with pymatching / sinter's, distance {file.stem}",
                theirs[0] / ours[0],
                ">= 0.8",
                ours,
                theirs,
            )


if __name__ == "__main__":
    run_groups(
        model,
        defaults,
        tree,
        chain,
        further_values,
        sampler,
        workers,
        exact,
        files,
        rare,
        design,
        rounds,
        stages,
        decoders,
    )
