"""Seeded damage to valid input. A reader must answer it, or refuse it with a message."""

import contextlib
import functools
import random
import re
import shutil

import q1sym as q
from q1sym.base.algebra.expressions import expression
from q1sym.base.numbers import probabilities
from q1sym.estimate.sample.saving.saved import SavedCounts
from q1sym.formats.files.codes import read_code
from q1sym.protocol.queries.loops import has_loops
from q1sym.questions.asking.subject import read_subject
from q1sym.questions.export import export_text
from q1sym.reporting.study.planning import plan_study
from q1sym.reporting.study.reading import read_study
from tests.helpers import INPUTS, PROTOCOLS, ROOT

_STEANE = PROTOCOLS / "steane"
_OWN = INPUTS / "fuzz"
"""Samples that are written to hold every construct."""
_RELEASED = ROOT / "tests" / "estimate" / "sample" / "released" / "first"
_TOKEN = re.compile(rb"[A-Za-z_]+|[0-9.]+|\s|.", re.DOTALL)
_KINDS = [re.compile(kind) for kind in (rb".*\n", rb".*\n", rb"[A-Za-z_]+", rb"[0-9.]+", rb"[-+*/^&|<>=!~]+")]
_ODD = [
    *[
        "0",
        "1",
        "-1",
        "2",
        "7",
        "0.5",
        "1.5",
        "1e999",
        "1e-999",
        "99999999999999999999",
        "16777216",
        "nan",
        "inf",
        "true",
        "false",
        "pi",
        "p",
        "g",
        "1/0",
    ],
    *[
        "[]",
        "{}",
        "[[]]",
        "[1,2]",
        "{a=1}",
        "(",
        ")",
        "[",
        "]",
        "{",
        "}",
        ",",
        ";",
        ":",
        "=",
        ".",
        "*",
        "**",
        "!",
        "#",
        "//",
        "\\",
        "''",
        '""',
        '"x"',
        "٣",
        "²",
        "µ",
        "\x00",
        "1979-05-27",
    ],
    *"\n\t ",
]
_LARGE = ("long_memory", "too_many")


def _circuit(path):
    subject = read_subject(path, {})
    values, size = {"p": "1e-3"} if subject.noise.symbols else {}, len(subject.graph.components)
    if subject.protocol.has_branches or has_loops(subject.protocol):
        if size * subject.protocol.product.history_count < 200:
            q.rate(path, method="exact", **values)
    elif size < 200:
        q.export(path, **values)


def _hardware(path):
    """A file with leakage must be told what it means."""
    meaning = random.Random(path.read_bytes()).choice(["depolarize", "depolarize", "skip"])
    subject = read_subject(path, {"leaked_gates": meaning} if b"LEAKAGE" in path.read_bytes() else {})
    if len(subject.graph.components) < 200:
        read_subject(export_text(subject.written or subject), {})


def _subject(path):
    read_subject(path, {})


def _noise(path):
    circuit = random.Random(path.read_bytes()).choice([_STEANE / "zero.stim", INPUTS / "delay.qasm"])
    q.rate(circuit, noise_model=path, p="1e-3")


def _options(path):
    text = path.read_text(errors="replace")
    for read in (
        lambda: expression("rate", text),
        lambda: probabilities(text),
        lambda: q.Noise.from_model("paper", text),
        *(
            functools.partial(read_subject, INPUTS / "partly_decoded.stim", {key: text})
            for key in ("postselect", "flags", "qubits", "outcome", "set")
        ),
    ):
        with contextlib.suppress(q.InputError):
            return read()
    raise q.InputError("no option takes it")


def _files(*patterns, folder=INPUTS):
    return [
        path
        for pattern in patterns
        for path in sorted(folder.glob(pattern))
        if not path.name.startswith(_LARGE)
    ]


READERS = {
    "stim": (_circuit, [*_files("*.stim"), _OWN / "dialect.stim"]),
    "hardware": (
        _hardware,
        [
            *_files("leaky.stim", "lossy.stim", "coherent.stim", "select.stim"),
            *_files("noise_*.stim", folder=_OWN),
        ],
    ),
    "qasm": (_circuit, [*_files("*.qasm"), *_files("*.qasm", folder=_OWN) * 5]),
    "dem": (_subject, [INPUTS / "model.dem", _OWN / "blocks.dem"]),
    "crumble": (_circuit, [INPUTS / "crumble.url", _OWN / "repeat.url"]),
    "code": (
        lambda path: read_code(path, range(7)),
        [*_files("hamming*", "steane_14x7.alist", "*.txt"), _STEANE / "code.txt"],
    ),
    "noise": (_noise, [INPUTS / "device.toml", _OWN / "device.toml"]),
    "stages": (
        _subject,
        [_STEANE / "second_chance.toml", _OWN / "stages.toml"],
    ),
    "study": (
        lambda path: plan_study(read_study(path)),
        [_OWN / "study.toml", *_files("two_noises.toml", "claim*.toml")],
    ),
    "counts": (SavedCounts, _files("*.csv", folder=_RELEASED)),
    "options": (_options, _files("*.txt", folder=_OWN)),
}


def damaged(data, donor, draw):
    """The data with a few tokens or bytes changed, lost, repeated, or taken from the donor."""
    tokens = _TOKEN.findall(data)
    for _ in range(draw.choice([1, 1, 2, 3, 6])):
        start = draw.randrange(len(tokens) + 1)
        end = start + draw.choice([0, 1, 1, 1, 3, 12])
        borrowed = _TOKEN.findall(donor)
        taken = draw.randrange(len(borrowed))
        tokens[start:end] = draw.choice(
            [
                [],
                [draw.choice(_ODD).encode()],
                [draw.choice(_ODD).encode()],
                [draw.randbytes(1)],
                tokens[start:end] * draw.choice([2, 2, 50]),
                borrowed[taken : taken + draw.choice([1, 1, 20])],
            ]
        )
    return b"".join(tokens)


def reworded(data, donor, draw):
    """The data with a few lines, words or numbers in the place of others, which often keeps it valid."""
    for _ in range(draw.choice([1, 1, 2, 4])):
        pattern = draw.choice(_KINDS)
        places, others = list(pattern.finditer(data)), pattern.findall(draw.choice([data, data, donor]))
        if places and others:
            start, end = draw.choice(places).span()
            data = data[:start] + draw.choice(others) + data[draw.choice([start, end, end, end]) :]
    return data


def prepare(folder):
    """Put in a folder the files that the samples name."""
    for path in (*_STEANE.iterdir(), INPUTS / "body.inc", INPUTS / "one_flip.stim", INPUTS / "device.toml"):
        shutil.copy(path, folder)


def is_read(reader, seed, folder):
    """Whether one damaged sample is accepted. Any error but a refusal is raised."""
    read, samples = READERS[reader]
    draw = random.Random(seed)
    sample = draw.choice(samples)
    path = folder / f"damaged{sample.suffix}"
    change = draw.choice([damaged, reworded])
    path.write_bytes(change(sample.read_bytes(), draw.choice(samples).read_bytes(), draw))
    try:
        read(path)
    except q.InputError:
        return False
    return True
