"""A step at which a fox did what the model rules out."""

import re
from dataclasses import dataclass
from math import isclose
from typing import Any

import pandas as pd

from foxabm.policy import Policy
from foxabm.validation.lives import Lives
from foxabm.validation.replay import replay


@dataclass(frozen=True, eq=False)
class Departure:
    fox: int | str
    step: int  # as the table numbers it
    what: str  # "belief", "decision" or "outcome"
    found: float | bool  # a decision is whether the fox dug
    expected: float | bool
    row: int | None  # of the table, if the trials came from one
    life: pd.DataFrame  # that fox's steps, beside what was due

    @classmethod
    def at(cls, policy: Policy, lives: Lives, position: int, what: str) -> "Departure":
        life, index = lives.life_at(position)
        due = replay(policy, life)
        found, expected = {
            "belief": (life.belief, due.belief),
            "decision": (life.dug, ~life.dug),
            "outcome": (life.outcome, life.payoff),
        }[what]
        table = pd.DataFrame(
            {
                "step": life.step - 1 + life.counts_from,
                "dug": life.dug,
                "badger": life.badger & life.dug,
                "belief": life.belief,
                "belief_due": due.belief,
                "dig_chance": (due.fewest_digs + due.most_digs) / 2,
            }
        )
        fox = str(life.rows.fox.iloc[0])
        return cls(
            fox=int(fox) if re.fullmatch("0|[1-9][0-9]{0,17}", fox) else fox,
            step=int(table.step[index]),
            what=what,
            found=found[index].item(),
            expected=expected[index].item(),
            row=int(life.rows.index[index]) if lives.from_table else None,
            life=table,
        )

    def to_dict(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in ("fox", "step", "what", "found", "expected")}

    def __str__(self) -> str:
        row = "" if self.row is None else f" (row {self.row})"
        where = f"The first departure is fox {self.fox}, step {self.step}{row}"
        if self.what == "decision":
            did, due = ("dug", "pass") if self.found else ("passed", "dig")
            return f"{where}: it {did}, where its rule says to {due}."
        close = isclose(self.found, self.expected, rel_tol=1e-4)
        found, due = (f"{x:.{12 if close else 6}g}" for x in (self.found, self.expected))
        return f"{where}: its {self.what} is {found}, where {due} was due."
