"""Stages as users declare them: in Python, or in a TOML file."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import networkx as nx

from q1sym.base.errors import InputError, LimitError, one_of, quoted, whole_number
from q1sym.base.files import read_toml, require_format

if TYPE_CHECKING:
    from q1sym.formats.sources import Written

FORMAT = 1
MAX_STAGES = 200
MAX_TRIES = 1000


@dataclass(frozen=True, eq=False)
class Branch:
    """A circuit that runs on a stage's qubits `when` some of its detectors have these values.

    Its own detectors are numbered on from those before it, and are post-selected unless `postselect` says
    otherwise. Of several branches, the first that holds is run.

    >>> Branch({"D0": 1}, "again.stim").fired
    {0: True}
    """

    when: Mapping[str | int, int]
    circuit: "Written"
    _: KW_ONLY
    postselect: str | Iterable[int] | None = None
    branches: Sequence["Branch"] = ()

    def __post_init__(self) -> None:
        if not isinstance(self.when, Mapping) or not self.when:
            raise InputError(
                f"a branch's when is {quoted(self.when)}, but must give detectors' values. Write it like "
                f"{{D0 = 1}}."
            )
        if len(self.fired) < len(self.when):
            raise InputError(f"a branch's when is {quoted(self.when)}, but may name each detector once.")
        object.__setattr__(self, "branches", _checked_branches(self.branches))

    @property
    def fired(self) -> dict[int, bool]:
        """Whether each detector that it names must fire."""
        found = {}
        for name, value in self.when.items():
            number = re.fullmatch(r"D?([0-9]{1,9})", str(name), re.IGNORECASE)
            if not number or not isinstance(value, int) or value not in (0, 1):
                raise InputError(
                    f"a branch's when holds {quoted(name)} = {quoted(value)}, but each entry is a detector "
                    f"and 0 or 1. Write it like D0 = 1."
                )
            found[int(number[1])] = bool(value)
        return found


def _checked_branches(branches: Any) -> tuple[Branch, ...]:
    if not isinstance(branches, list | tuple) or not all(isinstance(branch, Branch) for branch in branches):
        raise InputError(
            f"branches is {quoted(branches)}, but must be a list. Make each entry with q.Branch."
        )
    return tuple(branches)


@dataclass(frozen=True, eq=False)
class Stage:
    """A circuit with its checks, run on fresh accepted copies of the outputs of its `inputs`.

    Those outputs, in order, are the circuit's qubits 0, 1, ...; its other qubits start in |0>. An input is
    a Stage or, in a list of stages, the name of one. One of the `branches` may follow the circuit. After
    `tries` rejected attempts the stage gives up. The other keywords are those of a circuit file.

    >>> import stim
    >>> half = Stage("half", stim.Circuit("R 0"))
    >>> Stage("pair", stim.Circuit("CX 0 1\\nM 1"), inputs=[half, half])
    Stage('pair', inputs=['half', 'half'])
    """

    name: str
    circuit: "Written | nx.DiGraph"
    inputs: "Sequence[Stage | str]" = ()
    _: KW_ONLY
    postselect: str | Iterable[int] | None = None
    qubits: str | Iterable[int] | None = None
    drop_readout: int | None = None
    scale: str | float | None = None
    file_noise: str | None = None
    ignore_tags: bool = False
    branches: Sequence[Branch] = ()
    tries: int | None = None
    native: str | Iterable[str] | None = None
    noiseless: str | Iterable[str] | None = None
    flags: str | Iterable[int | str] | None = None
    timing: str | None = None
    leaked_gates: str | None = None
    lost_reads: int | str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(
                f"a stage's name is {quoted(self.name)}, but must be text. Write it like 'left'."
            )
        is_list = isinstance(self.inputs, list | tuple)
        if not is_list or not all(isinstance(entry, Stage | str) for entry in self.inputs):
            raise InputError(
                f"stage {quoted(self.name)}: inputs is {quoted(self.inputs)}, but must be a list of stages. "
                "Write it like ['a', 'b']."
            )
        if not isinstance(self.ignore_tags, bool):
            raise InputError(
                f"stage {quoted(self.name)}: ignore_tags is a switch, so it must be true or false."
            )
        object.__setattr__(self, "inputs", tuple(self.inputs))
        object.__setattr__(self, "branches", _checked_branches(self.branches))
        if self.tries is not None:
            tries = whole_number(f"stage {quoted(self.name)}: tries", self.tries, 1, MAX_TRIES)
            object.__setattr__(self, "tries", tries)

    def __repr__(self) -> str:
        return f"Stage({self.name!r}, inputs={self.input_names})"

    @property
    def input_names(self) -> list[str]:
        """The name of each input."""
        return [entry if isinstance(entry, str) else entry.name for entry in self.inputs]


def read_stages(path: Path) -> list[Stage]:
    """The stages of a file, in its order. Their paths are relative to it."""
    top = read_toml(path, "the stage file")
    try:
        return _stages(top, path.parent)
    except InputError as error:
        raise type(error)(f"{path.name}: {error}") from None


def _stages(top: Mapping[str, Any], folder: Path) -> list[Stage]:
    require_format(top, FORMAT)
    for key in top:
        one_of("key", key, ("format", "stage"))
    entries = top.get("stage")
    if not entries or not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise InputError("it has no list of stages. Start each with [[stage]], in double brackets.")
    return [_stage(entry, number, folder) for number, entry in enumerate(entries, 1)]


def _stage(entry: Mapping[str, Any], number: int, folder: Path) -> Stage:
    name = entry.get("name", f"stage {number}")
    return Stage(**{**_keywords(f"stage {quoted(name)}", entry, Stage, folder), "name": name})


def _keywords(where: str, entry: Mapping[str, Any], kind: type, folder: Path) -> dict[str, Any]:
    """A table of the file as the keywords of a Stage or a Branch."""
    known = ["branch" if field.name == "branches" else field.name for field in fields(kind)]
    for key in entry:
        one_of(f"{where}: key", key, known)
    keywords = dict(entry)
    circuit, branches = entry.get("circuit"), keywords.pop("branch", [])
    if not isinstance(circuit, str) or "\0" in circuit:
        raise InputError(f'{where} names no circuit file. Add one, as in circuit = "check.stim".')
    if not isinstance(branches, list) or not all(isinstance(branch, dict) for branch in branches):
        raise InputError(f"{where}: start each branch with [[stage.branch]], in double brackets.")
    tables = [
        _keywords(f"{where}, a branch", {"when": None, **branch}, Branch, folder) for branch in branches
    ]
    try:
        return keywords | {"circuit": folder / circuit, "branches": [Branch(**table) for table in tables]}
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def _by_name(listed: Sequence[Stage]) -> dict[str, Stage]:
    """The listed stages, and those that they hold as inputs. Equal declarations may share a name."""
    found: dict[str, Stage] = {}
    waiting = list(reversed(listed))
    while waiting:
        stage = waiting.pop()
        if not isinstance(stage, Stage):
            raise InputError(f"{quoted(stage)} is no stage. Declare it like Stage('a', circuit).")
        if found.setdefault(stage.name, stage) is not stage:
            raise InputError(f"two stages are named {quoted(stage.name)}. Give each its own name.")
        if len(found) > MAX_STAGES:
            raise LimitError(f"the protocol has more than the limit of {MAX_STAGES} stages. Merge some.")
        suppliers = {id(entry): entry for entry in stage.inputs if isinstance(entry, Stage)}.values()
        waiting += [supplier for supplier in suppliers if found.get(supplier.name) is not supplier]
    return found


def in_order(listed: Sequence[Stage]) -> tuple[list[Stage], list[str]]:
    """The stages that the last one needs, suppliers first and with names as inputs; and the others' names."""
    if not listed:
        raise InputError("the list of stages is empty. Give at least one.")
    stages = _by_name(listed)
    needs = nx.DiGraph()
    needs.add_nodes_from(stages)
    for stage in stages.values():
        for name in stage.input_names:
            needs.add_edge(stage.name, one_of(f"stage {quoted(stage.name)}: the input", name, stages))
    for cycle in nx.simple_cycles(needs):
        path = " -> ".join([*cycle, cycle[0]])
        raise InputError(
            f"stage {quoted(cycle[0])} needs its own output ({path}). Take inputs from earlier stages."
        )
    needed = [stages[name] for name in nx.dfs_postorder_nodes(needs, listed[-1].name)]
    unused = [name for name, stage in stages.items() if stage not in needed]
    return [replace(stage, inputs=stage.input_names) for stage in needed], unused
