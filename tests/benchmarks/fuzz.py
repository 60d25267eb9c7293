"""Damaged input for each reader, or for those that are named. `make fuzz` gives each ten minutes."""

import argparse
import faulthandler
import itertools
import resource
import signal
import sys
import tempfile
import time
import traceback
from collections import Counter
from pathlib import Path

from tests.fuzzing import READERS, is_read, prepare

SECONDS_A_CASE = 10
SECONDS_UNTIL_STUCK = 1200
"""On the clock, for a loop in a library, which no signal stops."""
MEMORY = 3 * 2**30


def _too_slow(*_):
    raise TimeoutError


def fuzz(reader, folder, seconds, first_seed):
    """Print the first seed of each kind of finding, and return how many kinds there are."""
    counts, findings, end = Counter(), set(), time.process_time() + seconds
    for seed in itertools.takewhile(lambda _: time.process_time() < end, itertools.count(first_seed)):
        signal.setitimer(signal.ITIMER_PROF, SECONDS_A_CASE)
        faulthandler.dump_traceback_later(SECONDS_UNTIL_STUCK, exit=True)
        try:
            counts["read" if is_read(reader, seed, folder) else "refused"] += 1
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            *_, last = [frames[0], *(frame for frame in frames if "q1sym" in frame.filename)]
            finding = f"{type(error).__name__} in {Path(last.filename).name}:{last.name}"
            if finding not in findings:
                print(f"{reader}, seed {seed}: {finding}: {str(error)[:100]}", flush=True)
            findings.add(finding)
        signal.setitimer(signal.ITIMER_PROF, 0)
    print(
        f"{reader}: {counts['read']} read, {counts['refused']} refused, {len(findings)} findings", flush=True
    )
    return len(findings)


def _arguments():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("readers", nargs="*", help=f"any of {', '.join(READERS)}")
    parser.add_argument("--seconds", type=float, default=600, help="CPU time for each reader")
    parser.add_argument("--seed", type=int, default=0, help="that of the first case")
    arguments = parser.parse_args()
    if unknown := set(arguments.readers) - READERS.keys():
        parser.error(f"there is no reader {min(unknown)}")
    return arguments


if __name__ == "__main__":
    asked = _arguments()
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
    signal.signal(signal.SIGPROF, _too_slow)
    with tempfile.TemporaryDirectory() as name:
        prepare(Path(name))
        sys.exit(
            sum(fuzz(reader, Path(name), asked.seconds, asked.seed) for reader in asked.readers or READERS)
        )
