"""Our columns, the names that they usually go by, and their places in a header."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

from foxabm.common.text import PLAIN_CHARACTERS
from foxabm.errors import InputError
from foxabm.population.records.fox_tables import COLUMNS

OF_FOXES = (*COLUMNS, "step", "run")
_OF_TRIALS = ("fox", "step", "cue", "dug", "outcome", "badger", "alive")
OF_OBSERVED_TRIALS = (*_OF_TRIALS, "site")
OF_SIMULATED_TRIALS = (*_OF_TRIALS, "world", "belief", "world_now")
OURS = tuple(dict.fromkeys(OF_FOXES + OF_OBSERVED_TRIALS + OF_SIMULATED_TRIALS))

TIMES = ("time", "t")

# Our own name comes first, then each rank in turn. Two columns of one rank are ambiguous.
_USUAL = {
    "fox": (
        "subject subject_id subject_nr subj subj_id subj_idx participant participant_id",
        "fox_id agent_id who",
        "animal animal_id mouse mouse_id rat rat_id",
        "unique_id",
        "id",
    ),
    "step": ("trial trial_number trial_num trial_nr tick ticks time_step", *TIMES),
    "dug": ("choice",),
    "run": ("run_id", "run_number", "iteration", "replicate"),
}
_JOINABLE = ("fox", "site", "run")
OF_AGENTS = re.compile(r"\[\s*([^\[\]\s]+)\s*\] of .+")  # NetLogo's [belief] of turtles

Places = tuple[int, ...]  # in the header; more than one where columns are joined


@lru_cache(4096)
def plain_name(name: str) -> str:
    """A column's name without case, punctuation or a percent sign."""
    return re.sub(r"[\W_]+", "_", str(name).translate(PLAIN_CHARACTERS).casefold()).strip("_")


@lru_cache(4096)
def _letters(title: str) -> str:
    """What must match for a column to be taken for one of ours unasked."""
    reporter = OF_AGENTS.fullmatch(title)
    return plain_name(reporter[1] if reporter else title).replace("_", "")


def places_named(name: str, header: Sequence[str]) -> list[int]:
    """The columns that a user may mean: those spelled just so, or else those spelled alike."""
    exact = [place for place, title in enumerate(header) if title.strip() == name.strip()]
    if exact or not plain_name(name):
        return exact
    return [place for place, title in enumerate(header) if plain_name(title) == plain_name(name)]


def _parts(name: str, header: Sequence[str]) -> list[str]:
    """A name like block+deck is two columns, unless one is called just that."""
    return [name] if name in map(str.strip, header) else name.split("+")


def find(name: str, header: Sequence[str]) -> Places:
    """The place of a column that a user named, or of each one joined with +."""
    found = []
    for part in _parts(name, header):
        places = places_named(part, header)
        if not places:
            raise InputError(f"no column is named {part}. The columns are {_shown(header)}.")
        if len(places) > 1:
            raise InputError(f"{len(places)} columns are named {part}. Keep or rename one.")
        found.append(places[0])
    return tuple(found)


@dataclass(frozen=True)
class Wanted:
    """The columns to look for."""

    ours: tuple[str, ...]
    required: tuple[str, ...]
    mapped: Mapping[str, str]  # by the user, from our name to the table's
    otherwise: "Wanted | None" = None  # other columns that would do as well

    def candidates(self, ours: str, header: Sequence[str]) -> list[int]:
        """The columns with the best claim, by their names alone, to be one of ours."""
        taken = {
            place
            for theirs in self.mapped.values()
            if theirs and len(_parts(theirs, header)) == 1
            for place in places_named(theirs, header)
        }
        for rank in (ours, *_USUAL.get(ours, ())):
            names = set(map(_letters, rank.split()))
            places = [k for k, title in enumerate(header) if _letters(title) in names]
            if free := [place for place in places if place not in taken]:
                return free
        return []

    def doubts_step(self, title: str) -> bool:
        """Whether the column taken for `step` must show by its values that it counts steps.

        A time may be a clock or a reaction time. In a table of foxes, a trial may be a repetition.
        """
        if "step" in self.mapped:
            return False
        name = plain_name(title)
        return name in TIMES or (name.startswith("trial") and "dug" not in self.ours)

    def missing(self, header: Sequence[str]) -> list[str]:
        """The names that this header would need, and lacks."""
        if self.otherwise and not self.otherwise.missing(header):
            return []
        given = [part for name in self.mapped.values() if name for part in _parts(name, header)]
        absent = [name for name in given if not places_named(name, header)]
        for ours in self.required:
            if self.mapped.get(ours) == "":
                raise InputError(f"{ours} cannot be left out. Name its column: {ours}=NAME.")
            if ours not in self.mapped and not self.candidates(ours, header):
                absent.append(ours)
        return absent

    def places(self, header: Sequence[str]) -> dict[str, Places]:
        if missing := self.missing(header):
            example = next((name for name in missing if name in self.ours), self.required[0])
            raise InputError(
                f"no column is named {' or '.join(missing)}; the nearest to a header is "
                f"{_shown(header)}. Map other names with --column, as in --column {example}=NAME."
            )
        found = {ours: self._places_of(ours, header) for ours in self.ours}
        return {ours: places for ours, places in found.items() if places}

    def _places_of(self, ours: str, header: Sequence[str]) -> Places:
        if ours in self.mapped:
            theirs = self.mapped[ours]
            places = find(theirs, header) if theirs else ()
            if len(places) > 1 and ours not in _JOINABLE:
                raise InputError(f"{ours}={theirs} joins columns, which only fox and site can do.")
            return places
        candidates = self.candidates(ours, header)
        if len(candidates) > 1:
            titles = [header[place].strip() for place in candidates]
            cure = f"Choose one, as in --column {ours}={titles[0]}."
            if len(set(titles)) == 1:
                cure = "Keep or rename one."
            raise InputError(f"{len(titles)} columns could be {ours}: {', '.join(titles)}. {cure}")
        return tuple(candidates)


def _shown(header: Sequence[str]) -> str:
    return repr(", ".join(header[:40])[:400])
