"""A compiled copy of `Trajectory.of` for a `Density`, for the many cells of a sweep with cues.

It uses the same states, cue cells and binning as `markov_chain.py`, and gives the same numbers
apart from rounding. It saves time in three ways:

- Each state leads to only a range of nodes, and only that range of a matrix's row is used.
- Only the first two channels are carried. The dig rate and the payoff follow from the probability
  of each state before a step. The square of the payoff is not computed, and is given as NaN.
- Beliefs are recorded for the last steps only.

The loops themselves are in `compiled_loops.py`.
"""

from itertools import groupby

import numpy as np
from scipy.special import ndtr

from foxabm.common.log_odds import Array, Axis
from foxabm.learners.bayes import OCCUPANTS, BayesRule
from foxabm.planning.cue_cells import CueCells
from foxabm.planning.events import events
from foxabm.planning.policy import Policy
from foxabm.propagation import compiled_loops as loops
from foxabm.propagation.density import Density
from foxabm.propagation.grid import LogOddsGrid
from foxabm.propagation.grid_suitability import grid_use
from foxabm.propagation.markov_chain import BeliefChain
from foxabm.propagation.snapshot import JUST_DUG, PAYOFF, ChannelUpdater, birth_world_first
from foxabm.propagation.trajectory import CUTS, LAST_STEPS, Trajectory
from foxabm.scenario import Cue


def trajectory_of(
    policy: Policy,
    resolution: int,
    lower_resolution: Trajectory | None = None,
    *,
    dense_near_half: bool = False,
) -> Trajectory:
    """Return `Trajectory.of(..., history=False)`, by compiled code if that covers the scenario."""
    scenario, use = policy.scenario, grid_use(policy)
    is_covered = scenario.is_bayesian and policy.follows_regions and use and use.spreading
    if not is_covered or dense_near_half or scenario.episodes or _has_a_certain_switch(policy):
        return Trajectory.of(
            policy, resolution, lower_resolution, history=False, dense_near_half=dense_near_half
        )
    grid, updater = LogOddsGrid(scenario, resolution), ChannelUpdater(scenario)
    chain, all_foxes = BeliefChain(policy, grid), updater.newborn()[..., :JUST_DUG]
    # The mass after each of the latest steps, as (step modulo `LAST_STEPS`, present world, birth
    # world, channel, state). The first state is the prior.
    recent = np.zeros((LAST_STEPS, *all_foxes.shape, len(chain.log_odds)))
    recent[0, ..., 0] = all_foxes
    # For each step, present world and birth world: the probability of digging up each occupant.
    digs = np.zeros((scenario.steps + 1, *all_foxes.shape[:2], len(OCCUPANTS)))
    leaves = [scenario.switching.to_bad, scenario.switching.to_good]
    for _, group in groupby(range(1, scenario.steps + 1), chain.situation):
        steps = list(group)
        transitions = _transitions(chain, grid, steps[0])
        loops.take_steps(transitions, np.array(leaves), steps[0], steps[-1], recent, digs)

    last = np.arange(max(scenario.steps + 1 - LAST_STEPS, 0), scenario.steps + 1)
    layers = np.moveaxis(recent[last % LAST_STEPS], -1, 1)[:, :, None]
    snapshots = [Density(chain, updater, each) for each in layers]
    below = birth_world_first(Density.below_in_each(snapshots, CUTS), 2)
    return Trajectory(policy, resolution, _totals(policy, digs), below, snapshots[-1], None)


def _has_a_certain_switch(policy: Policy) -> bool:
    """Return whether the drift needs logarithms, as in the last part of `BayesRule.drift`."""
    rates = policy.scenario.switching.to_bad, policy.scenario.switching.to_good
    return policy.scenario.expects_switching and not (min(rates) > 1e-100 and max(rates) < 1)


def _totals(policy: Policy, digs: Array) -> Array:
    """Return a trajectory's `totals`, with NaN in the channels that no sweep reads from them."""
    payoffs = np.reshape(policy.scenario.true_payoffs, (-1, 1, len(OCCUPANTS)))
    dug, gained = (birth_world_first(x.sum(axis=-1), 1).sum(axis=2) for x in (digs, digs * payoffs))
    totals = np.full((*dug.shape, 5), np.nan)
    totals[..., JUST_DUG], totals[..., PAYOFF] = dug, gained.cumsum(axis=0)
    return totals


def _transitions(chain: BeliefChain, grid: LogOddsGrid, step: int) -> loops.Transitions:
    """Return the probabilities of this step's events, and of the states that they lead to."""
    policy, scenario, axis = chain.policy, chain.policy.scenario, grid.axis
    assert isinstance(axis, Axis)
    kinds, worlds = events(scenario), list(scenario.true_worlds.values())
    size, cue_dists = len(chain.log_odds), scenario.distinct_cues
    found = loops.Transitions.empty(len(kinds), len(worlds), size, len(chain.spreading))
    for k, event in enumerate(kinds):
        found.events[k] = event.dug, *(badger in event.occupants for badger in OCCUPANTS), -1
        if event in chain.spreading:
            found.events[k, loops.MATRIX] = chain.spreading.index(event)
        else:
            found.destinations[k], found.shares[k] = chain.destinations(event)

    p_badger = np.array([[world.p_badger] for world in worlds])
    fear = scenario.vicious_circle.strength * policy.learner.belief(chain.log_odds)
    edges = policy.region(step).cue_edges(chain.log_odds)
    foxes = loops.Foxes(
        log_odds=chain.log_odds,
        p_badger=p_badger + fear * (1 - p_badger),
        below_edges=_below(cue_dists, edges),
        cue_of=np.array([[cue_dists.index(w.cue(b)) for b in OCCUPANTS] for w in worlds]),
        lapse=policy.choice.lapse,
        switching=(scenario.switching.to_bad, scenario.switching.to_good),
        axis=(axis.centre, axis.scale, float(axis.half)),
        first_node=len(chain.point_masses),
    )
    for rows, cells in chain.cells_by_states():
        loops.fill_rows(foxes, _cells(chain, cells, cue_dists, step), rows.start, rows.stop, found)
    return found


def _cells(chain: BeliefChain, cells: CueCells, cue_dists: list[Cue], step: int) -> loops.Cells:
    """Return what the loops need to know of these cue cells."""
    rule, cues = chain.policy.learner, cells.closed_bounds
    assert isinstance(rule, BayesRule)
    weights = {(False,): rule.rabbit_weight, (True,): rule.badger_weight, OCCUPANTS: 1.0}
    evidence = [weights[e.occupants] * rule.evidence(cues, e.occupants) for e in chain.spreading]
    forced = np.searchsorted(cells.bounds[1:], rule.scenario.forced_up_to(step), side="right")
    return loops.Cells(_below(cue_dists, cells.bounds), np.array(evidence), int(forced))


def _below(cue_dists: list[Cue], cues: Array) -> Array:
    """Return the probability below each cue, with a first axis for the cue distribution."""
    return np.array([ndtr((cues - each.mean) / each.sd) for each in cue_dists])
