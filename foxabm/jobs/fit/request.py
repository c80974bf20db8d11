"""The learners that `fit` or `recover` is asked to fit, and their free and held parameters."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from foxabm.common.arguments import by_name, require_type
from foxabm.errors import option
from foxabm.fitting.candidates import Candidate
from foxabm.fitting.flexible import hold
from foxabm.fitting.requested import choose_candidates, held_values, own_parameter, unused_keys
from foxabm.jobs.summary import notes_on_learner
from foxabm.scenario import Learner, Scenario, Source, load
from foxabm.scenario.learner_interface import fingerprint_of_learner, parameters_of, require_learner
from foxabm.scenario.sections import HABIT_KEYS
from foxabm.storage.command import learner_flags


@dataclass(frozen=True)
class LearnersToFit:
    """The learners to fit, as the user asked for them.

    `learners` names the built-in ones, or is None for all. A custom learner is one more candidate
    beside them, so it is kept apart from the scenario. `free` has further keys to estimate, and
    `held` has the values of parameters that are not to be estimated.
    """

    scenario: Scenario
    learners: list[str] | None
    custom_learner: Learner | None
    free: list[str]
    held: dict[str, float]

    @classmethod
    def of(
        cls,
        source: Source,
        learners: str | Sequence[str] | None,
        learner: Learner | None,
        free: str | Sequence[str] | None,
        fix: Mapping[str, Any] | None = None,
    ) -> "LearnersToFit":
        """Check the arguments of `fit` or `recover`, and collect them."""
        scenario = load(source).without_episodes()
        custom_learner = scenario.custom_learner if learner is None else require_learner(learner)
        if scenario.custom_learner is not None:
            scenario = scenario.without_custom_learner()
        keys = [] if free is None else _split_names("free", free)
        return cls(
            scenario,
            None if learners is None else _split_names("learners", learners),
            custom_learner,
            keys,
            held_values(by_name("fix", fix, '{"learner.bias": 0}'), keys, custom_learner),
        )

    def candidates(self, *, has_cue: bool) -> list[Candidate]:
        """Return a `Candidate` for each learner, which is the learner with its free parameters."""
        candidates = choose_candidates(
            self.scenario, self.learners, self.custom_learner, self.free, has_cue=has_cue
        )
        return hold(candidates, self.held)

    @property
    def needs_badgers(self) -> bool:
        """Whether any learner needs to know a badger from a rabbit, and not only the payoff."""
        return self.learners is None or not {*map(str.lower, self.learners)} <= {
            "constant",
            "delta",
        }

    @property
    def unused_keys(self) -> list[str]:
        """The keys of [learner] that the scenario changes, but whose value no learner would use."""
        return unused_keys(self.scenario, self.learners, self.custom_learner, self.free)

    @property
    def of_unknown_size(self) -> list[str]:
        """The custom learner's free parameters that have no bound and no declared scale."""
        if (custom := self.custom_learner) is None:
            return []
        free = [name for name in parameters_of(custom) if name.lower() not in self.held]
        return [name for name in free if own_parameter(custom, name).is_of_unknown_size]

    @property
    def flags(self) -> dict[str, Any]:
        """The command-line flags that ask for these learners."""
        names = None if self.learners is None else ",".join(self.learners)
        fix = [f"{name}={value!r}" for name, value in self.held.items()]
        flags = {"learners": names, "free": self.free, "fix": fix}
        return flags | learner_flags(self.custom_learner)

    @property
    def request(self) -> dict[str, Any]:
        """What must be the same for an interrupted job to resume."""
        return {
            "scenario": self.scenario.to_dict(),
            "learners": self.learners,
            "learner": fingerprint_of_learner(self.custom_learner),
            "free keys": self.free,
            "held keys": self.held,
        }

    @property
    def notes(self) -> list[str]:
        """Notes for the report."""
        notes = []
        if unused := self.unused_keys:
            notes.append(
                f"These values of the scenario are not used, because each is estimated or belongs "
                f"to none of the learners: {', '.join(unused)}."
            )
        if self.held:
            held = ", ".join(f"{name} = {value:g}" for name, value in self.held.items())
            notes.append(
                f"Held in each learner that has it, in its flexible form too, but not in the "
                f"baseline, constant: {held}."
            )
        if self.custom_learner is None:
            return notes
        name = type(self.custom_learner).__name__
        notes.append(f"{name} is your own learner. Its code is not stored here.")
        freed = {key.lower().removeprefix("learner.") for key in self.free}
        for key in sorted(freed & set(HABIT_KEYS) & set(parameters_of(self.custom_learner))):
            notes.append(
                f"{option('free', key)} refers to {name}'s own parameter, so foxabm's key of that "
                "name was not freed in any learner. Rename the parameter to free both."
            )
        return notes + notes_on_learner(self.custom_learner)


def _split_names(argument: str, given: str | Sequence[str]) -> list[str]:
    """Return the names in a list, or in text with commas between them."""
    require_type(argument, given, Iterable, "a name or a list of names")
    text = given if isinstance(given, str) else ",".join(map(str, given))
    return [word.strip() for word in text.split(",") if word.strip()]
