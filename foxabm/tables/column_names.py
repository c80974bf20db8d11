"""Match the headings of a table to foxabm's standard column names.

A column is found in one of three ways, in this order of priority: the user maps it with --column,
its heading is the standard name, or its heading is a common alias, such as `subject` for `fox`. In
this module `ours` is a standard name, `theirs` is a heading that the user gave, and a *position* is
an index into the header.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

from foxabm.common.text import PLAIN_CHARACTERS
from foxabm.errors import InputError, option
from foxabm.population.records.fox_tables import COLUMNS

# `run` tells apart the repetitions of a simulation, which may use the same fox ids.
FOX_COLUMNS = (*COLUMNS, "step", "run")
_TRIAL_COLUMNS = ("fox", "step", "cue", "dug", "outcome", "badger", "alive")
OBSERVED_TRIAL_COLUMNS = (*_TRIAL_COLUMNS, "site")
SIMULATED_TRIAL_COLUMNS = (*_TRIAL_COLUMNS, "world", "belief", "world_now")
STANDARD_NAMES = tuple(
    dict.fromkeys(FOX_COLUMNS + OBSERVED_TRIAL_COLUMNS + SIMULATED_TRIAL_COLUMNS)
)

# Headings that may mean a count of steps, but may also mean a clock or a reaction time.
TIME_NAMES = ("time", "t")

# The aliases of each standard name. Each string lists aliases of equal priority, and earlier
# strings take priority over later ones. Two columns that match the same string are ambiguous.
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
# What a required column must hold, and headings that often hold it but are too vague to be aliases.
_CONTENT = {
    "fox": ("an id for each subject", "ppt pp pid sid sub subject_code participant_code worker_id"),
    "dug": ("the choice", "response resp action key keys key_resp.keys decision gamble go"),
    "outcome": (
        "the payoff of each dig as a number, which is below zero for a loss",
        "reward feedback payoff points gain win money result",
    ),
    "cue": ("a number that the subject sees before choosing, and not the name of a site", ""),
}
FILE = "file"  # a column that every file is taken to have, which holds the file's name
# The columns that the user may build from several, as in site=block+deck.
_JOINABLE = ("fox", "site", "run")
# A heading such as "[belief] of turtles". The group captures the name of the variable.
_NETLOGO_REPORTER = re.compile(r"\[\s*([^\[\]\s]+)\s*\] of .+")

# The position of a column in the header, or several positions if columns are joined.
Positions = tuple[int, ...]


@lru_cache(4096)
def normalised_name(name: str) -> str:
    """Return a heading in lower case, with its words joined by underscores and no punctuation."""
    return re.sub(r"[\W_]+", "_", str(name).translate(PLAIN_CHARACTERS).casefold()).strip("_")


@lru_cache(4096)
def _match_key(heading: str) -> str:
    """Return the letters and digits by which a heading is matched to a standard name or alias."""
    reporter = _NETLOGO_REPORTER.fullmatch(heading)
    return normalised_name(reporter[1] if reporter else heading).replace("_", "")


def positions_named(name: str, header: Sequence[str]) -> list[int]:
    """Return the positions of the columns that the user may mean by `name`.

    These are the exact matches or, if there are none, those that differ only in letter case and
    punctuation.
    """
    exact = [position for position, heading in enumerate(header) if heading.strip() == name.strip()]
    if exact or not normalised_name(name):
        return exact
    return [
        position
        for position, heading in enumerate(header)
        if normalised_name(heading) == normalised_name(name)
    ]


def _parts(name: str, header: Sequence[str]) -> list[str]:
    """Split a name such as block+deck into its columns, unless the whole name is a heading."""
    return [name] if name in map(str.strip, header) else name.split("+")


def find(name: str, header: Sequence[str]) -> Positions:
    """Return the position of the column that the user named, or of each column joined with +.

    Raises InputError if a name matches no column or several.
    """
    found = []
    for part in _parts(name, header):
        positions = positions_named(part, header)
        if not positions:
            raise InputError(f"no column is named {part}. The columns are {_shown(header)}.")
        if len(positions) > 1:
            raise InputError(f"{len(positions)} columns are named {part}. Keep or rename one.")
        found.append(positions[0])
    return tuple(found)


def likely_headings(ours: str, header: Sequence[str]) -> list[str]:
    """Return the headings that are no alias of a standard name, but often hold that column."""
    keys = set(map(_match_key, _CONTENT[ours][1].split()))
    return [heading.strip() for heading in header if _match_key(heading) in keys]


def advice_on(ours: str, header: Sequence[str], besides: str = "") -> str:
    """Return sentences on what a column must hold, and on any other heading that may hold it."""
    if ours not in _CONTENT:
        return ""
    offers = [option("column", h, key=ours) for h in likely_headings(ours, header) if h != besides]
    if ours == "cue" and besides:
        offers.append(option("column", besides, key="site"))
    offer = f" Perhaps you need {' or '.join(offers[:3])}." if offers else ""
    return f"The column {ours} must hold {_CONTENT[ours][0]}.{offer}"


@dataclass(frozen=True)
class WantedColumns:
    """The columns that a job looks for in a header.

    ours       the standard names of all the columns that the job can use
    required   those that it cannot do without
    mapped     the user's map from standard names to headings, where "" means to read no column
    otherwise  an alternative: `missing` reports nothing if the header has all that this requires
    """

    ours: tuple[str, ...]
    required: tuple[str, ...]
    mapped: Mapping[str, str]
    otherwise: "WantedColumns | None" = None

    def candidates(self, ours: str, header: Sequence[str]) -> list[int]:
        """Return the positions of the headings that best match the standard name `ours`.

        Columns that the user has mapped are left out. More than one position means that the match
        is ambiguous.
        """
        taken = {
            position
            for theirs in self.mapped.values()
            if theirs and len(_parts(theirs, header)) == 1
            for position in positions_named(theirs, header)
        }
        for rank in (ours, *_ALIASES.get(ours, ())):
            names = set(map(_match_key, rank.split()))
            positions = [k for k, heading in enumerate(header) if _match_key(heading) in names]
            if free := [position for position in positions if position not in taken]:
                return free
        return []

    def is_ambiguous_step(self, heading: str) -> bool:
        """Return whether the column matched to `step` might hold something other than steps.

        If so, its values must be inspected before it is used. A column called time may be a clock
        or a reaction time. In a table of foxes, a column called trial may number the repetitions of
        a simulation. A column that the user mapped is never ambiguous.
        """
        if "step" in self.mapped:
            return False
        name = normalised_name(heading)
        return name in TIME_NAMES or (name.startswith("trial") and "dug" not in self.ours)

    def missing(self, header: Sequence[str]) -> list[str]:
        """Return the required names, and the user's mapped headings, that this header lacks."""
        if self.otherwise and not self.otherwise.missing(header):
            return []
        given = [part for name in self.mapped.values() if name for part in _parts(name, header)]
        absent = [name for name in given if name != FILE and not positions_named(name, header)]
        for ours in self.required:
            if self.mapped.get(ours) == "":
                raise InputError(f"{ours} cannot be left out. Name its column: {ours}=NAME.")
            if ours not in self.mapped and not self.candidates(ours, header):
                absent.append(ours)
        return absent

    def positions(self, header: Sequence[str]) -> dict[str, Positions]:
        """Return the positions of each wanted column that the header has, by standard name.

        Raises InputError if a required column is missing, or if a match is ambiguous.
        """
        if missing := self.missing(header):
            example = next((name for name in missing if name in self.ours), self.required[0])
            raise InputError(
                f"no column is named {', and none is named '.join(missing)}; the row most like a "
                f"header is {_shown(header)}. Map other names, as in "
                f"{option('column', 'NAME', key=example)}. "
                f"{advice_on(example, header) if example in missing else ''}".strip()
            )
        for ours in self.mapped:
            if self.mapped[ours] and ours not in self.ours:
                raise InputError(
                    f"{option('column', self.mapped[ours], key=ours)} cannot be used, because this "
                    f"job reads only these from such a table: {', '.join(self.ours)}. Leave it out."
                )
        found = {ours: self._positions_of(ours, header) for ours in self.ours}
        return {ours: positions for ours, positions in found.items() if positions}

    def _positions_of(self, ours: str, header: Sequence[str]) -> Positions:
        if ours in self.mapped:
            theirs = self.mapped[ours]
            positions = find(theirs, header) if theirs else ()
            if len(positions) > 1 and ours not in _JOINABLE:
                raise InputError(
                    f"{ours}={theirs} joins columns, which only fox and site (or run) can do."
                )
            return positions
        candidates = self.candidates(ours, header)
        if len(candidates) > 1:
            headings = [header[position].strip() for position in candidates]
            advice = f"Choose one, as in {option('column', headings[0], key=ours)}."
            if len(set(headings)) == 1:
                advice = "Keep or rename one."
            raise InputError(
                f"{len(headings)} columns could be {ours}: {', '.join(headings)}. {advice}"
            )
        return tuple(candidates)


def _shown(header: Sequence[str]) -> str:
    return repr(", ".join(header[:40])[:400])
