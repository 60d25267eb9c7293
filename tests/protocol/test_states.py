"""Branches are summed stage by stage, and sampled by running them."""

import pytest
import stim

import q1sym as q
from q1sym.exact import method
from tests.helpers import PROTOCOLS, agrees, rounds_to
from tests.protocol.test_branches import CODE, PURIFIED, REPAIRED, SECOND_CHANCE

TREE = PROTOCOLS / "tree" / "stages.toml"
SAMPLED = {"method": "sample", "seed": 1, "workers": 1}


def test_the_tree_has_its_reference_values():
    rate, logical = q.rate(TREE, digits=12), q.logical(TREE, digits=12)
    assert (rate.method, logical.method) == ("exact", "exact")
    assert rounds_to(rate.value, "0.929325383635")
    assert rounds_to(logical.value, "0.0298049170265")


def test_the_tree_is_sampled_to_one_per_cent():
    rate = q.rate(TREE, shots=10**5, **SAMPLED)
    assert rate.high - rate.low < 0.02 * rate.value
    assert agrees(rate, 0.929325383635)
    assert agrees(q.logical(TREE, shots=10**5, **SAMPLED), 0.0298049170265)


def test_a_thousand_shots_of_six_branching_inputs_give_a_narrow_interval():
    joined = q.Stage("joined", stim.Circuit("I 0"), [REPAIRED] * 6, qubits=range(18))
    sample = q.rate(joined, p="1e-3", shots=1000, **SAMPLED)
    assert sample.low > 0.99
    assert agrees(sample, q.rate(joined, p="1e-3"))


@pytest.mark.parametrize(
    ("question", "subject", "options"),
    [
        (q.rate, PURIFIED, {}),
        (q.cost, PURIFIED, {}),
        (q.residual, PURIFIED, {}),
        (q.logical, SECOND_CHANCE, {"code": CODE, "round": "steane"}),
    ],
)
def test_states_give_what_flat_circuits_give(monkeypatch, question, subject, options):
    def values():
        results = question(subject, p="0.01", digits=14, **options)
        return {(one.quantity, str(one.labels)): float(one) for one in results if isinstance(one, q.Estimate)}

    by_states = values()
    monkeypatch.setattr(method, "_QUICK_PARITIES", -100)
    assert by_states == pytest.approx(values(), rel=1e-12)


def test_what_takes_histories_one_by_one_names_a_method_that_does_not():
    with pytest.raises(q.LimitError, match=r'limit of 256.*method="exact"'):
        q.rate(TREE, method="series")


def test_a_chain_with_tries_has_its_formulas(cli):
    printed = cli("rate --stages", PROTOCOLS / "tries_chain" / "stages.toml")
    assert printed.out.startswith("rate = 1 - 839*p/15")
