"""Statements for every length, against the imports that any question needs."""

from tests.benchmarks.timing import against, command, import_seconds, run_groups
from tests.helpers import INPUTS


def lemmas():
    imports, flagged = import_seconds(), INPUTS / "gadgets" / "zz_flagged.stim"
    against("lemmas / importing q1sym", imports, "<= 5", command("lemmas"))
    with_flag = command("lemmas --noise idle=p/10,bias=eta --zz-gadget", flagged)
    against("lemmas with a flag, idling and bias / importing q1sym", imports, "<= 5", with_flag)
    against("Shor-Q1's rate in N / importing q1sym", imports, "", command("rate --length N --position shor"))


if __name__ == "__main__":
    run_groups(lemmas)
