"""Our columns, the names that they usually go by, and their places in a header."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

from foxabm.common.text import PLAIN_CHARACTERS
from foxabm.errors import InputError
from foxabm.population.records.fox_tables import COLUMNS

FOX_COLUMNS = (*COLUMNS, "step", "run")
_TRIAL_COLUMNS = ("fox", "step", "cue", "dug", "outcome", "badger", "alive")
OBSERVED_TRIAL_COLUMNS = (*_TRIAL_COLUMNS, "site")
SIMULATED_TRIAL_COLUMNS = (*_TRIAL_COLUMNS, "world", "belief", "world_now")
STANDARD_NAMES = tuple(
    dict.fromkeys(FOX_COLUMNS + OBSERVED_TRIAL_COLUMNS + SIMULATED_TRIAL_COLUMNS)
)

TIME_NAMES = ("time", "t")

# Our own name comes first, then each rank in turn. Two columns of one rank are ambiguous.
_ALIASES = {
    "fox": (
        "subject subject_id subject_nr subj subj_id subj_idx participant participant_id",
        "fox_id agent_id who",
        "animal animal_id mouse mouse_id rat rat_id",
        "unique_id",
        "id",
    ),
    "step": ("trial trial_number trial_num trial_nr tick ticks time_step", *TIME_NAMES),
    "dug": ("choice",),
    "run": ("run_id", "run_number", "iteration", "replicate"),
}
_JOINABLE = ("fox", "site", "run")
NETLOGO_REPORTER = re.compile(r"\[\s*([^\[\]\s]+)\s*\] of .+")  # NetLogo's [belief] of turtles

Positions = tuple[int, ...]  # in the header; more than one where columns are joined


@lru_cache(4096)
def normalised_name(name: str) -> str:
    """A column's name without case, punctuation or a percent sign."""
    return re.sub(r"[\W_]+", "_", str(name).translate(PLAIN_CHARACTERS).casefold()).strip("_")


@lru_cache(4096)
def _match_key(title: str) -> str:
    """What must match for a column to be taken for one of ours unasked."""
    reporter = NETLOGO_REPORTER.fullmatch(title)
    return normalised_name(reporter[1] if reporter else title).replace("_", "")


def positions_named(name: str, header: Sequence[str]) -> list[int]:
    """The columns that a user may mean: those spelled just so, or else those spelled alike."""
    exact = [position for position, title in enumerate(header) if title.strip() == name.strip()]
    if exact or not normalised_name(name):
        return exact
    return [
        position
        for position, title in enumerate(header)
        if normalised_name(title) == normalised_name(name)
    ]


def _parts(name: str, header: Sequence[str]) -> list[str]:
    """A name like block+deck is two columns, unless one is called just that."""
    return [name] if name in map(str.strip, header) else name.split("+")


def find(name: str, header: Sequence[str]) -> Positions:
    """The place of a column that a user named, or of each one joined with +."""
    found = []
    for part in _parts(name, header):
        positions = positions_named(part, header)
        if not positions:
            raise InputError(f"no column is named {part}. The columns are {_shown(header)}.")
        if len(positions) > 1:
            raise InputError(f"{len(positions)} columns are named {part}. Keep or rename one.")
        found.append(positions[0])
    return tuple(found)


@dataclass(frozen=True)
class WantedColumns:
    """The columns to look for."""

    ours: tuple[str, ...]
    required: tuple[str, ...]
    mapped: Mapping[str, str]  # by the user, from our name to the table's
    otherwise: "WantedColumns | None" = None  # other columns that would do as well

    def candidates(self, ours: str, header: Sequence[str]) -> list[int]:
        """The columns with the best claim, by their names alone, to be one of ours."""
        taken = {
            position
            for theirs in self.mapped.values()
            if theirs and len(_parts(theirs, header)) == 1
            for position in positions_named(theirs, header)
        }
        for rank in (ours, *_ALIASES.get(ours, ())):
            names = set(map(_match_key, rank.split()))
            positions = [k for k, title in enumerate(header) if _match_key(title) in names]
            if free := [position for position in positions if position not in taken]:
                return free
        return []

    def is_ambiguous_step(self, title: str) -> bool:
        """Whether the column taken for `step` must show by its values that it counts steps.

        A time may be a clock or a reaction time. In a table of foxes, a trial may be a repetition.
        """
        if "step" in self.mapped:
            return False
        name = normalised_name(title)
        return name in TIME_NAMES or (name.startswith("trial") and "dug" not in self.ours)

    def missing(self, header: Sequence[str]) -> list[str]:
        """The names that this header would need, and lacks."""
        if self.otherwise and not self.otherwise.missing(header):
            return []
        given = [part for name in self.mapped.values() if name for part in _parts(name, header)]
        absent = [name for name in given if not positions_named(name, header)]
        for ours in self.required:
            if self.mapped.get(ours) == "":
                raise InputError(f"{ours} cannot be left out. Name its column: {ours}=NAME.")
            if ours not in self.mapped and not self.candidates(ours, header):
                absent.append(ours)
        return absent

    def positions(self, header: Sequence[str]) -> dict[str, Positions]:
        if missing := self.missing(header):
            example = next((name for name in missing if name in self.ours), self.required[0])
            raise InputError(
                f"no column is named {' or '.join(missing)}; the nearest to a header is "
                f"{_shown(header)}. Map other names with --column, as in --column {example}=NAME."
            )
        found = {ours: self._positions_of(ours, header) for ours in self.ours}
        return {ours: positions for ours, positions in found.items() if positions}

    def _positions_of(self, ours: str, header: Sequence[str]) -> Positions:
        if ours in self.mapped:
            theirs = self.mapped[ours]
            positions = find(theirs, header) if theirs else ()
            if len(positions) > 1 and ours not in _JOINABLE:
                raise InputError(f"{ours}={theirs} joins columns, which only fox and site can do.")
            return positions
        candidates = self.candidates(ours, header)
        if len(candidates) > 1:
            titles = [header[position].strip() for position in candidates]
            advice = f"Choose one, as in --column {ours}={titles[0]}."
            if len(set(titles)) == 1:
                advice = "Keep or rename one."
            raise InputError(
                f"{len(titles)} columns could be {ours}: {', '.join(titles)}. {advice}"
            )
        return tuple(candidates)


def _shown(header: Sequence[str]) -> str:
    return repr(", ".join(header[:40])[:400])
