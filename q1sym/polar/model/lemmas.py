"""The paper's Lemmas 1 to 4 and its block success, as statements with cases that hold for every length."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import sympy

from q1sym.circuit.noise.models import Noise
from q1sym.circuit.paulis import LETTERS, PAULIS
from q1sym.polar.gadgets import DATA_RESET, KINDS, Gadget, Gadgets
from q1sym.polar.model.levels import Judged, level_class, seen_by
from q1sym.polar.model.stretches import GeneralModel, Stretch, product
from q1sym.polar.model.survey import smooth_by_name

ALWAYS = "always"
_BITS = (0, 1)
_BOTH = frozenset(_BITS)
_MIXES = {frozenset({0}): "only XX", frozenset({1}): "only ZZ", _BOTH: "XX and ZZ"}
_AFTER = {frozenset[int](): "k = j"} | {bits: f"{mix} after k" for bits, mix in _MIXES.items()}
_IN_BLOCK = {bits: f"{mix} in the block" for bits, mix in _MIXES.items()}
_NAMES = ("i", "j", "r", "m", "z", "q", "u", "t", "v", "p_x", "p_y", "p_z", "p_pre")

Chances = Mapping[tuple[str, str], sympy.Expr]
"""For each quantity and case, its formula."""


class Statement(NamedTuple):
    """In this `case`, the `quantity` `of` something is the `formula`."""

    lemma: str
    of: str
    quantity: str
    case: str
    formula: sympy.Expr


def free_symbols(names: Iterable[str], noise: Noise) -> dict[str, sympy.Symbol]:
    """A symbol for each name. Where the noise has taken the name, it is followed by a 0."""
    return {
        name: sympy.Symbol(
            next(free for count in itertools.count() if (free := name + "0" * count) not in noise.symbols)
        )
        for name in names
    }


class Lemmas:
    """The statements for some gadgets under some noise. `symbols` are the levels' and qubits' own."""

    def __init__(self, gadgets: Gadgets, noise: Noise) -> None:
        self.symbols = free_symbols(_NAMES, noise)
        self._model = GeneralModel(gadgets, noise, [self.symbols[name] for name in "utv"])

    def __iter__(self) -> Iterator[Statement]:
        yield from self._data_resets()
        yield from sorted(self._components(), key=lambda statement: statement.lemma)
        yield from self._errors()
        yield from self._incoming()
        yield from self._successes()

    def _gadgets(self, bits: Iterable[int]) -> frozenset[Gadget]:
        return frozenset(self._model.gadgets[bit] for bit in bits)

    def _chances(self, gadget: Gadget, cases: Mapping[frozenset[int], str]) -> list[tuple[Judged, Chances]]:
        """Each noisy component of a gadget, with its chances in each case of the levels that follow."""
        classes = (level_class(gadget, self._gadgets(bits), self._model.noise).components for bits in cases)
        found: list[tuple[Judged, Chances]] = []
        for in_cases in zip(*classes):
            rough = {("rough", case): one.rough for case, one in zip(cases.values(), in_cases)}
            smooth = {
                (f"smooth {error}", case): chance
                for case, one in zip(cases.values(), in_cases)
                for error, chance in smooth_by_name(one.smooth).items()
            }
            found.append((in_cases[0], rough | smooth))
        return found

    def _data_resets(self) -> Iterator[Statement]:
        for judged, chances in self._chances(DATA_RESET, _IN_BLOCK):
            for (quantity, formula), cases in _cases_by_formula(chances).items():
                yield Statement("1", judged.role.name, quantity, _either(cases, _IN_BLOCK.values()), formula)

    def _components(self) -> Iterator[Statement]:
        """What holds in both kinds of level is stated once."""
        xx, zz = (self._of_gadget(gadget) for gadget in self._model.gadgets)
        for key in xx | zz:
            of_levels = [own.get(key, {}) for own in (xx, zz)]
            by_formula = [_cases_by_formula(chances) for chances in of_levels]
            for quantity, formula in sorted(by_formula[0] | by_formula[1], key=lambda pair: pair[0]):
                cases = [own.get((quantity, formula), []) for own in by_formula]
                texts = [_either(own, _AFTER.values()) for own in cases]
                if cases[0] == cases[1]:
                    yield Statement(*key, quantity, texts[0], formula)
                    continue
                for kind, text in zip(KINDS, texts):
                    if text:
                        case = f"{kind} at k" + ("" if text == ALWAYS else f"; {text}")
                        yield Statement(*key, quantity, case, formula)

    def _of_gadget(self, gadget: Gadget) -> dict[tuple[str, str], Chances]:
        """The chances of each component. Those of one operation are told apart only if they differ."""
        alike: dict[tuple[str, str], list[tuple[Judged, Chances]]] = {}
        for judged, chances in self._chances(gadget, _AFTER):
            role = judged.role
            is_prepared_or_read = role.operation.kind in ("reset", "measure")
            key = ("2", role.name) if is_prepared_or_read else ("3", role.operation.name)
            alike.setdefault(key, []).append((judged, chances))
        found = {}
        for (lemma, name), members in alike.items():
            are_equal = all(chances == members[0][1] for _, chances in members)
            for judged, chances in members:
                found[lemma, name if are_equal else _place(judged, [one for one, _ in members])] = chances
        return found

    def _errors(self) -> Iterator[Statement]:
        i, r = self.symbols["i"], self.symbols["r"]
        bounds = {}
        for bit, kind in enumerate(KINDS):
            bounds[kind, "r = i"] = self._model.errors([Stretch((bit,), i)]).chances
            bounds[kind, "r < i"] = self._model.errors([Stretch((1 - bit,)), Stretch((bit,), r)]).chances
        for pauli in sorted(PAULIS, key=LETTERS.__getitem__):
            formulas = {case: chances[pauli] for case, chances in bounds.items()}
            for case, formula in _merged(formulas, lambda kind: f"{kind} at i"):
                yield Statement("4", "qubit after level i", str(self._chance_of(pauli)), case, formula)

    def _chance_of(self, pauli: int) -> sympy.Symbol:
        return self.symbols[f"p_{LETTERS[pauli].lower()}"]

    def _incoming(self) -> Iterator[Statement]:
        for bits, case in _IN_BLOCK.items():
            formula = sympy.Add(*map(self._chance_of, seen_by(self._gadgets(bits))))
            yield Statement("success", "incoming qubit", str(self.symbols["p_pre"]), case, formula)

    @property
    def qubits_differ(self) -> bool:
        """Whether a qubit's error depends on where it stood in its pairs."""
        histories = ([Stretch((1 - bit,)), Stretch((bit,), self.symbols["r"])] for bit in _BITS)
        return any(self._model.errors(levels).seconds for levels in histories)

    def _successes(self) -> Iterator[Statement]:
        i, j, m, z, q, p_pre = (self.symbols[name] for name in ("i", "j", "m", "z", "q", "p_pre"))
        of_inputs = (1 - p_pre) ** 2**j
        if self.qubits_differ:
            of_inputs = sympy.Product(1 - sympy.Function(p_pre.name)(q), (q, 0, 2**j - 1))
        for start, case in ((0, "i = 0"), (i, "i > 0")):
            formulas = {}
            for bit, kind in enumerate(KINDS):
                before = [Stretch((0,), j - start - m - 1 - z), Stretch((1,), z), Stretch((1 - bit,))]
                blocks = {
                    "m = j - i": [Stretch((bit,), j - start)],
                    "m < j - i": [*before, Stretch((bit,), m)],
                }
                for run, levels in blocks.items():
                    resets = [] if start else self._model.resets_pass(levels, 1)
                    powers = [*resets, *self._model.gadgets_pass(levels, sympy.S.One)]
                    own = sympy.Mul(
                        *(_to_the(factor, 2**j) for factor in sympy.Mul.make_args(product(powers)))
                    )
                    formulas[kind, run] = own * of_inputs if start else own
            for more, formula in _merged(formulas, lambda kind: f"{kind} at j"):
                text = case if more == ALWAYS else f"{case}; {more}"
                yield Statement("success", "block", "success", text, formula)


def _to_the(factor: sympy.Expr, times: sympy.Expr) -> sympy.Expr:
    """A power of a power of a probability, as one."""
    base, exponent = factor.as_base_exp()
    return base ** (exponent * times)


def _place(judged: Judged, among: Sequence[Judged]) -> str:
    """A component's name, with its step and its rank in that step as far as others share those."""
    role = judged.role
    named = [one.role for one in among if one.role.name == role.name]
    in_step = [other for other in named if other.step == role.step]
    step = f", step {role.step}" if named[1:] else ""
    return role.name + step + (f", number {in_step.index(role) + 1}" if in_step[1:] else "")


def _cases_by_formula(chances: Chances) -> dict[tuple[str, sympy.Expr], list[str]]:
    found: dict[tuple[str, sympy.Expr], list[str]] = {}
    for (quantity, case), formula in chances.items():
        found.setdefault((quantity, formula), []).append(case)
    return found


def _either(cases: Sequence[str], every: Iterable[str]) -> str:
    return ALWAYS if set(cases) == set(every) else " or ".join(cases)


def _merged(
    formulas: Mapping[tuple[str, str], sympy.Expr], of_kind: Callable[[str], str]
) -> Iterator[tuple[str, sympy.Expr]]:
    """Formulas by a level's kind and a run's length. A case names only what its formula depends on."""
    runs = list(dict.fromkeys(run for _, run in formulas))
    found: dict[str, sympy.Expr] = {}
    kinds_agree = all(len({formulas[kind, run] for kind in KINDS}) == 1 for run in runs)
    for (kind, run), formula in formulas.items():
        runs_agree = len({formulas[kind, other] for other in runs}) == 1
        found["; ".join([of_kind(kind)] * (not kinds_agree) + [run] * (not runs_agree)) or ALWAYS] = formula
    yield from found.items()
