"""The table [episodes] of a scenario, and the names of the measures that it turns on."""

from typing import Annotated, Any

from pydantic import BeforeValidator

from foxabm.common import limits
from foxabm.common.completion import offers
from foxabm.common.log_odds import TIE
from foxabm.scenario.sections import ScenarioSection, to_number, to_step

# The measures, in the order in which results give them. All are shares, except for the last.
EPISODE_MEASURES = ("prevalence", "lifetime_prevalence", "relapsed", "mean_episodes")


def _to_threshold(value: Any) -> float:
    number = to_number(value)
    if not 1e-6 <= number <= 1 - 1e-6:
        percentage = f'. For {number:g}%, write "{number:g}%"' if 1 < number < 100 else ""
        raise ValueError(f"this must be from 0.000001 to 0.999999{percentage}")
    return number


def _to_duration(value: Any) -> int:
    if (steps := to_step(value)) > limits.LASTING:
        raise ValueError(f"this is past the limit. Use {limits.LASTING} steps or fewer")
    return steps


@offers("belief", "lasting")
class Episodes(ScenarioSection):
    """The table [episodes], which defines an episode of anxiety. It changes no fox.

    With this table, results also give `prevalence`, `lifetime_prevalence`, `relapsed` and
    `mean_episodes`, at every step.

    Attributes
    ----------
    belief : float, default 0.5
        A fox is anxious after a step if its belief in the bad world is above this. A tie is not
        above. A learner that has no belief of its own can use only 0.5.
    lasting : int, default 1
        An episode begins in the step that makes this many anxious steps in a row, and ends in the
        first step that is not anxious. The limit is 50.

    Examples
    --------
    >>> import foxabm
    >>> foxabm.load("simple", {"episodes.lasting": 3}).episodes
    Episodes(belief=0.5, lasting=3)
    """

    belief: Annotated[float, BeforeValidator(_to_threshold)] = 0.5
    lasting: Annotated[int, BeforeValidator(_to_duration)] = 1

    @property
    def anxious_above(self) -> float:
        """The belief above which a fox is anxious, with a margin so that a tie is not above."""
        return self.belief + TIE
