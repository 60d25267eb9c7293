"""The true value of each quantity, from the interpreter's endings. Keys are those of `key`."""

import functools
import itertools
import math
from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

from tests.reference.interpreter import endings, noiseless
from tests.reference.model_decoder import BY_MODEL, likely_guesses
from tests.reference.protocol import Kind, detectors_of, members
from tests.reference.states import (
    Runs,
    chance_of,
    conjugated,
    css_parts,
    overlap,
    pauli,
    pauli_strings,
    stabilizers,
    syndrome_of,
    weight,
)
from tests.reference.timing import timed

_POSSIBLE = 1e-6
"""A count of ways that is not rounding."""


class Between(NamedTuple):
    """A truth of which only bounds are known."""

    low: float
    high: float


def key(quantity, **labels):
    return (quantity, *sorted(labels.items()))


class Answers:
    """With `counts_faults`, the states weigh the ways for an ending to come about, and not its chance."""

    def __init__(self, protocol, counts_faults=False):
        self.protocol, self.product = protocol, protocol.product
        self.endings, self.passing, outputs = {}, {}, {}
        for stage in protocol.stages:
            supplies = [outputs[supplier] for supplier in stage.inputs]
            self.endings[stage] = endings(stage, protocol.noise, supplies, counts_faults)
            passing = sum(chance_of(one.state) for one in self.endings[stage] if not one.failed)
            self.passing[stage] = 1 if counts_faults else passing
            pairs = [
                (
                    ending.record._replace(results=0, earlier=ending.seen if protocol.decoder else ()),
                    ending.state,
                )
                for ending in self._accepted(stage)
            ]
            outputs[stage] = Runs(len(stage.outputs), pairs)
        self.supply = outputs[self.product]
        self.output = sum(state for _, state in self.supply)

    def _accepted(self, stage):
        """The accepted endings, with chances that add up to 1."""
        passed = [ending for ending in self.endings[stage] if not ending.failed]
        return [ending._replace(state=ending.state / self.passing[stage]) for ending in passed]

    # Rates and costs

    def _supplied(self, stage):
        return math.prod(self._delivery(supplier) for supplier in stage.inputs)

    def _success(self, stage):
        return self._supplied(stage) * self.passing[stage]

    def _delivery(self, stage):
        return 1 - (1 - self._success(stage)) ** stage.tries if stage.tries else 1

    def single_attempt(self, stage):
        return self.passing[stage] * math.prod(map(self.single_attempt, stage.inputs))

    def _request(self, stage, attempts):
        """The mean attempts at each stage, for one request of a state."""
        own = self._delivery(stage) / self._success(stage)
        attempts[stage] += own
        for supplier in stage.inputs:
            for needed, count in self._request(supplier, Counter()).items():
                attempts[needed] += own * count
        return attempts

    def _factory(self, stage, size, attempts):
        """The chance of each list of answers to requests: True for a state, False for an empty one.

        It adds to `attempts` the mean number that each stage makes, and the mean number that it starts.
        """
        supplied = {(True,) * size: 1}
        for supplier, copies in Counter(stage.inputs).items():
            supply = self._factory(supplier, size * copies, attempts)
            pairs, supplied = itertools.product(supplied.items(), supply.items()), Counter()
            for (ready, chance), (answers, other) in pairs:
                groups = zip(*[iter(answers)] * copies)
                supplied[tuple(one and all(group) for one, group in zip(ready, groups))] += chance * other
        answered = Counter()
        for ready, chance in supplied.items():
            attempts[stage] += chance * np.array([len(ready), sum(ready)])
            for answers, other in _served(ready, self.passing[stage], stage.tries).items():
                answered[answers] += chance * other
        return answered

    @functools.cached_property
    def _attempts(self):
        """The mean attempts at each stage for each product: all, and those that have their inputs."""
        if self.protocol.factory_size:
            answered = self._factory(self.product, self.protocol.factory_size, attempts := Counter())
            products = sum(sum(answers) * chance for answers, chance in answered.items())
        else:
            made, products = self._request(self.product, Counter()), self._delivery(self.product)
            attempts = {stage: count * np.array([1, self._supplied(stage)]) for stage, count in made.items()}
        return {stage: counts / products for stage, counts in attempts.items()}

    def rate(self):
        def needed(stage):
            return sum(map(needed, stage.inputs)) or 1

        taken = sum(made for stage, (made, _) in self._attempts.items() if not stage.inputs)
        found = {key("rate"): needed(self.product) / taken}
        found[key("single_attempt_rate")] = self.single_attempt(self.product)
        for stage in self.protocol.stages:
            found[key("block_success", block=stage.name)] = self._success(stage)
            found[key("delivery", block=stage.name)] = self._delivery(stage)
        return found | {key("noiseless_rate"): _noiseless_rate(self.product)}

    def outcome(self):
        wanted = self.protocol.outcome
        chance = sum(
            chance_of(ending.state)
            for ending in self.endings[self.product]
            if all(ending.results >> number & 1 == bit for number, bit in wanted.items())
            and all(set(members(check.parity)) <= set(wanted) for check in ending.failed)
        )
        return {key("rate"): chance}

    def firing(self):
        """For stages without branches. A file without detectors is written with an empty one."""
        found = Counter()
        for stage in self.protocol.stages:
            of_stage = {"stage": stage.name} if self.product.inputs else {}
            for ending in self.endings[stage]:
                for number, fired in enumerate(noiseless(stage).fired(ending.path, ending.results) or [0]):
                    found[key("firing_rate", detector=f"D{number}", **of_stage)] += fired * chance_of(
                        ending.state
                    )
        return dict(found)

    def cost(self):
        found = Counter()
        for stage, (made, started) in self._attempts.items():
            found[key("attempts", block=stage.name)] = made
            for ending in self.endings[stage]:
                for name, amount in _spent(stage, ending).items():
                    found[key(name)] += started * chance_of(ending.state) * amount
        return dict(found)

    # The output's errors

    @functools.cached_property
    def _group(self):
        return stabilizers(noiseless(self.product).output)

    @functools.cached_property
    def _classes(self):
        """One error for each syndrome of the noiseless output."""
        return {syndrome_of(error, self._group): error for error in pauli_strings(len(self.product.outputs))}

    def _errors(self, state):
        ideal = noiseless(self.product).output
        return {error: overlap(conjugated(ideal, error), state) for error in self._classes.values()}

    def residual(self):
        size, found = len(self.product.outputs), Counter()
        found[key("infidelity")] = 1 - overlap(noiseless(self.product).output, self.output)
        if not self.product.is_clifford:
            return dict(found)
        for side, alphabet, watching in _sides(self._group):
            for error, chance in self._errors(self.output).items():
                forms = lightest(error, alphabet, watching)
                found[key("residual" if side == "whole" else f"residual_{side}")] += (
                    chance * weight(forms[0]) / size
                )
                for count in range(size + 1):
                    found[key("weight_probability", side=side, weight=count)] += chance * (
                        count == weight(forms[0])
                    )
                for place, qubit in enumerate(self.product.outputs):
                    share = np.mean([form[place] != "I" for form in forms])
                    found[key("residual_by_qubit", side=side, qubit=qubit)] += chance * share
        return dict(found)

    def _ideal_decoding_fails(self, error):
        sides = _sides(self.protocol.code)
        choices = itertools.product(*(lightest(error, alphabet, checks) for _, alphabet, checks in sides))
        left = [
            np.sum([syndrome_of(part, self._group) for part in (error, *parts)], axis=0) for parts in choices
        ]
        return np.mean([any(flips % 2) for flips in left])

    # Logical rates

    def logical(self):
        code, decoder = self.protocol.code, self.protocol.decoder
        if code and len(self._group) < len(self.output):
            return self._decoded_infidelity()
        if code and not decoder:
            errors = self._errors(self.output).items()
            return {
                key("logical"): sum(chance * self._ideal_decoding_fails(error) for error, chance in errors)
            }
        table = self._table()
        if decoder == "discard":
            table = {
                view: row for view, row in table.items() if not any(unchecked_bits(*view, with_tested=False))
            }
        total = sum(row.total() for row in table.values())
        least, most = Counter(), Counter()
        for view, row in table.items():
            options = [_failures(row, guesses) for guesses in self._guesses(view, row)]
            for name in options[0]:
                least[name] += min(option[name] for option in options) / total
                most[name] += max(option[name] for option in options) / total
        found = {name: Between(least[name], most[name]) for name in least}
        return found | {key("kept"): total * self.single_attempt(self.product)}

    def _decoded_infidelity(self):
        """A correction C leaves the overlap with C times the target, which lies within C's syndrome."""
        code, decoder, ideal = self.protocol.code, self.protocol.decoder, noiseless(self.product).output
        states = Counter()
        for ending in self._accepted(self.product):
            states[ending.seen] += ending.state
        by_syndrome = defaultdict(list)
        for error in pauli_strings(len(self.product.outputs)):
            by_syndrome[syndrome_of(error, code)].append(error)
        if decoder == "discard":
            quiet = sum(
                state
                for seen, state in states.items()
                if not any(unchecked_bits(seen, (), with_tested=False))
            )
            total = np.mean([overlap(pauli(row), ideal) * overlap(pauli(row), quiet) for row in code])
            kept = total * self.single_attempt(self.product)
            return {key("logical"): 1 - overlap(ideal, quiet) / total, key("kept"): kept}
        fidelity = 0
        for state, errors in itertools.product(states.values(), by_syndrome.values()):
            if decoder:
                fidelity += max(overlap(conjugated(ideal, error), state) for error in errors)
            else:
                parts = (lightest(errors[0], alphabet, checks) for _, alphabet, checks in _sides(code))
                shifted = [functools.reduce(conjugated, each, ideal) for each in itertools.product(*parts)]
                fidelity += np.mean([overlap(target, state) for target in shifted])
        return {key("logical"): 1 - fidelity}

    def _guesses(self, view, row):
        """What the decoder may do on seeing this. Each option lists guesses, which are drawn evenly."""
        decoder, size = self.protocol.decoder, len(next(iter(row)))
        if callable(decoder):
            return [[(int(decoder(np.array([unchecked_bits(*view)], dtype=bool))[0]),)]]
        if decoder in (None, "discard"):
            return [[(0,) * size]]
        if decoder == "likeliest":
            return [[guess] for guess, chance in row.items() if math.isclose(chance, max(row.values()))]
        if decoder is BY_MODEL:
            return [[guess] for guess in likely_guesses(row)]
        if decoder == "lookup" and (fewest := self._fewest_faults.get(view)):
            return [[guess for guess, faults in fewest.items() if faults == min(fewest.values())]]
        # A matching depends on how errors are split into edges, so any guess is allowed.
        return [[guess] for guess in [*row, None]]

    def _events(self):
        """What a decoder sees, what it must guess, the number of faults, and the chance of all that."""
        code = self.protocol.code
        for ending in self._accepted(self.product):
            if not code:
                yield (ending.seen, ()), ending.flipped, ending.record.faults, chance_of(ending.state)
                continue
            for error, chance in self._errors(ending.state).items():
                yield (
                    (ending.seen, syndrome_of(error, code)),
                    syndrome_of(error, self._group),
                    ending.record.faults,
                    chance,
                )

    def _table(self):
        table = defaultdict(Counter)
        for view, flipped, _, chance in self._events():
            table[view][flipped] += chance
        return table

    @functools.cached_property
    def _fewest_faults(self):
        fewest = defaultdict(dict)
        for view, flipped, faults, ways in Answers(self.protocol, counts_faults=True)._events():
            if ways > _POSSIBLE:
                fewest[view][flipped] = min(faults, fewest[view].get(flipped, faults))
        return fewest


def _noiseless_rate(stage):
    own = sum(chance_of(state) for _, state in noiseless(stage).runs)
    return own * math.prod(map(_noiseless_rate, stage.inputs))


def _served(ready, passing, tries):
    """The chance of each list of answers, from attempts of which only those that are ready can pass."""
    chances = {((), 0): 1}
    for is_ready in ready:
        before, chances = chances, Counter()
        for (answers, rejections), chance in before.items():
            chances[(*answers, True), 0] += chance * passing * is_ready
            after = ((*answers, False), 0) if rejections + 1 == tries else (answers, rejections + 1)
            chances[after] += chance * (1 - passing * is_ready)
    served = Counter()
    for (answers, _), chance in chances.items():
        served[answers] += chance
    return +served


def _failures(row, guesses):
    """The chance of a wrong guess, in all and for each observable. A guess of None is always wrong."""
    found = Counter()
    for (flipped, chance), guess in itertools.product(row.items(), guesses):
        found[key("logical")] += chance / len(guesses) * (flipped != guess)
        for number, bit in enumerate(flipped):
            is_wrong = guess is None or bit != guess[number]
            found[key("logical_by_observable", observable=number)] += chance / len(guesses) * is_wrong
    return found


def unchecked_bits(seen, syndrome, with_tested=True):
    detectors = [bit for attempt in seen for bit in (attempt.unchecked if with_tested else attempt.detectors)]
    heralds = [bit for attempt in seen for bit in attempt.heralds]
    return [*detectors, *heralds, *syndrome]


def _sides(checks):
    """The errors that a group of checks weighs apart: a name, their letters, and the checks that see them."""
    if parts := css_parts(checks):
        x_checks, z_checks = parts
        return [("x", "IX", z_checks), ("z", "IZ", x_checks)]
    return [("whole", "IXYZ", checks)]


def lightest(error, alphabet, checks):
    """The lightest errors of these letters that these checks cannot tell from the given one."""
    syndrome = syndrome_of(error, checks)
    alike = [form for form in pauli_strings(len(error), alphabet) if syndrome_of(form, checks) == syndrome]
    least = min(map(weight, alike))
    return [form for form in alike if weight(form) == least]


def _failed(stage, ending):
    """The parities of the checks that fail. Where checks are inferred, every product of them is one."""
    if not stage.omits_detectors:
        return [check.parity for check in ending.failed]
    products = {0: False}
    for check in (one for one in detectors_of(ending.path) if one.postselected):
        fails = check in ending.failed
        products |= {parity ^ check.parity: fired ^ fails for parity, fired in products.items()}
    return [parity for parity, fired in products.items() if fired]


def _is_instant(step):
    return step and all(operation.noiseless for operation in step)


def _spent(stage, ending):
    """What an attempt costs. It stops after the step in which a check first fails."""
    pairs, end = [], 0
    for depth in range(len(ending.path)):
        own, length = timed(stage, ending.path[: depth + 1])
        pairs += [(operation, end + step) for operation, step in own]
        end += length
    known = {operation.result: step + 1 for operation, step in pairs}
    stop = min([end, *(max(known[number] for number in members(check)) for check in _failed(stage, ending))])
    pairs = [(one, step) for one, step in pairs if one.takes_time and one.runs_after(ending.results)]
    starts = {qubit: max(step, 0) for operation, step in pairs[::-1] for qubit in operation.qubits}
    starts |= dict.fromkeys(range(stage.input_width), 0)
    ends = {qubit: step + 1 for operation, step in pairs for qubit in operation.qubits}
    ends |= dict.fromkeys(stage.outputs, end)
    done = [operation for operation, step in pairs if step < stop]
    lasting = [step for step in range(stop) if not _is_instant([one for one, at in pairs if at == step])]
    return {
        "two_qubit_gates": sum(one.kind is Kind.GATE and len(one.qubits) > 1 for one in done),
        "measurements": sum(one.kind is Kind.MEASURE for one in done),
        "steps": len(lasting),
        "qubit_steps": sum(
            start <= step < ends.get(qubit, end) for qubit, start in starts.items() for step in lasting
        ),
    }
