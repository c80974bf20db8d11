"""The solver's thresholds and values, against closed forms and independent calculations."""

from math import inf, log

import numpy as np
import pytest
from scipy.special import expit, logit

from analysis.faults import appendix_b_thresholds
from foxabm import load, solve


def lattice(p_good, p_bad, reward, cost, discount, **more):
    """Return `simple` with these probabilities of a badger, payoffs and discount."""
    rates = {"good.p_badger": p_good, "bad.p_badger": p_bad}
    return load("simple", rates | {"reward": reward, "cost": cost, "discount": discount} | more)


def backward_induction(scenario, prior, horizon):
    """Return the gain from a first dig over never digging, by dynamic programming on the counts."""
    p = np.array([[scenario.good.p_badger], [scenario.bad.p_badger]])
    gains = [
        sum(w.chance(b) * scenario.payoff(w, b) for b in (0, 1)) for w in scenario.assumed_worlds
    ]
    value = np.zeros(horizon + 2)
    for seen in range(horizon, -1, -1):
        badgers = np.arange(seen + 1)
        logs = badgers * np.log(p) + (seen - badgers) * np.log(1 - p)
        q = expit(logit(prior) + logs[1] - logs[0])
        badger = (1 - q) * p[0] + q * p[1]
        future = badger * value[1:] + (1 - badger) * value[:-1]
        dig = (1 - q) * gains[0] + q * gains[1] + scenario.discount * future
        value = np.maximum(dig, 0)
    return dig[0]


@pytest.mark.parametrize(
    ("case", "threshold", "value"),
    [
        ((0.25, 0.75, 1, 1, 0.95), 0.884030259293, 3.668689194899),
        ((0.1, 0.6, 1, 1, 0.95), 0.97132353721, 7.42224860647),
        ((0.3, 0.55, 2, 3, 0.9), 0.60367073306, 0.48744794939),
        ((0.05, 0.3, 1, 7, 0.97), 0.74819504742, 5.20098966988),
    ],
)
def test_closed_forms_match_a_separate_implementation(case, threshold, value):
    """`backward_induction` above reproduces these values, and is zero at these thresholds."""
    found = solve(lattice(*case)).to_dict()
    assert found["belief_threshold"] == pytest.approx(threshold, abs=1e-11)
    assert found["value"] == pytest.approx(value, abs=1e-11)


@pytest.mark.parametrize(
    "scenario",
    [
        lattice(0.13, 0.41, 1.5, 4, 0.93, prior=0.3),
        lattice(0.7, 0.2, 1, 1, 0.9),  # "good" is the worse world
        lattice(0.5, 0.3, 1, 0.5, 0.9, prior=0.1, **{"bad.cost": 5}),  # rabbits are bad news
    ],
)
def test_closed_forms_match_backward_induction(scenario):
    policy = solve(scenario)
    assert policy.value == pytest.approx(
        backward_induction(scenario, scenario.prior, 500), abs=1e-11
    )
    (edge,) = set(policy.to_dict()["dig_beliefs"][0]) - {0, 1}
    assert backward_induction(scenario, edge, 500) == pytest.approx(0, abs=1e-11)


def test_when_one_dig_reveals_the_world():
    """The first dig shows the world. A good one then pays 2 / 0.1 in all, and a bad one costs 3.

    So the fox digs while (1 - q) 20 > 3 q, which is while q < 20 / 23.
    """
    policy = solve(lattice(0, 1, 2, 3, 0.9))
    assert policy.value == pytest.approx(0.5 * 2 / 0.1 - 0.5 * 3)
    assert policy.to_dict()["belief_threshold"] == pytest.approx(20 / 23)


@pytest.mark.parametrize(("cost", "when_it_digs", "value"), [(0.1, "always", 9), (9, "never", 0)])
def test_foxes_that_always_or_never_dig(cost, when_it_digs, value):
    """With a cost of 0.1, a dig pays 0.5 - 0.05 on average, for an expected 20 steps."""
    policy = solve(load("simple", {"cost": cost}))
    assert (policy.when_it_digs, policy.value) == (when_it_digs, pytest.approx(value))


def test_cue_edges_at_certainty_are_those_of_signal_detection(cues):
    """A fox that is certain cannot learn, so it digs where f_rabbit / f_badger > 19 * 0.2 / 0.8.

    The edge at a belief of 0.5 and the value have no closed form. They are regression values.
    """
    for belief, edge in ((0, 1 - log(4.75) / 8), (1, 0.5 - log(4.75) / 4)):
        assert cues.policy.dig_cues(belief) == [(-inf, pytest.approx(edge, abs=1e-9))]
    assert cues.policy.dig_cues(0.5)[0][1] == pytest.approx(0.28666, abs=2e-5)
    assert abs(cues.policy.value - 9.73140) < min(3e-5, cues.policy.value_error)


def test_unequal_sd_gives_a_union_of_intervals():
    policy = solve(load("cues", {"bad.badger_cue.sd": 0.2}))
    # Certain of the bad world, the fox digs where 0.8 f_rabbit > 19 * 0.2 f_badger.
    low, high = sorted(np.roots([12.5 - 2, -25, 12.5 + log(0.8 / 0.5) - log(3.8 / 0.2)]))
    assert policy.dig_cues(1) == [(-inf, pytest.approx(low)), (pytest.approx(high), inf)]


def test_the_grid_solver_approaches_the_closed_form():
    grid, closed = solve(load("simple", {"switching.to_bad": 1e-12})), solve("simple")
    assert abs(grid.value - closed.value) < min(1e-3, grid.value_error)
    threshold = closed.to_dict()["belief_threshold"]
    assert grid.to_dict()["belief_threshold"] == pytest.approx(threshold, abs=1e-4)


def test_the_papers_grid_matches_plain_value_iteration():
    """The thresholds are computed independently. The value is a regression value."""
    policy = solve("cues", "paper")
    assert policy.region().edges[:, 0] == pytest.approx(appendix_b_thresholds(slip=False))
    assert policy.value == pytest.approx(9.73079, abs=5e-6)


def test_the_papers_grid_says_when_one_threshold_is_not_enough():
    with pytest.warns(UserWarning, match="only below one cue"):
        solve(load("cues", {"bad.badger_cue.mean": -1}), "paper")


def test_a_solver_that_has_not_converged_says_so(monkeypatch):
    monkeypatch.setattr("foxabm.planning.problem.MAX_ITERATIONS", 1)
    with pytest.warns(UserWarning, match="did not converge"):
        assert not solve("simple", "paper").converged
