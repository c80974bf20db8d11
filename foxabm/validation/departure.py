"""A step at which a fox did what the model rules out."""

import re
from dataclasses import dataclass
from math import isclose
from typing import Any

import pandas as pd

from foxabm.common.log_odds import Array
from foxabm.planning.policy import Policy
from foxabm.validation.recorded_trials import RecordedTrials
from foxabm.validation.replay import replay


@dataclass(frozen=True, eq=False)
class Departure:
    fox: int | str
    step: int  # as the table numbers it
    what: str  # "belief", "decision", "outcome", or another quantity of the reference model
    found: float | bool  # a decision is whether the fox dug
    expected: float | bool
    row: int | None  # of the table, if the trials came from one
    life: pd.DataFrame  # that fox's steps, beside what was due

    @classmethod
    def at(cls, policy: Policy, lives: RecordedTrials, position: int, what: str) -> "Departure":
        """The audit's departure in the row at this position."""
        life, index = lives.life_at(position)
        due = replay(policy, life)
        found, expected = {
            "belief": (life.belief, due.belief),
            "decision": (life.dug, ~life.dug),
            "outcome": (life.outcome, life.payoff),
        }[what]
        dig_chance = (due.fewest_digs + due.most_digs) / 2
        values = found[index].item(), expected[index].item()
        return cls.in_life(life, index, what, values, due.belief, dig_chance)

    @classmethod
    def in_life(
        cls,
        life: RecordedTrials,
        index: int,
        what: str,
        values: tuple[float | bool, float | bool],
        belief_due: Array,
        dig_chance: Array,
    ) -> "Departure":
        """In one fox's row at this index, `values` are what was found and what was expected."""
        table = pd.DataFrame(
            {
                "step": life.step - 1 + life.counts_from,
                "dug": life.dug,
                "badger": life.badger & life.dug,
                "belief": life.belief,
                "belief_due": belief_due,
                "dig_chance": dig_chance,
            }
        )
        fox = str(life.rows.fox.iloc[0])
        return cls(
            fox=int(fox) if re.fullmatch("0|[1-9][0-9]{0,17}", fox) else fox,
            step=int(table.step[index]),
            what=what,
            found=values[0],
            expected=values[1],
            row=int(life.rows.index[index]) if life.from_table else None,
            life=table,
        )

    def to_dict(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in ("fox", "step", "what", "found", "expected")}

    def describe(self, source: str) -> str:
        """`source` is a clause that says where the expected value came from, with {} for it."""
        row = "" if self.row is None else f" (row {self.row})"
        where = f"fox {self.fox}, step {self.step}{row}"
        if self.what == "decision":
            did, due = ("dug", "pass") if self.found else ("passed", "dig")
            return f"{where}: it {did}, where its rule says to {due}"
        close = isclose(self.found, self.expected, rel_tol=1e-4)
        found, due = (f"{x:.{12 if close else 6}g}" for x in (self.found, self.expected))
        return f"{where}: its {self.what} is {found}, where {source.format(due)}"

    def __str__(self) -> str:
        return f"The first departure is {self.describe('{} was due')}."
