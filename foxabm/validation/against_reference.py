"""Compare foxabm's steps and its plan with the reference model in `reference.py`.

The reference model is given numbers, lists and dictionaries, and none of foxabm's objects. It
follows each fox from birth through the recorded burrows and decisions, and computes every quantity
of every step. The audit tests the random draws against foxabm's own probabilities, and here those
probabilities are compared with the reference's.

If foxabm simulated the foxes, their recorded beliefs, decisions and payoffs are compared directly
with the reference model. Another program's records may be rounded, so they are checked in two
stages. The audit compares them with values that foxabm recomputes, allowing for the rounding, and
this module compares foxabm's values with the reference model.

Throughout, `found` holds foxabm's values, and `expected` holds the reference model's.
"""

from collections import defaultdict
from collections.abc import Callable
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from foxabm.common.belief_classes import BELIEVES_BAD, BELIEVES_GOOD, class_of, is_wrong
from foxabm.common.log_odds import Array
from foxabm.learners import CustomRule
from foxabm.planning.policy import Policy
from foxabm.planning.regions import CueRegion
from foxabm.population import Population
from foxabm.population.engines import array_engine
from foxabm.population.simulation import FIRST_FOXES
from foxabm.validation import reference
from foxabm.validation.check_results import CheckResult
from foxabm.validation.departure import Departure
from foxabm.validation.episodes import check_against_reference
from foxabm.validation.random_events import chance_of_a_badger, chance_of_switching
from foxabm.validation.recorded_trials import RecordedTrials
from foxabm.validation.reference_grid import FoxOnPaperGrid
from foxabm.validation.reference_plan import PlanCheck

STEPS, PLAN = "steps against the reference", "plan against the reference"
EPISODES = "episodes against the reference"

_TOLERANCE = 1e-7  # two probabilities this close are the same
_FOXES_TO_SIMULATE = 500  # for the comparison, if no trials were recorded

Columns = dict[str, Array]  # by quantity, with an entry for each row of trials


class ReferenceChecks:
    """The checks against the reference model: of the steps, of the plan, and of any episodes.

    `lives` holds the recorded trials, of which at most `FIRST_FOXES` lives are compared. If it is
    None, some foxes are simulated for the purpose. `population` is the foxes that are being tested.
    """

    def __init__(
        self, policy: Policy, lives: RecordedTrials | None, population: Population | None = None
    ) -> None:
        self.policy, self.scenario, self.population = policy, policy.scenario, population
        self.fox = _reference_fox(policy)
        self.lives = _simulate_lives(policy) if lives is None else lives.first(FIRST_FOXES)
        self.as_recorded = lives is not None and not lives.from_table
        # A subclass of `BayesLearner` follows the plan of the built-in fox.
        self.plan = PlanCheck(
            policy, _built_in_fox(policy) if self.scenario.uses_bayes_rule else self.fox
        )

    def all(self) -> dict[str, Callable[[], CheckResult]]:
        """Return the checks, by title."""
        checks = {STEPS: self.steps, PLAN: self.plan.check}
        return checks | {EPISODES: self.episodes} if self.scenario.episodes else checks

    def episodes(self) -> CheckResult:
        """Check the episodes of the recorded foxes or, if foxabm did not record them, of others."""
        population = self.population
        if (
            population
            and self.as_recorded
            and population.scenario.episodes == self.scenario.episodes
        ):
            return check_against_reference(self.policy, self.lives, population)
        return check_against_reference(self.policy, _simulate_lives(self.policy), None)

    def explanation(self) -> list[str]:
        """Return a note on the first difference from the reference model, or an empty list."""
        results = [self.plan.check(), self.steps()] if self.plan.exists else [self.steps()]
        details = [result.detail for result in results if not result.p_value]
        return [f"This does not match the reference model: {detail}." for detail in details[:1]]

    def steps(self) -> CheckResult:
        """Check that every quantity at birth and in each step matches the reference model."""
        if self._size_mismatch:
            return CheckResult(0.0, self._size_mismatch)
        if self.first_departure:
            return CheckResult(0.0, self.first_departure.describe("the reference model gives {}"))
        if difference := self._difference_at_birth():
            return CheckResult(0.0, difference)
        foxes = len(self.lives.starts)
        return CheckResult(1.0, f"all match in {len(self.lives):,} steps of {foxes:,} foxes")

    @cached_property
    def _size_mismatch(self) -> str | None:
        """A description of any mismatch in the number of value curves, steps or worlds."""
        fox = self.fox
        if not self.plan.has_every_curve:
            return "the plan has the wrong number of value curves"
        sizes = {
            "steps": (self.scenario.steps, fox.steps),
            "worlds": (len(self.scenario.true_worlds), len(fox.worlds)),
        }
        for name, (found, expected) in sizes.items():
            if found != expected:
                return f"there are {found} {name}, but the reference model has {expected}"
        return None

    @np.errstate(all="ignore")
    def _difference_at_birth(self) -> str | None:
        """Describe any difference in a newborn fox's belief, or in the shares that count it.

        The exact result reports shares at birth too, but no recorded step holds a newborn's belief.
        """
        learner, worlds = self.policy.learner, np.array(list(self.scenario.true_worlds))
        belief = learner.belief(_first_states(learner.start(), len(worlds)))
        correct = self.fox.belief(_first_states(self.fox.start(), len(worlds)))
        found, expected = _share_indicators(belief, worlds)
        found, expected = {"belief": belief} | found, {"belief": correct} | expected
        for name in found:
            for ours, theirs in np.broadcast(found[name], expected[name]):
                if not abs(ours - theirs) <= _TOLERANCE:
                    values = f"{ours:.8g}, but the reference model gives {theirs:.8g}"
                    return f"at birth, a fox's {name} is {values}"
        return None

    @cached_property
    def first_departure(self) -> Departure | None:
        """The earliest mismatch of the first fox that has one, or None."""
        if self._size_mismatch:
            return None
        found, expected, wrong = self._comparison()
        any_wrong = np.any(list(wrong.values()), axis=0)
        if not any_wrong.any():
            return None
        row = int(any_wrong.argmax())
        what = next(name for name in wrong if wrong[name][row])
        life, index = self.lives.life_at(row)
        rows = slice(row - index, row - index + len(life))
        values = found[what][row].item(), expected[what][row].item()
        beliefs, chances = expected["belief"][rows], expected["chance of digging"][rows]
        return Departure.in_life(life, index, what, values, beliefs, chances)

    @np.errstate(all="ignore")
    def _comparison(self) -> tuple[Columns, Columns, Columns]:
        """Return foxabm's quantities, the reference model's, and whether they differ in each row.

        The order of the last dictionary decides which quantity is named if several differ at once.
        """
        lives = self.lives
        found, expected = self._collect(self._foxabm_step), self._collect(self._reference_step)
        min_chance, max_chance = expected.pop("lower bound"), expected.pop("upper bound")
        if self.as_recorded:
            found |= {"belief": lives.belief, "payoff": np.where(lives.dug, lives.outcome, 0.0)}

        wrong = {name: ~np.isclose(found[name], expected[name], 1e-12, 0) for name in expected}
        for name in ("chance of a badger", "belief"):
            wrong[name] = ~(abs(found[name] - expected[name]) <= _TOLERANCE + self._lost_precision)
        chance = found["chance of digging"]
        wrong["chance of digging"] = ~(
            (min_chance - _TOLERANCE <= chance) & (chance <= max_chance + _TOLERANCE)
        )
        if self.as_recorded:
            found["decision"], expected["decision"] = lives.dug, ~lives.dug
            wrong = {"decision": np.where(lives.dug, max_chance == 0, min_chance == 1)} | wrong

        worlds = np.array(list(self.scenario.true_worlds))[lives.born_in]
        counted, correct_counts = _share_indicators(found["belief"], worlds)
        wrong |= {name: counted[name] != correct_counts[name] for name in correct_counts}
        return found | counted, expected | correct_counts, wrong

    def _collect(self, take_step: Callable[[Any, int, Array], tuple[Columns, Any]]) -> Columns:
        """Take every fox through its steps, and collect the quantities of each row.

        `take_step(state, step, rows)` returns the quantities of those rows and the next state. In
        step 1 it is given None as the state.
        """
        lives, state = self.lives, None
        columns: Columns = defaultdict(lambda: np.empty(len(lives)))
        # With the longest lives first, the foxes that take any given step are at the front.
        starts = lives.starts[np.argsort(-lives.lengths, kind="stable")]
        for step in range(1, lives.lengths.max() + 1):
            rows = starts[: np.count_nonzero(lives.lengths >= step)] + step - 1
            quantities, state = take_step(state, min(step, self.scenario.steps), rows)
            for name, values in quantities.items():
                columns[name][rows] = values
        return dict(columns)

    def _foxabm_step(self, state: Any, step: int, rows: Array) -> tuple[Columns, Any]:
        """Return foxabm's quantities for one step of these rows, and the foxes' next state."""
        scenario, learner = self.scenario, self.policy.learner
        state = _first_states(learner.start() if state is None else state, len(rows))
        world, badger, cue, dug = self._draws(rows)
        burrow = 2 * world + badger  # an index into lists ordered by world and then by occupant
        normals = [w.cue(b) for w in scenario.true_worlds.values() for b in (False, True)]
        payoff = np.take(scenario.true_payoffs, burrow)
        outcome = np.where(self.lives.seen[rows], payoff, np.nan)
        forced = cue <= scenario.forced_up_to(step)
        chance = self.policy.dig_chance(state, cue, step, self._habits[0][rows])
        after = learner.learn(state, cue, dug, outcome, badger, step)
        quantities = {
            "chance of a badger": chance_of_a_badger(scenario, world, learner.belief(state)),
            "mean of the cue": np.take([normal.mean for normal in normals], burrow),
            "sd of the cue": np.take([normal.sd for normal in normals], burrow),
            "chance of digging": np.where(forced, 1.0, chance),
            "payoff": np.where(dug, payoff, 0.0),
            "belief": learner.belief(after),
            "chance of switching": chance_of_switching(scenario, world),
            "chance of dying": np.array(scenario.death_rate),
        }
        return quantities, after

    def _reference_step(self, state: Any, step: int, rows: Array) -> tuple[Columns, Any]:
        """Return the reference model's quantities for one step of these rows, and the next state.

        foxabm's policy may be interpolated from a grid, so the quantities include bounds on the
        probability of digging. They come from moving the state, the cue and the advantage by the
        errors that are allowed in each.
        """
        fox, (world, badger, cue, dug) = self.fox, self._draws(rows)
        state = _first_states(fox.start() if state is None else state, len(rows))
        habit = self._habits[1][rows]
        quantities, after = fox.step(state, step, world, badger, cue, dug, habit)
        below, above = self.plan.advantage_error(step)
        has_edges = self.plan.grid_error and self.policy.follows_regions
        chances = [quantities["chance of digging"]]
        shifts = self.policy.edge_error * np.array([-1, 0, 1] if has_edges else [0])
        lost = self._lost_precision[rows]
        states = [state - lost, state + lost] if lost.max() > _TOLERANCE / 1000 else [state]
        points = list(product(states, shifts))
        if has_edges and isinstance(region := self.policy.region(step), CueRegion):
            points += [(node, 0.0) for node in region.uncertain_nodes(state)]
        for nearby, shift in points:
            advantage = fox.advantage(nearby, cue + shift, step) - fox.keys["cue_weight"] * shift
            chances += [
                fox.chance_of_digging(advantage + x, cue, step, habit) for x in (-below, above)
            ]
        bounds = {"lower bound": np.min(chances, axis=0), "upper bound": np.max(chances, axis=0)}
        return quantities | bounds, after

    def _draws(self, rows: Array) -> tuple[Array, Array, Array, Array]:
        """Return the recorded world, occupant, cue and decision of these rows."""
        lives = self.lives
        return lives.world[rows].astype(int), lives.badger[rows], self._cues[rows], lives.dug[rows]

    @cached_property
    def _habits(self) -> tuple[Array, Array]:
        """The habit with which each row's step began, by foxabm and by the reference model."""
        lives = self.lives
        return lives.habits(self.policy.choice.next_habit), lives.habits(self.fox.next_habit)

    @cached_property
    def _cues(self) -> Array:
        """The cue of each row. On the paper's grid, it is moved to the grid's nearest cue."""
        nodes = self.policy.paper_cues
        if nodes is None or not self.scenario.has_cues:
            return self.lives.cue
        return nodes[np.searchsorted((nodes[1:] + nodes[:-1]) / 2, self.lives.cue)]

    @cached_property
    def _lost_precision(self) -> Array:
        """A bound on the arithmetic error that has accumulated in each row's log-odds.

        A log-likelihood ratio is a difference of terms as large as z^2, where z is the cue's
        distance from a mean in standard deviations. Each step may lose 1e-15 of such a term.
        """
        lives, worlds = self.lives, (self.fox.good, self.fox.bad)
        if not isinstance(self.fox, reference.BayesianFox):
            return np.zeros(len(lives))
        normals = [world.cue(badger) for world in worlds for badger in (False, True)]
        squares = np.max([((lives.cue - mean) / sd) ** 2 for mean, sd in normals], axis=0)
        weight = max(1, self.fox.keys["badger_weight"], self.fox.keys["rabbit_weight"])
        largest = np.repeat(np.maximum.reduceat(squares, lives.starts), lives.lengths)
        return 1e-15 * weight * lives.step * (1 + largest)


def _share_indicators(beliefs: Array, worlds: Array) -> tuple[Columns, Columns]:
    """Return whether each belief counts towards each share, by foxabm and by the reference model.

    The values are 0 or 1, and the result is (found, expected). `worlds` has the name of each fox's
    world of birth.
    """
    classes = class_of(beliefs)
    ours = {
        "believe_bad": classes == BELIEVES_BAD,
        "believe_good": classes == BELIEVES_GOOD,
        "wrong": is_wrong(worlds, beliefs),
    }
    found, expected = (
        {
            f"membership of the share {share} (1 if it is counted, 0 if not)": 1.0 * flags
            for share, flags in shares.items()
        }
        for shares in (ours, reference.observe(beliefs, worlds == "bad"))
    )
    return found, expected


def _reference_fox(policy: Policy) -> reference.ReferenceFox:
    """Return the reference model's fox for this policy, built from plain data."""
    if isinstance(policy.learner, CustomRule):
        return reference.CustomFox(_plain_keys(policy), policy.learner.learner)
    return _built_in_fox(policy)


def _plain_keys(policy: Policy) -> dict[str, Any]:
    return policy.scenario.to_dict() | {"steps": policy.scenario.steps_as_given}


def _built_in_fox(policy: Policy) -> reference.ReferenceFox:
    """Return the reference model's fox for the scenario's `learner.rule`."""
    keys, plan = _plain_keys(policy), [(curve.beliefs, curve.values) for curve in policy.plan]
    if keys.get("learner", {}).get("rule") == "delta":
        return reference.DeltaFox(keys)
    return (FoxOnPaperGrid if policy.method == "paper" else reference.BayesianFox)(keys, plan)


def _simulate_lives(policy: Policy) -> RecordedTrials:
    """Simulate some foxes, to give burrows and decisions on which to make the comparison."""
    foxes = range(_FOXES_TO_SIMULATE)
    trials = array_engine.simulate_chunk(
        policy, 0, None, foxes, rows=False, trials=len(foxes)
    ).trials
    return RecordedTrials(policy.scenario, trials)


def _first_states(state: Any, count: int) -> Any:
    """Return the states of the first `count` foxes, given one shared state or one for each fox."""
    if isinstance(state, tuple | list):
        return tuple(_first_states(number, count) for number in state)
    state = np.asarray(state, float)
    return state[:count] if state.ndim else np.full(count, state)
