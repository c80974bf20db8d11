"""A policy and its scenario as plain numbers, which is all that the kernel knows of them."""

from typing import NamedTuple

import numpy as np

from foxabm.logodds import Array, Axis
from foxabm.policy import BeliefRule, Policy
from foxabm.population.habitat import chance_of_second_world, habitats
from foxabm.population.mind import Mind


class Plan(NamedTuple):
    seed: np.uint64
    # What is true. The first axis is the world; a single true world is given twice.
    born_bad: float
    death_rate: float
    p_badger: Array
    p_leave: Array
    payoffs: Array  # (world, occupant)
    cues: Array  # (world, occupant, mean and sd)
    cue_breaks: Array  # (world, occupant, node), on the paper's grid
    paper_cues: Array
    vicious_circle: float
    forced_up_to: Array  # for each step, from 0
    # What the fox assumes, as in `Mind`.
    first_log_odds: float
    expects: Array
    log_rates: Array
    has_cues: bool
    full_feedback: bool
    drifts: bool
    rounds: bool
    # How it decides. Without cues there is one row, of edges in log-odds.
    axis: tuple[float, float, float]
    rule: Array  # (edge, row, value and slope)

    @classmethod
    def of(cls, policy: Policy, seed: int, world: str | None) -> "Plan":
        scenario, rule, mind = policy.scenario, policy.rule, Mind(policy)
        worlds = (habitats(policy) * 2)[:2]
        axis = 0.0, 1.0, 1.0
        if isinstance(rule, BeliefRule):
            table = np.array([[[edge, 0.0]] for edge in rule.strict_edges])
        else:
            table = np.stack([rule.edges.T, rule.slopes.T], axis=2)
            if isinstance(rule.axis, Axis):
                axis = rule.axis.centre, rule.axis.scale, float(rule.axis.half)
        return cls(
            seed=np.uint64(seed),
            born_bad=chance_of_second_world(scenario, world),
            death_rate=scenario.death_rate,
            p_badger=np.array([w.p_badger for w in worlds]),
            p_leave=np.array([w.p_leave for w in worlds]),
            payoffs=np.array([w.payoffs for w in worlds]),
            cues=np.array([w.cues for w in worlds]),
            cue_breaks=np.array([w.cue_breaks or ([], []) for w in worlds], float),
            paper_cues=np.array([] if policy.paper_cues is None else policy.paper_cues, float),
            vicious_circle=scenario.vicious_circle.strength,
            forced_up_to=np.array([scenario.forced_up_to(t) for t in range(scenario.steps + 1)]),
            first_log_odds=mind.first_log_odds,
            expects=np.array([mind.rabbit, mind.badger]),
            log_rates=np.array(mind.log_rates),
            has_cues=scenario.has_cues,
            full_feedback=scenario.learner.full_feedback,
            drifts=mind.drifts,
            rounds=mind.rounds,
            axis=axis,
            rule=np.ascontiguousarray(table),
        )
