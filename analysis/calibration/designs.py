"""The populations that are simulated, what is measured on each, and the target for each measure."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from analysis.calibration.simulator import People

SIZE = 1.2  # of the gap, and of the effect on badger_rate, that a fit should find

POPULATIONS = {
    "plain": People(),
    "head start": People(head_start=0.5),
    "habit": People(habit=0.3),
    "weak habit": People(habit=0.15),
    "head start and habit": People(head_start=0.5, habit=0.3),
    "identical": People(identical=True),
    "identical, with a habit": People(identical=True, habit=0.3),
    "effect on noise": People(50, gap=0.0, effect={"noise": 0.7}),
    "gap": People(50, 10, gap=SIZE),
    "effect on badger_rate": People(50, 10, gap=0.0, effect={"badger_rate": SIZE}),
}

Conclusions = dict[str, Any]


@dataclass(frozen=True)
class Measure:
    """A number that is averaged over a population's experiments, and the range it should be in."""

    population: str
    name: str
    of: Callable[[Conclusions], float]
    low: float = 0.0
    high: float = 1.0


def holds(key: str) -> Callable[[Conclusions], float]:
    """Return the measure of whether this conclusion holds."""
    return lambda found: found[key]["answer"] == "holds"


def misfit(found: Conclusions) -> float:
    """Return whether a misfit was found."""
    return found["misfit"]["found"]


def other_effect_holds(*true: str) -> Callable[[Conclusions], float]:
    """Return the measure of whether an effect holds for a parameter that is not among `true`."""
    return lambda found: any(
        row["answer"] == "holds" for row in found["effects"] if row["parameter"] not in true
    )


def effect_on_badger_rate(found: Conclusions) -> Conclusions:
    """Return the row of the effect on `badger_rate`. If the best learner has none, it is missed."""
    rows = [row for row in found["effects"] if row["parameter"] == "badger_rate"]
    return rows[0] if rows else {"answer": "not shown", "estimate": 0.0, "low": 0.0, "high": 0.0}


def recovery(population: str, claim: Callable[[Conclusions], Conclusions]) -> list[Measure]:
    """Return the measures of how well a true claim of size `SIZE` is found."""
    return [
        Measure(population, "it holds", lambda c: claim(c)["answer"] == "holds", low=0.8),
        Measure(population, "its bias", lambda c: claim(c)["estimate"] / SIZE - 1, -0.15, 0.15),
        Measure(
            population, "it is covered", lambda c: claim(c)["low"] < SIZE < claim(c)["high"], 0.9
        ),
    ]


def spreads_are_covered(form: str, sds: dict[str, float]) -> Callable[[Conclusions], float]:
    """Return the measure of the share of a form's intervals that contain the true sd.

    `sds` has the sds that are not 0. Without a habit, `habit_rate` has no true value.
    """

    def share(found: Conclusions) -> float:
        rows = [x for x in found["differences"][form]["spreads"] if x["parameter"] != "habit_rate"]
        true = [sds.get(row["parameter"].rpartition("_")[2], 0) for row in rows]
        ends = [(row["low"], math.inf if row["high"] is None else row["high"]) for row in rows]
        return sum(low <= sd <= high for sd, (low, high) in zip(true, ends, strict=True)) / len(
            rows
        )

    return share


MEASURES = [
    *(
        Measure(population, "asymmetry holds", holds("asymmetry"), high=0.07)
        for population in ("plain", "head start", "habit", "head start and habit")
    ),
    *(
        Measure(population, "differences hold", holds("differences"), high=0.07)
        for population in ("identical", "identical, with a habit")
    ),
    *(
        Measure(population, f"an sd is covered, {form}", spreads_are_covered(form, sds), low=0.9)
        for population, sds in (
            ("plain", {"noise": 0.3, "bias": 0.15, "rate": 0.5}),
            ("identical", {}),
        )
        for form in ("named", "flexible")
    ),
    Measure("effect on noise", "another effect holds", other_effect_holds("noise"), high=0.1),
    Measure(
        "effect on badger_rate",
        "another effect holds",
        other_effect_holds("badger_rate", "gap_in_rate"),
        high=0.1,
    ),
    *recovery("gap", lambda found: found["asymmetry"]),
    *recovery("effect on badger_rate", effect_on_badger_rate),
    *(
        Measure(population, "misfit is found", misfit, high=0.07)
        for population in ("plain", "identical", "gap")
    ),
    *(
        Measure(population, "misfit is found", misfit, low=0.8)
        for population in ("habit", "weak habit")
    ),
]
