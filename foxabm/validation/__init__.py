"""Test whether simulated foxes, the exact result and the model agree, and give a verdict.

A *check* is one test, which gives a p-value and a line of detail. The *verdict* combines all the
checks into `pass`, `fail` or `inconclusive`. docs/validation.md lists every check by name.

These terms are used throughout the package:

- A check's *title*, such as "survival", is its name without the world in front.
- The *true worlds* are those in which foxes are born: good and bad, or else the actual world.
- The *plan* is the best expected future payoff, as a function of belief.
- A fox has a *known end* if it knows which step is its last (the setting `knows_end`).
- The *paper's grid* is the 1,001 beliefs and 200 cues of its Appendix B (`--method paper`).
- A simulation records every step of its *first foxes*, up to 2,000 of them, for the audit.
- In the name of a variable, `chance` means a probability.

Start with `verdict.py`, which runs the checks, and takes its notes from `verdict_notes.py`. To read
the model itself, open `reference.py`.

Checks of totals, such as final beliefs and payoffs:

- `each_world.py` compares the foxes born in one world with the exact result for that world.
- `all_foxes.py` has the checks that pool the worlds.
- `episodes.py` has the checks of episodes of anxiety.
- `comparison_tables.py` builds the tables that a results folder stores, and `reported.py` tests the
  numbers in those tables and in the summary.

The audit, which checks each recorded step:

- `audit.py` runs it, on the steps that `recorded_trials.py` holds.
- `replay.py` recomputes each belief and each probability of digging. `implied.py` uses it to supply
  the beliefs and episodes that a table does not record.
- `random_events.py` tests the random draws, using `event_counts.py` and `cue_distribution.py`.
- `departure.py` describes a step that the model rules out, and `causes.py` looks for its cause.

Checks of the code that both routes share:

- `reference.py` is a separate implementation of the model, and `reference_grid.py` puts it on the
  paper's grid.
- `against_reference.py` compares foxabm's steps with it, and `reference_plan.py` checks the plan.
- `bellman.py` bounds the payoff that a better policy could add.

All of them use the types in `check_results.py` and the statistical tests in `statistics.py`.
"""

from foxabm.validation.verdict import OUTCOMES, Verdict, require_alpha, validate

__all__ = ["OUTCOMES", "Verdict", "require_alpha", "validate"]
