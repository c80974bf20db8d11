"""A compiled copy of `ScalarBayesLearner.advantage`, for a choice with noise or a habit.

Reading a curve (see `curves.py`) is the slow part. So each fox first gets a quick estimate of its
advantage, and a bound on the error of that estimate. The curve is read only for the *close calls*:
the foxes whose choice could change within that bound. The other foxes keep the estimate, which
gives the same choice.
"""

from foxabm.common.compiling import inlined, subroutine
from foxabm.population.engines.fast import curves, maths
from foxabm.population.engines.fast.block import Block
from foxabm.population.engines.fast.curves import Curves
from foxabm.population.engines.fast.learning import log_likelihood
from foxabm.population.engines.fast.parameters import BayesParameters, ChoiceParameters
from foxabm.population.engines.fast.searching import pick_below


@subroutine
def advantage_without_cues(
    advantage: Curves,
    bayes: BayesParameters,
    choice: ChoiceParameters,
    foxes: Block,
    n: int,
    step: int,
) -> None:
    """Set each fox's `advantage` in a scenario without cues, where the curve gives it directly.

    The estimate and its error bound come from the curve's coarse table.
    """
    coarse, bins, beliefs = (
        advantage.coarse[advantage.of_step[step]],
        foxes.bins,
        foxes.scratch_a,
    )
    for i in range(n):
        bins[i] = curves.coarse_bin(foxes.state[i] - bayes.optimism)
    for i in range(n):
        foxes.advantage[i], foxes.error_bound[i] = coarse[bins[i], 0], coarse[bins[i], 1]
    count, close_calls = _pick_close_calls(choice, foxes, n), foxes.indices
    for k in range(count):
        beliefs[k] = maths.expit(foxes.state[close_calls[k]] - bayes.optimism)
    curves.read(advantage, step, beliefs, bins, count)
    for k in range(count):
        foxes.advantage[close_calls[k]] = beliefs[k]


@subroutine
def advantage_with_cues(
    future: Curves,
    bayes: BayesParameters,
    choice: ChoiceParameters,
    foxes: Block,
    n: int,
    step: int,
) -> None:
    """Set each fox's `advantage` in a scenario with cues, where the curve is the future value W.

    W(q) is the payoff that a fox expects from the rest of its life, if it ends this step with
    belief q. The estimate is the mean payoff of a dig, which leaves out the value of information:

        sum over occupants o of P(o) W(q_o) - W(q)

    Here q is the belief after the cue, and q_o the belief after also seeing o. Since q is the
    expected q_o, the size of that term is at most P(rabbit) P(badger) |q_badger - q_rabbit| times
    the range of W's slopes. This is the error bound.
    """
    _set_posteriors(bayes, foxes, n)
    rabbit, badger, slope_range = (
        bayes.rabbit,
        bayes.badger,
        future.slope_ranges[future.of_step[step]],
    )
    for i in range(n):
        rabbit_good, rabbit_bad, badger_good, badger_bad = _posteriors(foxes, i)
        inverse_total = 1 / (rabbit_good + rabbit_bad + badger_good + badger_bad)
        from_rabbit = rabbit_good * rabbit.in_good.payoff + rabbit_bad * rabbit.in_bad.payoff
        from_badger = badger_good * badger.in_good.payoff + badger_bad * badger.in_bad.payoff
        foxes.advantage[i] = (from_rabbit + from_badger) * inverse_total
        spread = (
            abs(badger_bad * rabbit_good - rabbit_bad * badger_good) * inverse_total * inverse_total
        )
        foxes.error_bound[i] = slope_range * spread

    count, close_calls = _pick_close_calls(choice, foxes, n), foxes.indices
    # These four arrays are borrowed as working space, since nothing needs their contents now.
    p_badger, after_cue = foxes.error_bound, foxes.cue_draw
    after_rabbit, after_badger = foxes.outcome, foxes.belief
    for k in range(count):
        rabbit_good, rabbit_bad, badger_good, badger_bad = _posteriors(foxes, close_calls[k])
        inverse_total = 1 / (rabbit_good + rabbit_bad + badger_good + badger_bad)
        p_badger[k] = (badger_good + badger_bad) * inverse_total
        after_rabbit[k] = rabbit_bad / (rabbit_good + rabbit_bad)
        after_badger[k] = badger_bad / (badger_good + badger_bad)
        after_cue[k] = (rabbit_bad + badger_bad) * inverse_total
    curves.read(future, step, after_rabbit, foxes.bins, count)
    curves.read(future, step, after_badger, foxes.bins, count)
    curves.read(future, step, after_cue, foxes.bins, count)
    for k in range(count):
        after_dig = after_rabbit[k] + p_badger[k] * (after_badger[k] - after_rabbit[k])
        foxes.advantage[close_calls[k]] += after_dig - after_cue[k]


@subroutine
def _set_posteriors(bayes: BayesParameters, foxes: Block, n: int) -> None:
    """Write P(occupant and world | cue) to the four scratch arrays.

    Each fox's four probabilities are scaled so that the largest is 1, so they do not sum to 1.
    """
    for i in range(n):
        log_odds, cue = foxes.state[i] - bayes.optimism, foxes.cue[i]
        log_p_bad, log_p_good = min(log_odds, 0.0), min(-log_odds, 0.0)
        rabbit_good = log_p_good + log_likelihood(bayes.rabbit.in_good, cue)
        rabbit_bad = log_p_bad + log_likelihood(bayes.rabbit.in_bad, cue)
        badger_good = log_p_good + log_likelihood(bayes.badger.in_good, cue)
        badger_bad = log_p_bad + log_likelihood(bayes.badger.in_bad, cue)
        largest = max(max(rabbit_good, rabbit_bad), max(badger_good, badger_bad))
        foxes.scratch_a[i], foxes.scratch_b[i] = rabbit_good - largest, rabbit_bad - largest
        foxes.scratch_c[i], foxes.scratch_d[i] = badger_good - largest, badger_bad - largest
    for posteriors in (foxes.scratch_a, foxes.scratch_b, foxes.scratch_c, foxes.scratch_d):
        for i in range(n):
            posteriors[i] = maths.exp(max(posteriors[i], -300.0))  # so that no product underflows


@inlined
def _posteriors(foxes: Block, i: int) -> tuple[float, float, float, float]:
    """Return the scaled probabilities of a rabbit in the good and bad worlds, then of a badger."""
    return foxes.scratch_a[i], foxes.scratch_b[i], foxes.scratch_c[i], foxes.scratch_d[i]


@inlined
def net_advantage(choice: ChoiceParameters, advantage: float, cue: float) -> float:
    """Return advantage + bias - cue_weight * cue."""
    return advantage + choice.bias - choice.cue_weight * cue


@subroutine
def _pick_close_calls(choice: ChoiceParameters, foxes: Block, n: int) -> int:
    """Find the foxes whose net advantage is within its error bound of their threshold.

    Write their slots to `indices`, and return how many there are. `error_bound` is overwritten.
    """
    for i in range(n):
        margin = net_advantage(choice, foxes.advantage[i], foxes.cue[i]) - foxes.threshold[i]
        foxes.error_bound[i] = abs(margin) - foxes.error_bound[i]
    return pick_below(foxes.error_bound, 0.0, n, foxes.indices)
