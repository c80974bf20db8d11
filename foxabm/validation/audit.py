"""The audit, which checks every recorded step of some foxes against the model.

It has two parts. Beliefs, outcomes (the payoffs that a fox sees) and noise-free decisions are
determined by what the fox has met and done, so a single *departure* (a step that the model rules
out) is a failure. Occupants, cues, noisy decisions, switches and deaths are random, so
`random_events.py` tests them statistically.
"""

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

KINDS = ("decision", "outcome", "belief")  # the kinds of departure, in their order within a step
LOOSE_BELIEF = 0.05  # a replayed belief that is known only to within more than this tests little


def audit_titles(policy: Policy) -> list[str]:
    """Return the titles of the audit's checks that apply to this policy's scenario."""
    scenario = policy.scenario
    optional = {
        "noisy decisions": policy.choice.is_random,
        "cues": scenario.has_cues,
        "switches": scenario.worlds_switch,
    }
    certain = [f"each {kind}" for kind in KINDS]
    return [*certain, "occupants", "deaths", *(title for title, used in optional.items() if used)]


class Audit:
    """The audit of some recorded lives. Creating it replays them, a block of foxes at a time."""

    def __init__(self, policy: Policy, lives: RecordedTrials) -> None:
        self.policy, self.lives, self.random_events = policy, lives, RandomEventChecks(policy)
        self.departing: Counter[str] = Counter()  # how many foxes have each kind of departure
        self.first_rows: dict[str, int] = {}  # the position of the first row with each kind
        self.loose_steps = 0  # the steps in which rounded cues leave the belief that uncertain
        done = 0
        for block in lives.blocks():
            replayed = replay(policy, block)
            self.random_events.add(block, replayed)
            self.loose_steps += int(np.count_nonzero(replayed.belief_error > LOOSE_BELIEF))
            departures = (replayed.decision_departs, block.outcome_departs, replayed.belief_departs)
            for kind, departs in zip(KINDS, departures, strict=True):
                if departs.any():
                    self.departing[kind] += int(np.count_nonzero(block.count(departs)))
                    self.first_rows.setdefault(kind, done + int(departs.argmax()))
            done += len(block)

    def all(self) -> dict[str, Callable[[], CheckResult]]:
        """Return the audit's checks, by title."""
        checks: dict[str, Callable[[], CheckResult]] = {
            **{f"each {kind}": partial(self.each, kind) for kind in KINDS},
            "occupants": self.random_events.occupants,
            "deaths": self.deaths,
            "noisy decisions": self.random_events.choices,
            "cues": self.random_events.cues,
            "switches": self.switches,
        }
        return {title: checks[title] for title in audit_titles(self.policy)}

    @property
    def size(self) -> dict[str, int]:
        """The numbers of foxes and of steps that were audited."""
        return {"foxes": len(self.lives.starts), "steps": len(self.lives)}

    def each(self, kind: str) -> CheckResult:
        """Check that no fox has a departure of this kind. A correct fox never has one."""
        if kind == "belief" and "belief" not in self.lives.rows:
            raise LeftOut("the table gives no beliefs")
        foxes = len(self.lives.starts)
        if self.departing[kind]:
            detail = f"{self.departing[kind]:,} of {foxes:,} foxes depart from the model"
            return CheckResult(0.0, detail)
        detail = f"no {kind} departs from the model in {len(self.lives):,} steps of {foxes:,} foxes"
        return CheckResult(1.0, detail)

    def deaths(self) -> CheckResult:
        """Check that foxes die at the scenario's rate."""
        if self.lives.only_survivors:
            raise LeftOut("the table has no alive column")
        return self.random_events.deaths()

    def switches(self) -> CheckResult:
        """Check that worlds switch at the scenario's rates."""
        if "world_now" not in self.lives.rows:
            raise LeftOut("the table has no world_now column")
        return self.random_events.switches()

    @cached_property
    def first_departure(self) -> Departure | None:
        """The earliest departure of the first fox that has any, or None."""
        if not self.first_rows:
            return None
        kind = min(self.first_rows, key=lambda kind: (self.first_rows[kind], KINDS.index(kind)))
        return Departure.at(self.policy, self.lives, self.first_rows[kind], kind)

    @cached_property
    def cause(self) -> str | None:
        """A common mistake that explains every departure, in words, or None."""
        if not self.first_rows or "outcome" in self.first_rows:
            return None
        search = cause_of_beliefs if "belief" in self.first_rows else cause_of_decisions
        return search(self.policy, self.lives)
