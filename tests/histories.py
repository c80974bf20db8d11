"""Compute results by summing over every possible history of a short life without cues.

This uses only the model's definition and the scenario's keys, so it is an independent check.
"""

from collections import Counter
from functools import cache

from scipy.special import expit, logit


def drifted(scenario, q):
    """Return the belief after allowing for the world having switched."""
    return q * (1 - scenario.switching.to_good) + (1 - q) * scenario.switching.to_bad


def payoff_of(scenario, world, badger):
    """Return the payoff of digging up this occupant in this world."""
    if badger:
        return -(scenario.cost if world.cost is None else world.cost)
    return scenario.reward if world.reward is None else world.reward


def bayesian(scenario):
    """Return a Bayesian's first belief, and functions for its advantage, learning and belief.

    The last gives the belief less 0.5. Without a known end, the fox plans 40 steps ahead.
    """
    keys, good, bad = scenario.learner, scenario.good, scenario.bad

    def occupants(q):
        for badger in (False, True):
            in_good = (1 - q) * (good.p_badger if badger else 1 - good.p_badger)
            in_bad = q * (bad.p_badger if badger else 1 - bad.p_badger)
            payoff = in_good * payoff_of(scenario, good, badger) + in_bad * payoff_of(
                scenario, bad, badger
            )
            yield in_good + in_bad, payoff, in_bad / (in_good + in_bad)

    known = {}

    def future(q, left):
        if keys.rule == "myopic" or not left:
            return 0
        q = drifted(scenario, q)
        key = round(q, 13), left
        if key not in known:
            known[key] = scenario.discount * max(action_values(q, left - 1))
        return known[key]

    def action_values(q, left):
        """Return the values of digging and of passing, with `left` steps after this one."""
        seeing = sum(chance * future(after, left) for chance, _, after in occupants(q))
        passing = seeing if keys.full_feedback else future(q, left)
        return sum(payoff for _, payoff, _ in occupants(q)) + seeing, passing

    @cache
    def advantage(q, step):
        left = scenario.steps - step if keys.knows_end else 40
        digging, passing = action_values(float(expit(logit(q) - keys.optimism)), left)
        return digging - passing

    def learn(q, badger, outcome):
        if badger is not None:
            ratio = (
                bad.p_badger / good.p_badger if badger else (1 - bad.p_badger) / (1 - good.p_badger)
            )
            odds = q / (1 - q) * ratio ** (keys.badger_weight if badger else keys.rabbit_weight)
            q = odds / (1 + odds)
        return drifted(scenario, q)

    return scenario.prior, advantage, learn, lambda q: q - 0.5


def delta(scenario):
    """Return the same four things for the delta rule. A negative value counts as believing bad."""
    keys = scenario.learner

    def learn(value, badger, outcome):
        if badger is None:
            return value
        return value + (keys.badger_rate if badger else keys.rabbit_rate) * (outcome - value)

    return keys.first_value, lambda value, step: value, learn, lambda value: -value


def episodes_in(above_half, definition):
    """Return the four measures of one life, given its belief less 0.5 after each step."""
    life = "".join("A" if x + 0.5 > definition.belief + 1e-9 else " " for x in above_half)
    episodes = sum(len(stretch) >= definition.lasting for stretch in life.split())
    return {
        "prevalence": life.endswith("A" * definition.lasting),
        "lifetime_prevalence": episodes >= 1,
        "relapsed": episodes >= 2,
        "mean_episodes": episodes,
    }


def listed(scenario, birth_world):
    """Return the final measures of the foxes born in one world."""
    keys, totals = scenario.learner, Counter()
    start, advantage, learn, above_half = (delta if keys.rule == "delta" else bayesian)(scenario)

    def follow(step, chance, name, state, no_badger, habit, past):
        if step > scenario.steps:
            if scenario.episodes:
                for measure, value in episodes_in(past, scenario.episodes).items():
                    totals[measure] += chance * value
            totals["believe_bad"] += chance * (above_half(state) > 1e-9)
            totals["believe_good"] += chance * (above_half(state) < -1e-9)
            totals["believe_bad_unhurt"] += chance * (above_half(state) > 1e-9) * no_badger
            return
        world, net_advantage = getattr(scenario, name), advantage(state, step) + keys.bias
        net_advantage += keys.stickiness * habit
        intended = expit(net_advantage / keys.noise) if keys.noise else net_advantage > 1e-12
        digs = keys.lapse / 2 + (1 - keys.lapse) * intended
        if (
            scenario.exposure
            and scenario.exposure.first_step <= step <= scenario.exposure.last_step
        ):
            digs = 1
        fear = scenario.vicious_circle.strength * (above_half(state) + 0.5)
        p_badger = world.p_badger + fear * (1 - world.p_badger)
        leaves = {"good": scenario.switching.to_bad, "bad": scenario.switching.to_good}.get(name, 0)
        totals["dig_rate"] += chance * digs * (step == scenario.steps)
        for dug, decided in ((True, digs), (False, 1 - digs)):
            for badger, met in ((True, p_badger), (False, 1 - p_badger)):
                outcome, here = payoff_of(scenario, world, badger), chance * decided * met
                totals["payoff"] += here * dug * outcome * scenario.discount ** (step - 1)
                after = learn(state, badger if dug or keys.full_feedback else None, outcome)
                habit_after = habit + keys.habit_rate * ((1 if dug else -1) - habit)
                other = "bad" if name == "good" else "good"
                for now, moves in ((name, 1 - leaves), (other, leaves)):
                    if here * moves:
                        follow(
                            step + 1,
                            here * moves,
                            now,
                            after,
                            no_badger and not (dug and badger),
                            habit_after,
                            (*past, above_half(after)),
                        )

    follow(1, 1.0, birth_world, start, True, 0, ())
    return dict(totals)
