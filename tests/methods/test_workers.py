"""Worker processes on this machine."""

import os
import sys
import time

from q1sym.methods.processes import pool


def test_a_worker_that_keeps_much_memory_is_not_replaced():
    def keep_memory():
        sys.modules["q1sym"].kept = b"1" * 400_000_000
        time.sleep(1.1)  # loky looks once a second.
        return os.getpid()

    def release_memory():
        vars(sys.modules["q1sym"]).pop("kept", None)
        return os.getpid()

    with pool(1) as executor:
        assert executor.submit(keep_memory).result() == executor.submit(release_memory).result()
