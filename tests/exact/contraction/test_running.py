"""Kinds of number, slices, workers, the cache of trees, and refusals."""

import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from fractions import Fraction

import flint
import loky
import pytest
import stim

from q1sym.base.errors import LimitError
from q1sym.exact import contraction
from q1sym.exact.contraction import Resources, evaluation
from q1sym.exact.contraction.arithmetic.limbs import Limbs
from q1sym.exact.contraction.arithmetic.pairs import Pairs
from q1sym.exact.contraction.arithmetic.precision import Arithmetic
from q1sym.exact.contraction.order import search
from tests.exact.contraction.circuits import (
    FLIPPED,
    MILLI,
    graph_and_noise,
    planned,
    planned_text,
    random_circuit,
)
from tests.helpers import ROOT

TIGHT = Resources(memory=2**21)


@pytest.fixture
def distance_3(circuits):
    return planned(circuits / "cultivation_d3_t_gate_p0.001.stim", scale=0.001)


def chances(plan, point, ring_for, resources):
    schedule = plan.fitted(ring_for, resources)
    with flint.ctx.workprec(500):
        found = evaluation.distribution_at(
            plan, point, Arithmetic(ring_for(schedule), schedule, 0), resources
        )
    return [found.chances.ball(integer, found.chances.error) for integer in found.chances.integers]


def limbs(bits):
    return lambda schedule: Limbs.of(bits, schedule)


def test_every_kind_of_number_bounds_its_own_error(tmp_path, distance_3):
    plans = [planned_text(tmp_path, random_circuit(seed, True).text, scale=0.01) for seed in range(10)]
    for plan in (distance_3, planned(length=32, position=7), *plans):
        point = {"p": Fraction(1, 77)}
        truth = chances(plan, point, limbs(400), Resources())
        for ring_for, radius in ((limbs(44), 1e-6), (limbs(66), 1e-12), (lambda _: Pairs(), 1e-23)):
            for ball, narrow in zip(chances(plan, point, ring_for, Resources()), truth, strict=True):
                assert ball.contains(narrow)
                assert ball.rad() < radius


def test_slices_give_the_same_values_series_and_slopes(distance_3):
    assert distance_3.fitted(lambda _: Pairs(), Resources(memory=2**20)).slices > 1
    whole = chances(distance_3, MILLI, limbs(200), Resources())
    for ring_for, memory in ((limbs(88), 2**21), (lambda _: Pairs(), 2**20)):
        sliced = chances(distance_3, MILLI, ring_for, Resources(memory=memory))
        assert all(ball.contains(narrow) and ball.rad() < 1e-18 for ball, narrow in zip(sliced, whole))
    assert contraction.coefficients(distance_3, 2, [FLIPPED], TIGHT) == contraction.coefficients(
        distance_3, 2, [FLIPPED]
    )
    slopes = (
        contraction.derivatives(distance_3, MILLI, FLIPPED, 6, Resources(memory=size))
        for size in (2**24, 2**30)
    )
    for first, second in zip(*slopes, strict=True):
        assert first.acceptance.overlaps(second.acceptance)
        assert first.total.overlaps(second.total)


def test_tables_stay_within_the_memory(distance_3):
    def peak(resources):
        distance_3.fitted(limbs(200), resources)
        tracemalloc.start()
        chances(distance_3, MILLI, limbs(200), resources)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    assert peak(Resources(memory=2**23)) < 2**23 < peak(Resources())


def test_the_result_does_not_depend_on_what_runs_the_slices(distance_3):
    def exactly(resources):
        found = contraction.values(distance_3, MILLI, [FLIPPED], 10, resources).distribution.chances
        return list(found.integers), found.error, found.exponent

    alone = exactly(TIGHT)
    assert exactly(replace(TIGHT, workers=2)) == alone
    for pool in (ThreadPoolExecutor(3), loky.ProcessPoolExecutor(1)):
        with pool:
            assert exactly(replace(TIGHT, executor=pool)) == alone


@pytest.mark.slow
def test_threads_that_share_a_join_change_no_bit():
    plan = planned(length=128, position=45)
    alone, shared = (chances(plan, MILLI, lambda _: Pairs(), Resources(workers))[0] for workers in (1, 3))
    assert (alone.mid(), alone.rad()) == (shared.mid(), shared.rad())


def test_fewer_digits_are_returned_where_more_would_take_too_long(distance_3):
    found = contraction.values(distance_3, MILLI, [FLIPPED], digits=20_000, resources=Resources(seconds=2))
    assert 10 < found.digits < 20_000


def fresh_plan():
    graph, noise = graph_and_noise(length=128, position=45)
    return contraction.plan(replace(graph), noise)


def test_a_stored_tree_is_reused_and_a_broken_one_is_found_again(cache_folder, monkeypatch):
    first = fresh_plan()
    [stored] = cache_folder.rglob("*.json")
    with monkeypatch.context() as patched:
        patched.delattr(search, "annealed_tree")
        assert fresh_plan().tree == first.tree
    stored.write_text("[[0, 1], [0, 1]]")
    assert fresh_plan().tree == first.tree


def test_a_cache_that_cannot_be_written_is_harmless(cache_folder):
    cache_folder.write_text("a file, where a folder should be")
    assert fresh_plan().width < 30


def test_a_small_circuit_never_loads_the_compiler(circuits):
    script = f"""
import sys
from tests.exact.contraction.circuits import *
plan = planned({str(circuits / "cultivation_d3_t_gate_p0.001.stim")!r}, scale=0.001)
contraction.values(plan, MILLI, [FLIPPED], 30), contraction.coefficients(plan, 3, [FLIPPED])
contraction.derivatives(plan, MILLI, FLIPPED)
print("numba" in sys.modules)
"""
    assert subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).strip() == "False"


@pytest.mark.parametrize(("length", "position"), [(256, 91), (1024, 349)])
def test_a_hopeless_sum_is_refused_with_its_cost(length, position):
    with pytest.raises(LimitError, match=r"2\^\d\d"):
        planned(length=length, position=position)


def test_a_run_past_the_time_limit_is_refused_before_it_starts(distance_3):
    with pytest.raises(LimitError, match=r"would take about .* on one core, but the limit is"):
        contraction.coefficients(distance_3, 100, resources=Resources(seconds=1))


def test_a_sum_with_nothing_in_it_is_one():
    assert contraction.values(planned(stim.Circuit("H 0\nX_ERROR(0.1) 0")), {}).acceptance.contains(1)
