"""Measure and judge the claims of the paper's section 2 (no cues) and section 3 (cues).

A fox is "wrong" if it believes that it is in the other world, and "anxious" if it is wrong in the
good world. In each call of `number` or `statement`, the arguments are the paper's section, a
description of the measure, the paper's number or words, and foxabm's exact value. `statement` then
takes the range that we read those words to imply.
"""

from collections.abc import Iterator
from math import inf, log

import numpy as np

from foxabm.common.belief_classes import wrong_class
from foxabm.jobs.paper.claims import Claim, ScenarioResults, estimate, number, statement
from foxabm.planning import solve
from foxabm.planning.policy import Policy
from foxabm.planning.random_walk import RandomWalk
from foxabm.propagation import propagate
from foxabm.scenario import load


def _share(section: str, results: ScenarioResults, world: str, published: str) -> Claim:
    """Judge the published percentage of one world's survivors that are wrong about it."""
    measure = wrong_class(world)
    exact, on_grid = (
        100 * d.shares.loc[world, measure] for d in (results.exact, results.on_paper_grid)
    )
    claim = f"Wrong in the {world} world after 20 steps (%)"
    return number(section, claim, published, exact, results.simulated(world, measure), on_grid)


def without_cues(results: ScenarioResults) -> Iterator[Claim]:
    """Yield the judged claims of section 2, given the results for the scenario `simple`."""
    policy, scenario = results.exact.policy, results.exact.scenario
    walk, rule = RandomWalk.of(scenario), policy.to_dict()
    yield number("2.2", "Mean payoff of a dig in the good world", "0.5", walk.gains[0])
    yield number("2.2", "Mean loss of a dig in the bad world", "0.5", -walk.gains[1])
    intervals = len(results.on_paper_grid.policy.to_dict()["dig_beliefs"])
    yield statement(
        "2.2", "The rule is a threshold in belief (dig intervals found)", "one", intervals, (1, 1)
    )
    claim = (
        "A fox still digs after one badger (belief 0.75), and stops when badgers outnumber "
        "rabbits by two (belief 0.9): the belief at which it stops"
    )
    yield statement("2.2", claim, "between", rule["belief_threshold"], (0.75, 0.9))
    claim = "A fox may dig although this dig loses on average (lowest such mean payoff)"
    worst = np.dot([1 - rule["belief_threshold"], rule["belief_threshold"]], walk.gains)
    yield statement("2.1", claim, "below 0", worst, (-inf, -1e-9))
    yield _share("2.3", results, "good", "11.1")
    yield _share("2.3", results, "bad", "0.2")

    joint = results.exact.beliefs()
    anxious = joint[(joint.world == "good") & (joint.belief > 0.5 + 1e-9)]
    few = 100 * anxious.share[anxious.digs <= 5].sum() / anxious.share.sum()
    claim = "Anxious foxes that dug at most 5 times (%)"
    yield statement("2.3", claim, "the majority", few, (50, inf))
    tally = results.population.tally
    for row, world in enumerate(scenario.true_worlds):
        survival, expected = (
            estimate(tally.alive[row], tally.born[row]),
            100 * scenario.discount**20,
        )
        claim = f"Survival to step 20 does not depend on the world: {world} (%)"
        exact = 100 * scenario.lifespans()[-1] * scenario.discount
        yield statement(
            "2.3", claim, "0.95^20", exact, (expected - 1e-9, expected + 1e-9), survival
        )
    later = 100 * propagate(load(scenario, {"steps": 200})).shares.believe_bad["good"]
    claim = "Pessimism perpetuates itself: wrong in the good world after 200 steps (%)"
    yield statement("2.4", claim, "it stays", later, (10, inf))

    # A badger adds log(3) to the log-odds, so these values of optimism offset 0.1 to 4 badgers.
    optimisms = np.arange(1, 41) * log(3) / 10
    losses = policy.value - np.array([walk.value(walk.barrier() + x) for x in optimisms])
    claim = "More optimistic rules that pay less, of 40 tried (%)"
    yield statement(
        "2.4",
        claim,
        "any",
        100 * np.mean(losses > 1e-9),
        (100, 100),
        with_ties=100 * np.mean(losses > -1e-9),
    )


def _highest_cue(policy: Policy, belief: float) -> float:
    """Return the highest cue at which a fox with this belief digs."""
    return policy.dig_cues(belief)[-1][1]


def with_cues(results: ScenarioResults) -> Iterator[Claim]:
    """Yield the judged claims of section 3, given the results for the scenario `cues`."""
    exact, policy, on_grid = results.exact, results.exact.policy, results.on_paper_grid.policy
    for claim, published, belief in (
        ("always digs below", "0.11", 1),
        ("never digs above", "0.81", 0),
    ):
        ours, theirs = _highest_cue(policy, belief), _highest_cue(on_grid, belief)
        yield number("3.2", f"The cue that the fox {claim}", published, ours, on_paper_grid=theirs)
    most = policy.table.groupby("belief").size().max()
    claim = "One curve separates digging from not digging (most dig intervals at any belief)"
    yield statement("3.2", claim, "one", most, (1, 1))
    myopic = solve(load(exact.scenario, {"learner.rule": "myopic"}))
    claim = (
        "A fox with belief 0.6 still explores (its highest cue for digging, minus a myopic fox's)"
    )
    yield statement(
        "3.2", claim, "some", _highest_cue(policy, 0.6) - _highest_cue(myopic, 0.6), (1e-3, inf)
    )
    yield _share("3.3", results, "good", "8.8")
    yield _share("3.3", results, "bad", "4.5")
    ratio = exact.shares.believe_bad["good"] / exact.shares.believe_good["bad"]
    claim = "The share wrong in the good world, divided by the share wrong in the bad"
    yield statement("3.3", claim, "roughly twice", ratio, (1.75, 2.25))

    # For each world, the share of survivors in each of ten equal bins of belief.
    tenths = {w: np.diff(np.r_[0, exact.cdf(w, np.arange(1, 10) / 10)[0], 1]) for w in exact.worlds}
    claim = (
        "In the bad world, beliefs grow commoner towards 1 "
        "(of ten equal bins of belief, how many hold more foxes than the bin below)"
    )
    yield statement("3.3", claim, "roughly monotone", (np.diff(tenths["bad"]) > 0).sum(), (7, 9))
    claim = (
        "In the good world there is a small peak near 1 "
        "(foxes with beliefs above 0.9, divided by those from 0.8 to 0.9)"
    )
    yield statement("3.3", claim, "a peak", tenths["good"][-1] / tenths["good"][-2], (1, inf))
    long_lived = propagate(solve(load(exact.scenario, {"steps": 100})), resolution=256)
    claim = "With cues no fox is stuck for ever: wrong in the good world after 100 steps (%)"
    yield statement("3.3", claim, "it fades", 100 * long_lived.shares.believe_bad["good"], (0, 1))
    # Index 0 is the good world, and the last class of belief is "believe_bad".
    anxious = results.population.tally.classes[0, :, -1].sum()
    met_a_badger = estimate(anxious - results.population.tally.unhurt[0], anxious)
    share = 100 * (1 - exact.shares.believe_bad_unhurt["good"] / exact.shares.believe_bad["good"])
    claim = "Anxiety comes from being punished: anxious foxes that dug up a badger (%)"
    yield statement("3.3", claim, "the reason given", share, (50, inf), met_a_badger)
