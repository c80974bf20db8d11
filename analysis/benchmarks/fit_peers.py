"""Other ways to fit the delta learner with two rates, for `fit.py` to time.

    python analysis/benchmarks/fit_peers.py TRIALS.csv

Both fit each subject alone, by maximum likelihood. Run as a script, this file times cpm-toolbox and
prints the seconds last. It does not import foxabm, so it can run in that toolbox's own environment.

In the table of trials, `deck` is the site, `pcnum` is the cue, `O` is the outcome, and `C` is the
choice: 1 for a dig, -1 for a pass and 0 for a missed trial.
"""

import math
import sys
import time

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import expit

BOUNDS = {
    "bias": (-3, 3),
    "cue_weight": (-1, 1),
    "noise": (0.01, 3),
    "rabbit_rate": (0, 1),
    "badger_rate": (0, 1),
}


def scipy_alone(table: pd.DataFrame, starts: int = 10) -> float:
    """Fit with a Python loop and L-BFGS-B, as a user might. Return the summed log likelihood."""

    def loss(parameters: np.ndarray, trials: list[list[int]]) -> float:
        bias, cue_weight, noise, rabbit_rate, badger_rate = parameters.tolist()
        values, total = [0.0] * 4, 0.0
        for deck, card, choice, outcome in trials:
            log_odds_against = choice * (cue_weight * card - bias - values[deck]) / noise
            total += (
                math.log1p(math.exp(log_odds_against))
                if log_odds_against < 30
                else log_odds_against
            )
            if choice == 1:
                rate = badger_rate if outcome < 0 else rabbit_rate
                values[deck] += rate * (outcome - values[deck])
        return total

    rng, bounds, total = np.random.default_rng(0), list(BOUNDS.values()), 0.0
    for _, rows in table.query("C != 0").groupby("subject"):
        trials = rows[["deck", "pcnum", "C", "O"]].to_numpy().tolist()
        guesses = rng.uniform(*np.transpose(bounds), (starts, len(bounds)))
        total -= min(minimize(loss, guess, (trials,), bounds=bounds).fun for guess in guesses)
    return total


def cpm_alone(table: pd.DataFrame) -> float:
    """Fit with cpm-toolbox from one good starting point, and return the summed log likelihood.

    This uses the toolbox's SessionWrapper, which is its quicker form.
    """
    from cpm.generators import Parameters, SessionWrapper, Value
    from cpm.optimisation import FminBound, minimise

    def session(parameters: object, data: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        bias, cue_weight, noise, rabbit_rate, badger_rate = (
            float(getattr(parameters, name).value) for name in BOUNDS
        )
        values, pulls = [0.0] * 4, []
        columns = (data[name].tolist() for name in ("deck", "pcnum", "C", "O"))
        for deck, card, choice, outcome in zip(*columns, strict=True):
            pulls.append(values[deck] + bias - cue_weight * card)
            if choice == 1:
                rate = badger_rate if outcome < 0 else rabbit_rate
                values[deck] += rate * (outcome - values[deck])
        return {"dependent": expit(np.array(pulls) / noise)}

    data = table.query("C != 0").assign(observed=lambda rows: (rows["C"] == 1).astype(float))
    free = {
        name: Value(value=(low + high) / 2, lower=low, upper=high, prior="uniform")
        for name, (low, high) in BOUNDS.items()
    }
    first = data[data["subject"] == data["subject"].iloc[0]]
    search = FminBound(
        model=SessionWrapper(model=session, data=first, parameters=Parameters(**free)),
        data=data.groupby("subject"),
        minimisation=minimise.LogLikelihood.bernoulli,
        initial_guess=[[0.5, 0.1, 0.3, 0.1, 0.1]],
        ppt_identifier="subject",
        hessian="finite_differences",
        approx_grad=True,
    )
    search.optimise(display=False)
    return -sum(fit["fun"] for fit in search.fit)


if __name__ == "__main__":
    choices = pd.read_csv(sys.argv[1]).query("session == 2")
    import cpm  # noqa: F401 (loading it is not timed)

    start = time.perf_counter()
    print(f"log likelihood {cpm_alone(choices):.1f}")
    print(time.perf_counter() - start)
