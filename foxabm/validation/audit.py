"""The audit: every step of some lives, held against what the model says was due."""

from collections import Counter
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from foxabm.planning.policy import Policy
from foxabm.validation.causes import cause_of_beliefs, cause_of_decisions
from foxabm.validation.check_results import CheckResult, LeftOut
from foxabm.validation.departure import Departure
from foxabm.validation.random_events import RandomEventChecks
from foxabm.validation.recorded_trials import RecordedTrials
from foxabm.validation.replay import replay

KINDS = ("decision", "outcome", "belief")  # of departure, in the order of a step


def audit_titles(policy: Policy) -> list[str]:
    """The audit's checks for this scenario."""
    scenario = policy.scenario
    optional = {
        "noisy decisions": policy.choice.is_random,
        "cues": scenario.has_cues,
        "switches": scenario.worlds_switch,
    }
    certain = [f"each {kind}" for kind in KINDS]
    return [*certain, "occupants", "deaths", *(title for title, due in optional.items() if due)]


class Audit:
    def __init__(self, policy: Policy, lives: RecordedTrials) -> None:
        self.policy, self.lives, self.luck = policy, lives, RandomEventChecks(policy)
        self.departing: Counter[str] = Counter()  # foxes, by kind of departure
        self.firsts: dict[str, int] = {}  # the first row with each kind
        done = 0
        for block in lives.blocks():
            due = replay(policy, block)
            self.luck.add(block, due)
            departures = (due.decision_departs, block.outcome_departs, due.belief_departs)
            for kind, departs in zip(KINDS, departures, strict=True):
                if departs.any():
                    self.departing[kind] += int(np.count_nonzero(block.count(departs)))
                    self.firsts.setdefault(kind, done + int(departs.argmax()))
            done += len(block)

    def all(self) -> dict[str, Callable[[], CheckResult]]:
        checks: dict[str, Callable[[], CheckResult]] = {
            **{f"each {kind}": partial(self.each, kind) for kind in KINDS},
            "occupants": self.luck.occupants,
            "deaths": self.deaths,
            "noisy decisions": self.luck.choices,
            "cues": self.luck.cues,
            "switches": self.switches,
        }
        return {title: checks[title] for title in audit_titles(self.policy)}

    @property
    def size(self) -> dict[str, int]:
        return {"foxes": len(self.lives.starts), "steps": len(self.lives)}

    def each(self, kind: str) -> CheckResult:
        """These are no matter of chance: a correct fox never departs."""
        if kind == "belief" and "belief" not in self.lives.rows:
            raise LeftOut("the table gives no beliefs")
        foxes = len(self.lives.starts)
        if self.departing[kind]:
            return CheckResult(0.0, f"{self.departing[kind]:,} of {foxes:,} foxes depart")
        return CheckResult(1.0, f"none departs in {len(self.lives):,} steps of {foxes:,} foxes")

    def deaths(self) -> CheckResult:
        if self.lives.only_survivors:
            raise LeftOut("the table has no alive column")
        return self.luck.deaths()

    def switches(self) -> CheckResult:
        if "world_now" not in self.lives.rows:
            raise LeftOut("the table has no world_now column")
        return self.luck.switches()

    @cached_property
    def first_departure(self) -> Departure | None:
        """The earliest one of the first fox that has any."""
        if not self.firsts:
            return None
        kind = min(self.firsts, key=lambda kind: (self.firsts[kind], KINDS.index(kind)))
        return Departure.at(self.policy, self.lives, self.firsts[kind], kind)

    @cached_property
    def cause(self) -> str | None:
        """A plain cause that every departure fits."""
        if not self.firsts or "outcome" in self.firsts:
            return None
        search = cause_of_beliefs if "belief" in self.firsts else cause_of_decisions
        return search(self.policy, self.lives)
