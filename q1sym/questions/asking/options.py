"""Every option, once: the command line's flags, the functions' keywords and a study's keys."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from q1sym.base.errors import InputError
from q1sym.base.spelling import option

Options = Mapping[str, Any]


class Option(NamedTuple):
    """An option without a `value` is a switch. One with `many` may be repeated."""

    value: str
    help: str
    many: bool = False


CODE = {
    "length": Option("N", "Code length, a power of two. Several are a sweep, like 16,64."),
    "position": Option(
        "I", "Information position, from 1; shor; or best for this noise. Default: by convention."
    ),
    "state": Option("zero|plus", "Logical state. Default: zero."),
    "schedule": Option(
        "LEVELS", "Levels at which survivors regroup, like 2,4,6, or single. Default: every second."
    ),
    "factory_size": Option(
        "T", "What T states need without noise goes in. Also for --stages, and as a list. Default: unbounded."
    ),
    "skip_leading_zz": Option("", "Leave out the ZZ levels at the start, and show what that changes."),
}
READING = {
    "scale": Option("RATE", "Read this rate of the file as p, and its others in proportion."),
    "file_noise": Option("add|replace", "What --noise does to a file that has noise of its own."),
    "postselect": Option(
        "LIST",
        "What to post-select: all, none, marked, or like 0-5,7,L1. "
        "Default: all or, with --decoder and no --code, marked.",
    ),
    "drop_readout": Option("COUNT", "Drop the last COUNT measurements, a final readout of the data."),
    "qubits": Option("LIST", "The output qubits, like 0-6. Default: those left unmeasured."),
    "ignore_tags": Option(
        "", "Analyse what Stim would run: ignore tags for T gates, rotations, loss and leakage."
    ),
    "native": Option("GATES", "Defined OpenQASM gates that are one noisy gate each, like ecr."),
    "noiseless": Option("TAGS", "Operations with one of these tags get no noise from the model."),
    "flags": Option("LIST", "Measure these qubits at the end, in Z or X, like 4,7:x."),
    "timing": Option("early|late", "Without TICKs, each gate runs as early (default) or as late as it can."),
}
FILE = {
    "circuit": Option("FILE", "A Stim or OpenQASM file, in place of a Q1 code."),
    "stages": Option("FILE", "A TOML file of stages, in place of a Q1 code."),
    **READING,
}
NOISE = {
    "noise": Option(
        "KEY=RATE",
        "Like measure=5*p,idle.Z=p/10. Keys: reset, gate, gate1, gate2, measure, idle, idle_measure, bias, "
        "idle_wait, idle_round.",
        True,
    ),
    "noise_model": Option("NAME|FILE", "paper (default), si1000, or a device's noise file."),
    "p": Option("VALUES", "Values of p, like 1e-3,3e-4 or 1e-4:1e-2:9. Without it, the formula.", True),
    "set": Option("NAME=VALUE", "Values of another symbol, like g=1e-3, g=1e-4,1e-3 or g=1e-4:1e-2:5.", True),
}
SAMPLING = {
    "shots": Option("COUNT", "Attempts, factory runs, states or rounds in all, saved ones included."),
    "relative_error": Option(
        "R", "Stop at this relative half-width of the 95% interval. Default: 0.05, under a cap."
    ),
    "seed": Option("SEED", "One seed gives one result. Default: a fresh one, which is shown."),
    "workers": Option("COUNT", "Processes, or threads of an exact sum. Default: one for each core."),
    "save": Option("FILE", "Append counts to this sinter CSV file, and resume from it."),
    "scheduler": Option("ADDRESS", "Send the batches, or an exact sum's slices, to this Dask scheduler."),
}
MEMORY = {
    "max_memory": Option(
        "GB", "For the tables of an exact sum and its decoder, which are sliced or refused. Default: 3."
    )
}
_DIGITS = {"digits": Option("D", "Significant digits, all of them right. Default: 6.")}
_ANY = CODE | FILE | NOISE
_FORMULA = _DIGITS | {
    "order": Option("K", "A series' order (default 3); for other formulas, show the terms up to it."),
    "expand": Option("", "Multiply the formula out."),
    **MEMORY,
}
_METHOD = {"method": Option("NAME", "exact, series, sample or, for a Q1 code, model.")}
FAILURE = {
    "code": Option("FILE", "Decode the output by these stabilizers, read ideally. For a Q1 code: own."),
    "subsystem": Option("", "The code's rows are the gauge generators of a subsystem code."),
    "decoder": Option("NAME", "likeliest, lookup, discard, pymatching, or any of sinter's decoders."),
    "decoder_p": Option("P", "Build the decoder for this p. Default: for each p that is asked."),
    "random_observables": Option("", "Count the flips of observables that are random without noise, too."),
    "round": Option("steane", "The failure of one round of error correction with this preparation."),
    "plus": Option("FILE", "The circuit or stages of the round's other state. Default: the dual circuit."),
}
_LOGICAL_METHOD = {
    "method": Option("NAME", "exact, rare, series or sample. For a Q1 code's round also model.")
}

COMMANDS: Mapping[str, tuple[str, Mapping[str, Option]]] = {
    "rate": (
        "How often the preparation succeeds.",
        _ANY
        | _METHOD
        | _FORMULA
        | {"budget": Option("", "Add shares of the discards, and derivatives.")}
        | {"outcome": Option("BITS", "Accept only these results too, random or not: like 01 or m0=0,m2=1.")}
        | SAMPLING,
    ),
    "residual": (
        "The error left on an accepted state, per qubit.",
        _ANY
        | _METHOD
        | _FORMULA
        | {"by_qubit": Option("", "Add the chance that the error lies on each qubit.")}
        | SAMPLING,
    ),
    "logical": (
        "The logical error rate: of a Steane round, or of an accepted run of a circuit.",
        _ANY
        | _LOGICAL_METHOD
        | FAILURE
        | {
            "list": Option("", "List up to 10,000 smallest sets of faults, not 5."),
            "budget": Option("", "Add each component's share of the logical rate, and of the discards."),
            "curve": Option(
                "", "Add the logical rate against the discards, if unsure syndromes are rejected."
            ),
        }
        | _FORMULA
        | SAMPLING,
    ),
    "threshold": (
        "Each p at which the logical error rate is p, or a target.",
        {name: entry for name, entry in _ANY.items() if name != "p"}
        | _LOGICAL_METHOD
        | FAILURE
        | {"target": Option("RATE", "The logical error rate to reach. Default: p itself.")}
        | {name: entry for name, entry in _FORMULA.items() if name != "expand"}
        | SAMPLING,
    ),
    "cost": (
        "Gates, measurements, time and attempts per accepted state.",
        _ANY | _METHOD | _FORMULA | SAMPLING,
    ),
    "faults": (
        "Each class of component: count, rough probability and smooth channel.",
        _ANY
        | _DIGITS
        | {
            "block": Option("I,J", "One block of levels, in place of the schedule's."),
            "list": Option("", "List every component, with its number."),
            "fault": Option("NUMBER:FAULT", "Follow one fault, like 20:XZ or 31:flip."),
        },
    ),
    "tolerance": (
        "How many faults the preparation tolerates, and a witness if it fails.",
        _ANY
        | {
            "order": Option("T", "The most faults to try. Default: 2."),
            "whole": Option("", "Weigh a CSS state's X and Z errors together."),
            "export_witness": Option("FILE", "Write a Stim circuit with just the witness's faults."),
        },
    ),
    "design": (
        "The cheapest Q1 codes and factories that reach a logical error rate.",
        {name: entry for name, entry in CODE.items() if name != "state"}
        | NOISE
        | _DIGITS
        | {
            "target": Option("RATE", "The logical error rate to reach, like 1e-11."),
            "max_length": Option("N", "The longest code to try. Default: 1024."),
            "max_qubits": Option("COUNT", "The qubits that both factories together may use."),
            "share": Option("S", "Size factories to reach this share of the unbounded rate. Default: 0.9."),
            "regroup_steps": Option("K", "Idle steps charged for each regrouping. Default: 1."),
        },
    ),
    "export": ("The noisy single-attempt circuit with its detectors, in Stim's format.", _ANY),
}


def given(options: Options, names: Any) -> dict[str, Any]:
    """Those of the named options that have a value."""
    return {
        name: options[name] for name in names if options.get(name) is not None and options[name] is not False
    }


def refuse_given(options: Options, names: Any, reason: str) -> None:
    """Refuse any of the named options."""
    for name in given(options, names):
        raise InputError(f"{option(name)} {reason}")


def stated(command: str, keywords: Options) -> dict[str, Any]:
    """The options of a call that have a value. A switch must be true or false."""
    known = COMMANDS[command][1]
    options = given(keywords, known)
    for name, value in options.items():
        if not known[name].value and value not in (True, False):
            raise InputError(f"{name} is a switch, so it must be true or false.")
    return options
