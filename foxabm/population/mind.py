"""What the fox assumes: Bayes' rule for one fox, in log-odds.

The propagator has its own Bayes' rule. The two share no code, so a fault in one cannot hide.
"""

from math import exp, log, log1p

from foxabm.logodds import CERTAIN, NEVER, log_chance, logit
from foxabm.policy import Policy
from foxabm.population.habitat import log_total


def belief_of(log_odds: float) -> float:
    return 1 / (1 + exp(-log_odds)) if log_odds > -700 else 0.0


def _log_sum(a: float, b: float) -> float:
    return a + log1p(exp(b - a)) if a > b else b + log1p(exp(a - b))


class Mind:
    """The two worlds that every fox of a scenario reasons about."""

    def __init__(self, policy: Policy) -> None:
        scenario, switching = policy.scenario, policy.scenario.switching
        # For a rabbit, then a badger: log weight, cue mean and 1 / sd in good, then in bad.
        self.rabbit, self.badger = (
            tuple(
                number
                for world, cue in ((w, w.cue(badger)) for w in scenario.assumed_worlds)
                for number in (
                    log_chance(world.chance(badger)) - log_total(cue, policy.paper_cues),
                    cue.mean,
                    1 / cue.sd,
                )
            )
            for badger in (False, True)
        )
        self.deaf = not scenario.has_cues
        rates = (1 - switching.to_good, switching.to_bad, switching.to_good, 1 - switching.to_bad)
        self.log_rates = [log_chance(rate, NEVER) for rate in rates]
        self.drifts = scenario.expects_switching
        self.rounds = policy.method == "paper"
        self.restless = self.drifts or self.rounds
        self.first_log_odds = (
            _on_grid(scenario.prior) if self.rounds else float(logit(scenario.prior))
        )

    def evidence(self, cue: float, badger: bool | None) -> float:
        """The log likelihood ratio, bad over good, of a cue and, if it was seen, the occupant."""
        if badger is not None:
            good, good_mean, good_scale, bad, bad_mean, bad_scale = (
                self.badger if badger else self.rabbit
            )
            in_good = (cue - good_mean) * good_scale
            in_bad = (cue - bad_mean) * bad_scale
            return bad - good + 0.5 * (in_good - in_bad) * (in_good + in_bad)
        if self.deaf:
            return 0.0
        good, good_mean, good_scale, bad, bad_mean, bad_scale = self.rabbit
        in_good = (cue - good_mean) * good_scale
        in_bad = (cue - bad_mean) * bad_scale
        good_rabbit = good - 0.5 * in_good * in_good
        bad_rabbit = bad - 0.5 * in_bad * in_bad
        good, good_mean, good_scale, bad, bad_mean, bad_scale = self.badger
        in_good = (cue - good_mean) * good_scale
        in_bad = (cue - bad_mean) * bad_scale
        good_badger = good - 0.5 * in_good * in_good
        bad_badger = bad - 0.5 * in_bad * in_bad
        return _log_sum(bad_rabbit, bad_badger) - _log_sum(good_rabbit, good_badger)

    def settle(self, log_odds: float) -> float:
        """Allow for the world having switched, and round if beliefs lie on the paper's grid."""
        if self.drifts:
            stays_bad, to_bad, to_good, stays_good = self.log_rates
            was_bad, was_good = min(log_odds, 0.0), min(-log_odds, 0.0)
            bad = _log_sum(was_bad + stays_bad, was_good + to_bad)
            good = _log_sum(was_bad + to_good, was_good + stays_good)
            log_odds = max(-CERTAIN, min(bad - good, CERTAIN))
        return _on_grid(belief_of(log_odds)) if self.rounds else log_odds


def _on_grid(belief: float) -> float:
    """The log-odds of the nearest thousandth. A half, to within rounding, goes to the even one."""
    node = round(round(belief * 1000 * 1e8) / 1e8)
    return log(node / (1000 - node)) if 0 < node < 1000 else CERTAIN if node else -CERTAIN
