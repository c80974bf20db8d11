"""A departure: a recorded step at which a fox did something that the model rules out."""

import re
from dataclasses import dataclass
from math import isclose
from typing import Any

import pandas as pd

from foxabm.common.completion import offers
from foxabm.common.log_odds import Array
from foxabm.planning.policy import Policy
from foxabm.validation.recorded_trials import RecordedTrials
from foxabm.validation.replay import replay


@offers("expected", "found", "fox", "life", "row", "step", "to_dict", "what")
@dataclass(frozen=True, eq=False)
class Departure:
    """A recorded step that the model rules out, as given by `Verdict.first_departure`.

    Printing it gives one sentence that names the fox, the step and the two values.

    Attributes
    ----------
    fox : int or str
        The fox's number or name.
    step : int
        The step, numbered as in the table of trials.
    what : str
        The quantity that is wrong. The audit gives "belief", "decision" or "outcome". The reference
        model may name another of its quantities, such as "chance of digging".
    found : float or bool
        The recorded value, or foxabm's own if the quantity is not recorded. A decision is True if
        the fox dug.
    expected : float or bool
        The value according to the model.
    row : int or None
        The step's row number, if the trials were read from a table.
    life : pandas.DataFrame
        A row for each step of that fox. The columns `step`, `dug`, `badger` (whether it dug one up)
        and `belief` are as recorded. `belief_due` is the correct belief after the step, and
        `dig_chance` is the correct probability of digging in it.

    Examples
    --------
    >>> import foxabm
    >>> policy = foxabm.solve("simple")
    >>> trials = foxabm.simulate(policy, 200, seed=1, trials=True).trials.copy()
    >>> trials.loc[0, "belief"] = 0.6
    >>> departure = foxabm.validate(foxabm.propagate(policy), trials).first_departure
    >>> departure.fox, departure.step, departure.what, departure.found
    (0, 1, 'belief', 0.6)
    >>> list(departure.life.columns)
    ['step', 'dug', 'badger', 'belief', 'belief_due', 'dig_chance']
    """

    fox: int | str
    step: int
    what: str
    found: float | bool
    expected: float | bool
    row: int | None
    life: pd.DataFrame

    @classmethod
    def at(cls, policy: Policy, lives: RecordedTrials, position: int, what: str) -> "Departure":
        """Return the departure that the audit found in the row at this position of `lives`."""
        life, index = lives.life_at(position)
        replayed = replay(policy, life)
        found, expected = {
            "belief": (life.belief, replayed.belief),
            "decision": (life.dug, ~life.dug),
            "outcome": (life.outcome, life.payoff),
        }[what]
        dig_chance = (replayed.min_dig_chance + replayed.max_dig_chance) / 2
        values = found[index].item(), expected[index].item()
        return cls.in_life(life, index, what, values, replayed.belief, dig_chance)

    @classmethod
    def in_life(
        cls,
        life: RecordedTrials,
        index: int,
        what: str,
        values: tuple[float | bool, float | bool],
        correct_belief: Array,
        dig_chance: Array,
    ) -> "Departure":
        """Return the departure in row `index` of one fox's life.

        `values` are the found and the expected value. `correct_belief` and `dig_chance` have the
        model's values for every step of that life.
        """
        table = pd.DataFrame(
            {
                "step": life.step - 1 + life.counts_from,
                "dug": life.dug,
                "badger": life.badger & life.dug,
                "belief": life.belief,
                "belief_due": correct_belief,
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
        """Return the departure as plain Python values.

        Returns
        -------
        dict
            The attributes `fox`, `step`, `what`, `found` and `expected`.
        """
        return {key: getattr(self, key) for key in ("fox", "step", "what", "found", "expected")}

    def describe(self, source: str) -> str:
        """Return a phrase that says where the departure is and what is wrong.

        `source` is a clause with {} for the expected value, such as "the model gives {}".
        """
        row = "" if self.row is None else f" (row {self.row})"
        where = f"fox {self.fox}, step {self.step}{row}"
        if self.what == "decision":
            did, should = ("dug", "should not") if self.found else ("did not dig", "should")
            return f"{where}: it {did}, but the model says that it {should} dig"
        close = isclose(self.found, self.expected, rel_tol=1e-4)
        found, expected = (f"{x:.{12 if close else 6}g}" for x in (self.found, self.expected))
        return f"{where}: its {self.what} is {found}, but {source.format(expected)}"

    def __str__(self) -> str:
        return f"The first departure from the model is at {self.describe('the model gives {}')}."
