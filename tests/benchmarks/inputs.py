"""The cost of a device's noise, and of a refusal. Run it with `make benchmark`."""

import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.benchmarks.timing import against, command, import_seconds, run_groups, timed
from tests.device_circuits import chain
from tests.helpers import INPUTS
from tests.oversized import TOO_LARGE, flags_for

GIGABYTE = 2**30


def device():
    with tempfile.TemporaryDirectory() as name:
        circuit, noise = Path(name, "chain.stim"), Path(name, "device.toml")
        for path, text in zip((circuit, noise), chain(100)):
            path.write_text(text)
        for asked in ("rate", "rate --method series", "rate --method sample --shots 1e7 --workers 1"):
            uniform = command(f"{asked} -p 1e-3 --noise idle.Z=p --circuit", circuit)
            own = command(f"{asked} --circuit", circuit, "--noise-model", noise)
            against(f"{asked[:20]}, with rates on each of 100 qubits / uniform", uniform[0], "<= 3", own)


def _refusal_seconds(*arguments):
    def run():
        ran = subprocess.run(
            [sys.executable, "-m", "q1sym", *map(str, arguments)],
            capture_output=True,
            text=True,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (GIGABYTE, GIGABYTE)),
        )
        if ran.returncode != 2 or "out of memory" in ran.stderr:
            print(f"NOT REFUSED: {ran.stderr[-200:]}")

    return timed(run)


def refusals():
    imports = import_seconds()
    with tempfile.TemporaryDirectory() as name:
        for file, text in TOO_LARGE.items():
            Path(name, file).write_text(text())
        cases = {
            path.name: flags_for(path)
            for path in (*(Path(name, file) for file in TOO_LARGE), *INPUTS.glob("too_many_*"))
        }
        cases["length"] = ("rate", "--length", 2**20)
        cases["sweep"] = ("rate", "--length", 16, "--set", "g=1e-4:1e-2:1000,h=1e-4:1e-2:1000")
        for case, arguments in cases.items():
            against(
                f"refusing {case} in 1 GB / importing q1sym",
                imports,
                "<= 3",
                (_refusal_seconds(*arguments), 0),
            )


if __name__ == "__main__":
    run_groups(device, refusals)
