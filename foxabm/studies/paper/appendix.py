"""The claims of Appendices A and B."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from foxabm.exact.evidence import OCCUPANTS, log_joint
from foxabm.studies.paper.judging import Claim, Model, number, statement

_NEGLIGIBLE = 0.01  # the share that we take the paper's "negligible" to mean


def _explored(table: pd.DataFrame) -> pd.DataFrame:
    rows = table[table.explores.astype(bool)]
    tied = np.isclose(rows.wrong_in_good, rows.wrong_in_bad, rtol=1e-9, atol=0)
    return rows.assign(tied=tied, more=~tied & (rows.wrong_in_good > rows.wrong_in_bad))


def _trend(rows: pd.DataFrame, key: str) -> float:
    """The mean rank correlation of a key with wrong in good, with the other key held fixed."""
    (other,) = set(rows.columns[:2]) - {key}
    shares = rows.assign(wrong_in_good=rows.wrong_in_good.round(9)).groupby(other)
    return shares[[key, "wrong_in_good"]].corr("spearman").wrong_in_good[:, key].mean()


def varying_rates(table: pd.DataFrame) -> Iterator[Claim]:
    rows = _explored(table)
    claim = "A1: explored cells with more wrong in good than in bad (%)"
    yield statement("A", claim, "over 93", 100 * rows.more.mean(), (93, 100))
    claim = "A1: cells in which no fox explores (%)"
    yield statement("A", claim, "a region", 100 * (1 - len(rows) / len(table)), (1, 99))
    claim = "A1: the other cells lie on the left half (their highest badger rate in bad)"
    yield statement("A", claim, "left side", rows["bad.p_badger"][~rows.more].max(), (0.5, 0.75))
    claim = "A1: wrong in good rises with the good world's badger rate (rank correlation)"
    yield statement("A", claim, "rises", _trend(rows, "good.p_badger"), (0.1, 1))
    apart = rows[rows["bad.p_badger"] - rows["good.p_badger"] > 0.5]
    claim = "A1: where the rates differ by over 0.5, cells with under 1% wrong in bad (%)"
    yield statement(
        "A", claim, "negligible", 100 * (apart.wrong_in_bad < _NEGLIGIBLE).mean(), (95, 100)
    )
    claim = "A1: explored cells with over 1% wrong in good (%)"
    yield statement(
        "A", claim, "almost all", 100 * (rows.wrong_in_good > _NEGLIGIBLE).mean(), (80, 100)
    )


def varying_stakes(table: pd.DataFrame) -> Iterator[Claim]:
    rows = _explored(table)
    claim = "A2: explored cells with more wrong in good than in bad (%)"
    yield statement(
        "A",
        claim,
        "all",
        100 * rows.more.mean(),
        (100, 100),
        with_ties=100 * (rows.more | rows.tied).mean(),
    )
    claim = "A2: wrong in good rises with cost (rank correlation)"
    yield statement("A", claim, "rises", _trend(rows, "cost"), (0.1, 1))
    claim = "A2: wrong in good falls with the discount factor (rank correlation)"
    yield statement("A", claim, "falls", _trend(rows, "discount"), (-1, -0.1))
    claim = "A2: at discounts over 0.95, cells with under 1% wrong in bad (%)"
    long_lived = rows[rows.discount > 0.95]
    yield statement(
        "A", claim, "negligible", 100 * (long_lived.wrong_in_bad < _NEGLIGIBLE).mean(), (95, 100)
    )
    claim = "A2: explored cells with over 1% wrong in good (%)"
    yield statement("A", claim, "most", 100 * (rows.wrong_in_good > _NEGLIGIBLE).mean(), (50, 100))


def method(simple: Model, cues: Model) -> Iterator[Claim]:
    scenario = simple.exact.scenario
    for name, world, published in (
        ("highest", scenario.good, "3.00"),
        ("lowest", scenario.bad, "0.33"),
    ):
        claim = f"The {name} cost over reward at which the world matters"
        yield number("A", claim, published, (1 - world.p_badger) / world.p_badger)

    # Appendix B weights the worlds by the belief before the cue, where the joint density is due.
    cue, worlds = np.linspace(-2, 4, 601), cues.exact.scenario.assumed_worlds
    rabbit, badger = (np.exp([log_joint(w, b, cue) for w in worlds]) for b in OCCUPANTS)
    as_printed = (badger / (badger + rabbit)).mean(axis=0)
    joint = badger.sum(axis=0) / (badger + rabbit).sum(axis=0)
    claim = "The formula for the chance of a badger given a cue (its largest error at belief 0.5)"
    yield statement("B", claim, "exact", abs(as_printed - joint).max(), (0, 1e-9))
