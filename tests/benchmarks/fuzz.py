"""Ten minutes of damaged input for each reader. Run it with `make fuzz`; words after it pick readers."""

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

SECONDS = 600
SECONDS_A_CASE = 10
MEMORY = 3 * 2**30


def _too_slow(*_):
    raise TimeoutError


def fuzz(reader, folder):
    """Print the first seed of each kind of finding, and return how many kinds there are."""
    counts, findings, end = Counter(), set(), time.monotonic() + SECONDS
    for seed in itertools.takewhile(lambda _: time.monotonic() < end, itertools.count()):
        signal.alarm(SECONDS_A_CASE)
        faulthandler.dump_traceback_later(6 * SECONDS_A_CASE, exit=True)  # No signal stops a library's loop.
        try:
            counts["read" if is_read(reader, seed, folder) else "refused"] += 1
        except Exception as error:
            own = [frame for frame in traceback.extract_tb(error.__traceback__) if "q1sym" in frame.filename]
            finding = f"{type(error).__name__} in {Path(own[-1].filename).name}:{own[-1].name}"
            if finding not in findings:
                print(f"{reader}, seed {seed}: {finding}: {str(error)[:100]}", flush=True)
            findings.add(finding)
        signal.alarm(0)
    print(
        f"{reader}: {counts['read']} read, {counts['refused']} refused, {len(findings)} findings", flush=True
    )
    return len(findings)


if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
    signal.signal(signal.SIGALRM, _too_slow)
    with tempfile.TemporaryDirectory() as name:
        prepare(Path(name))
        sys.exit(sum(fuzz(reader, Path(name)) for reader in sys.argv[1:] or READERS))
