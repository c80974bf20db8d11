"""The whole model, written a second time so that it can be read in one sitting.

foxabm's two routes share their code for reading a scenario and solving it, so a mistake there
would affect both alike. This file imports nothing from foxabm, and every verdict compares foxabm's
steps and plan with it. Never make it faster or shorter by sharing code with what it checks.

The model is that of Meacham and Bergstrom (2016), with the variations in docs/scenarios.md. The
code follows the order of docs/model.md. A fox is born in the bad world with probability `prior`. In
each step it meets a burrow, observes its cue, digs or passes, and learns. Then its world may
switch, and it may die. Shares are among the foxes that survive all steps.

Nothing is drawn at random here: `ReferenceFox.step` is told what happened, and returns its
probabilities and consequences. A scenario is a dictionary with the keys of a scenario file. Most
other arguments are arrays with an entry for each fox, and `badger` is false for a rabbit.
"""

import math
from collections.abc import Callable, Sequence
from copy import deepcopy
from inspect import signature
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, log_expit, logit

# The learner's settings, which docs/learners.md explains.
DEFAULTS: dict[str, Any] = {"rule": "optimal", "full_feedback": False, "knows_end": False}
DEFAULTS |= {"noise": 0.0, "bias": 0.0, "lapse": 0.0, "cue_weight": 0.0}
DEFAULTS |= {"stickiness": 0.0, "habit_rate": 1.0}
DEFAULTS |= {"optimism": 0.0, "badger_weight": 1.0, "rabbit_weight": 1.0}
IMPOSSIBLE = -1e100  # stands for the log of a probability of 0
CERTAIN = 1e200  # the log-odds of a belief of 1, which even impossible evidence cannot move
UNDECIDED = 1e-9  # a belief this near one half favours neither world


def total(*terms: Any) -> Any:
    """Return the sum, or exactly zero if the terms cancel except for rounding error."""
    result = sum(terms)
    return np.where(abs(result) < 1e-13 * sum(map(abs, terms)), 0.0, result)


class ReferenceWorld(NamedTuple):
    """The burrows of one world. Without cues, every occupant has the same cue distribution."""

    p_badger: Any
    reward: Any
    cost: Any
    badger_mean: Any
    badger_sd: Any
    rabbit_mean: Any
    rabbit_sd: Any

    @classmethod
    def read(cls, scenario: dict[str, Any], name: str) -> "ReferenceWorld":
        """Return the world "good", "bad" or "actual" of a scenario."""
        keys = scenario | scenario[name]  # a world's own reward and cost replace the scenario's
        badger = keys.get("badger_cue", {"mean": 0.0, "sd": 1.0})
        rabbit = keys.get("rabbit_cue", {"mean": 0.0, "sd": 1.0})
        cues = badger["mean"], badger["sd"], rabbit["mean"], rabbit["sd"]
        return cls(keys["p_badger"], keys["reward"], keys["cost"], *cues)

    def cue(self, badger: Any) -> tuple[Any, Any]:
        """Return the mean and standard deviation of an occupant's cue, which is normal."""
        mean = np.where(badger, self.badger_mean, self.rabbit_mean)
        return mean, np.where(badger, self.badger_sd, self.rabbit_sd)

    def payoff(self, badger: Any) -> Any:
        """Return the payoff of digging up this occupant."""
        return np.where(badger, -self.cost, self.reward)


class ReferenceFox:
    """The base class of every kind of fox. A fox's `state` holds all that it has learned."""

    # Each kind of fox below defines these three methods.
    start: Callable[[], Any]  # the state at birth
    advantage: Callable[..., Any]  # what it expects to gain by digging rather than passing
    learn: Callable[..., Any]  # the next state; `outcome` is NaN if the occupant was not seen

    def __init__(self, scenario: dict[str, Any]) -> None:
        self.scenario = scenario
        self.keys = DEFAULTS | scenario.get("learner", {})  # the learner's settings
        self.prior, self.death_rate = scenario["prior"], scenario["death_rate"]
        self.steps = scenario["steps"]
        if self.steps == "lifespan":
            self.steps = math.floor(1 / self.death_rate + 0.5)
        self.has_cues = "badger_cue" in scenario["good"]

        # The fox assumes that it lives in one of two worlds, and knows how often they switch.
        self.good, self.bad = (
            ReferenceWorld.read(scenario, "good"),
            ReferenceWorld.read(scenario, "bad"),
        )
        self.to_bad = scenario.get("switching", {}).get("to_bad", 0.0)
        self.to_good = scenario.get("switching", {}).get("to_good", 0.0)
        # Those are the true worlds, unless the scenario has an actual world, which never switches.
        self.worlds, self.switch_chances = [self.good, self.bad], [self.to_bad, self.to_good]
        if "actual" in scenario:
            self.worlds, self.switch_chances = [ReferenceWorld.read(scenario, "actual")], [0.0]

    def step(
        self, state: Any, step: int, place: Any, badger: Any, cue: Any, dug: Any, habit: Any = 0.0
    ) -> Any:
        """Return the model's quantities for a step with these draws, and the fox's next state.

        `step` counts from 1, and `place` is the fox's present world, as an index of `worlds`.
        """
        world = ReferenceWorld(*np.array(self.worlds)[place].T)  # each field has an entry per fox
        # In a vicious circle, a share `fear` of the rabbits is replaced by badgers.
        fear = self.scenario.get("vicious_circle", {}).get("strength", 0.0) * self.belief(state)
        mean, sd = world.cue(badger)
        advantage = self.advantage(state, cue, step)
        seen = dug | self.keys["full_feedback"]
        outcome = np.where(seen, world.payoff(badger), np.nan)
        next_state = self.learn(state, cue, dug, outcome, badger, step)
        quantities = {
            "chance of a badger": world.p_badger + fear * (1 - world.p_badger),
            "mean of the cue": mean,
            "sd of the cue": sd,
            "chance of digging": self.chance_of_digging(advantage, cue, step, habit),
            "payoff": np.where(dug, world.payoff(badger), 0.0),
            "belief": self.belief(next_state),
            "chance of switching": np.array(self.switch_chances)[place],
            "chance of dying": self.death_rate,
        }
        return quantities, next_state

    def next_habit(self, habit: Any, dug: Any) -> Any:
        """Move the habit, which is 0 at birth, towards 1 after any dig and -1 after a pass."""
        rate = self.keys["habit_rate"]
        return (1 - rate) * habit + rate * np.where(dug, 1, -1)

    def chance_of_digging(self, advantage: Any, cue: Any, step: int, habit: Any = 0.0) -> Any:
        """Return the probability of digging. Without noise, a fox passes at a tie."""
        noise, lapse = self.keys["noise"], self.keys["lapse"]
        from_habit, from_cue = self.keys["stickiness"] * habit, -self.keys["cue_weight"] * cue
        preference = total(advantage, from_habit, self.keys["bias"], from_cue)
        intended = expit(preference / noise) if noise else preference > 0
        chance = lapse / 2 + (1 - lapse) * intended
        exposure = self.scenario.get("exposure")
        if exposure and exposure["first_step"] <= step <= exposure["last_step"]:
            return np.where(cue <= exposure.get("up_to_cue", np.inf), 1.0, chance)
        return chance

    def belief(self, state: Any) -> Any:
        """Return a stand-in belief for a learner that has none: above 0.5 if it expects a loss.

        It is logistic(-4 advantage / size), and only its side of 0.5 affects the shares.
        The size is the largest reward
        if the advantage is positive, or else the largest cost; if that is 0, it is the other of the
        two. Only an advantage of exactly zero counts as undecided.
        """
        advantage = self.advantage(state, 0.0, 1)
        reward, cost = max(w.reward for w in self.worlds), max(w.cost for w in self.worlds)
        size = np.where(advantage > 0, reward or cost or 1, cost or reward or 1)
        return expit(-np.sign(advantage) * np.maximum(4 * abs(advantage) / size, 40 * UNDECIDED))


class BayesianFox(ReferenceFox):
    """The rules "optimal" and "myopic". The state is the log-odds that the world is bad.

    `plan` is the best expected future payoff V as a function of belief: a curve, given as the
    beliefs and values of its nodes. If the fox knows its last step, there is a curve for each step.
    foxabm supplies the plan, and the method `bellman` is used to check it.
    """

    def __init__(self, scenario: dict[str, Any], plan: Sequence[tuple[Any, Any]]) -> None:
        super().__init__(scenario)
        self.plan = plan
        # Digging has no value as information to a myopic fox, or to one that sees every occupant.
        self.looks_ahead = self.keys["rule"] == "optimal" and not self.keys["full_feedback"]

    def start(self) -> Any:
        """Return the log-odds of the prior."""
        return np.clip(logit(self.prior), -CERTAIN, CERTAIN)

    def belief(self, state: Any) -> Any:
        """Return the probability that the world is bad."""
        return expit(state)

    def log_density(self, cue: Any, mean: Any, sd: Any) -> Any:
        """Return the log of the normal density."""
        return -0.5 * ((cue - mean) / sd) ** 2 - np.log(sd * math.sqrt(2 * math.pi))

    def log_likelihoods(self, cue: Any) -> Any:
        """Return ln P(occupant and cue | world), indexed by world (good, bad), then `badger`."""
        table = []
        for world in (self.good, self.bad):
            for badger, chance in ((False, 1 - world.p_badger), (True, world.p_badger)):
                log_chance = math.log(chance) if chance > 0 else IMPOSSIBLE
                table.append(log_chance + self.log_density(cue, *world.cue(badger)))
        return np.reshape(table, (2, 2, *np.shape(cue)))

    def learn(self, state: Any, cue: Any, dug: Any, outcome: Any, badger: Any, step: int) -> Any:
        """Add the log-likelihood ratio (Bayes' rule), weighted if the occupant was seen."""
        in_good, in_bad = self.log_likelihoods(cue)
        from_rabbit, from_badger = in_bad - in_good
        if_seen = np.where(
            badger,
            self.keys["badger_weight"] * from_badger,
            self.keys["rabbit_weight"] * from_rabbit,
        )
        if_not_seen = np.logaddexp(*in_bad) - np.logaddexp(*in_good)
        return self.after_switching(state + np.where(np.isnan(outcome), if_not_seen, if_seen))

    def after_switching(self, state: Any) -> Any:
        """Allow for a switch of world: a belief q becomes q (1 - to_good) + (1 - q) to_bad."""
        if not (self.to_bad or self.to_good):
            return state
        was_good, was_bad = log_expit(-state), log_expit(state)
        bad = np.logaddexp(was_bad + np.log1p(-self.to_good), was_good + np.log(self.to_bad))
        good = np.logaddexp(was_good + np.log1p(-self.to_bad), was_bad + np.log(self.to_good))
        return np.clip(bad - good, -CERTAIN, CERTAIN)

    def future(self, state: Any, step: int) -> Any:
        """Return the expected payoff of later steps, for a fox that has just learned this state."""
        if not self.looks_ahead or (self.keys["knows_end"] and step == self.steps):
            return 0.0
        # Steps count from 1 and curves from 0, so this is the curve of the next step.
        beliefs, values = self.plan[step if self.keys["knows_end"] else 0]
        next_belief = self.belief(self.after_switching(state))
        return (1 - self.death_rate) * np.interp(next_belief, beliefs, values)

    def action_values(self, state: Any, cue: Any, step: int) -> tuple[Any, Any]:
        """Return the expected payoff from now on of digging, and of passing, given the cue."""
        in_good, in_bad = self.log_likelihoods(cue)
        cue_in_good, cue_in_bad = np.logaddexp(*in_good), np.logaddexp(*in_bad)
        after_cue = state + (cue_in_bad - cue_in_good)
        terms = []
        for badger in (0, 1):
            # P(world | cue) P(this occupant | cue and world), for each world.
            good = expit(-after_cue) * expit(in_good[badger] - in_good[1 - badger])
            bad = expit(after_cue) * expit(in_bad[badger] - in_bad[1 - badger])
            after_dig = state + (in_bad[badger] - in_good[badger])
            terms += [good * self.good.payoff(badger), bad * self.bad.payoff(badger)]
            terms += [(good + bad) * self.future(after_dig, step)]
        return total(*terms), self.future(after_cue, step)

    def advantage(self, state: Any, cue: Any, step: int) -> Any:
        """Return the gain from digging. An optimist decides as if its log-odds were lower."""
        digging, passing = self.action_values(state - self.keys["optimism"], cue, step)
        return digging - passing

    def cue_grid(self, belief: Any) -> tuple[Any, Any]:
        """Return a grid of cues, out to 9 sds, and their probabilities by belief and cue."""
        if not self.has_cues:
            return np.zeros(1), np.ones((len(belief), 1))
        normals = [world.cue(badger) for world in (self.good, self.bad) for badger in (False, True)]
        cues = np.unique([mean + sd * np.arange(-9, 9, 1 / 40) for mean, sd in normals])
        widths, chances = np.gradient(cues), np.zeros((len(belief), len(cues)))
        for world, in_world in ((self.good, 1 - belief), (self.bad, belief)):
            for badger, chance in ((False, 1 - world.p_badger), (True, world.p_badger)):
                masses = np.exp(self.log_density(cues, *world.cue(badger))) * widths
                chances += np.outer(in_world * chance, masses / masses.sum())
        return cues, chances

    def bellman(self, belief: Any, step: int) -> Any:
        """Apply Bellman's equation: V(q) = E[max(value of digging, value of passing)].

        Only the best value curve is unchanged by this, so it does not matter how V was found.
        """
        cues, chances = self.cue_grid(belief)
        state = np.clip(logit(belief), -CERTAIN, CERTAIN)[:, None]
        return (chances * np.maximum(*self.action_values(state, cues, step))).sum(axis=1)


class DeltaFox(ReferenceFox):
    """The rule "delta", of Rescorla and Wagner. The state is the payoff expected of a dig."""

    def start(self) -> Any:
        """Return `first_value`, which defaults to the mean payoff of a dig under the prior."""
        terms = []
        for chance, world in ((1 - self.prior, self.good), (self.prior, self.bad)):
            terms += [chance * (1 - world.p_badger) * world.reward]
            terms += [-chance * world.p_badger * world.cost]
        return self.keys.get("first_value", total(*terms))

    def advantage(self, state: Any, cue: Any, step: int) -> Any:
        """Return the expected payoff of a dig, since passing pays nothing."""
        return state

    def learn(self, state: Any, cue: Any, dug: Any, outcome: Any, badger: Any, step: int) -> Any:
        """Add rate * (outcome - state) to the state, if the outcome was seen."""
        badger_rate = self.keys.get("badger_rate", self.keys.get("rate"))
        rabbit_rate = self.keys.get("rabbit_rate", self.keys.get("rate"))
        change = np.where(badger, badger_rate, rabbit_rate) * (outcome - state)
        return np.where(np.isnan(outcome), state, total(state, change))


class CustomFox(ReferenceFox):
    """A fox with a custom learner. The user's methods are called, and so are not checked."""

    def __init__(self, scenario: dict[str, Any], learner: Any) -> None:
        super().__init__(scenario)
        self.learner = learner

    def call(self, method: str, *arguments: Any, **offered: Any) -> Any:
        """Call a method of the learner on copies of the arguments, in case it changes them.

        An `offered` argument is passed only if the method names it after its usual ones.
        """
        function = getattr(self.learner, method)
        try:
            usual = signature(function).bind_partial(*arguments).arguments
            named = signature(function).parameters.keys() - usual.keys()
        except (TypeError, ValueError):  # a compiled function may have no signature
            named = set()
        taken = {name: value for name, value in offered.items() if name in named}
        return function(*deepcopy(arguments), **deepcopy(taken))

    def start(self) -> Any:
        """Return the learner's state at birth."""
        return self.call("start")

    def advantage(self, state: Any, cue: Any, step: int) -> Any:
        """Return the learner's advantage of digging."""
        return np.asarray(self.call("advantage", state, np.float64(cue), step=step), float)

    def learn(self, state: Any, cue: Any, dug: Any, outcome: Any, badger: Any, step: int) -> Any:
        """Return the learner's next state."""
        seen_badger = badger & ~np.isnan(outcome)
        return self.call("learn", state, cue, dug, outcome, step=step, badger=seen_badger)

    def belief(self, state: Any) -> Any:
        """Return the learner's own belief if it has one, or else the stand-in."""
        if hasattr(self.learner, "belief"):
            return self.call("belief", state)
        return super().belief(state)


def observe(belief: Any, born_bad: Any) -> dict[str, Any]:
    """Return whether each belief counts towards each share in the results.

    In an actual world, which is neither good nor bad, "wrong" counts the foxes that believe bad.
    """
    believes_bad, believes_good = belief > 0.5 + UNDECIDED, belief <= 0.5 - UNDECIDED
    return {
        "believe_bad": believes_bad,
        "believe_good": believes_good,
        "wrong": np.where(born_bad, believes_good, believes_bad),
    }


def episodes(scenario: dict[str, Any], beliefs: Sequence[float]) -> list[tuple[bool, int]]:
    """Return, after each step of one life, whether the fox is in an episode and how many it had.

    `beliefs` holds its belief after each step. It is in an episode if the latest `lasting` of them
    are all above the threshold, and a new episode is counted whenever that becomes true.
    """
    keys = {"belief": 0.5, "lasting": 1} | scenario["episodes"]
    anxious = [belief > keys["belief"] + UNDECIDED for belief in beliefs]
    found, was_in_episode, count = [], False, 0
    for step in range(1, len(beliefs) + 1):
        in_episode = step >= keys["lasting"] and all(anxious[step - keys["lasting"] : step])
        count += in_episode and not was_in_episode
        found.append((in_episode, count))
        was_in_episode = in_episode
    return found
