"""Make a learner's flexible form, and hold parameters at values that the user gives.

A habit and a head start both look like unequal learning rates (Sugawara and Katahira 2021,
Scientific Reports 11:3574; Ni, Sun and Li 2023, doi:10.1371/journal.pcbi.1010751). So each claim of
a fit is also tried under the learner's *flexible form*, in which these are free too:

    stickiness, habit_rate      the habit
    first_value, or prior       where a delta learner or a Bayesian starts at each site

A custom learner that extends neither has no starting point that foxabm knows of. One that has its
own parameter called `stickiness` is taken to have its own habit.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from foxabm.errors import InputError, option
from foxabm.fitting.built_in import PARAMETERS, first_value_parameter
from foxabm.fitting.candidates import Candidate
from foxabm.fitting.parameter_space import FreeParameter
from foxabm.scenario.learner_interface import rules_of


def flexible_form(candidate: Candidate) -> Candidate:
    """Return the candidate with a free habit and a free starting point, unless they are held."""
    taken = {*candidate.names, *candidate.held, *candidate.own_parameters}
    added = []
    if "stickiness" not in candidate.own_parameters and candidate.held.get("stickiness") != 0:
        added += [PARAMETERS["stickiness"], PARAMETERS["habit_rate"]]
    if not taken & {"first_value", "prior"}:
        added += _starting_point(candidate)
    free = (*candidate.free, *(each for each in added if each.name not in taken))
    return replace(candidate, free=free, as_named=candidate)


def _starting_point(candidate: Candidate) -> list[FreeParameter]:
    """Return the parameter that sets the learner's first state, if there is one."""
    custom, scenario = candidate.custom_learner, candidate.scenario
    rules = [candidate.name.removesuffix("-asymmetric")] if custom is None else rules_of(custom)
    if "delta" in rules:
        return [first_value_parameter(scenario)]
    if {"myopic", "optimal"} & {*rules}:
        return [replace(PARAMETERS["prior"], default=scenario.prior)]
    return []


def hold(candidates: Sequence[Candidate], values: Mapping[str, float]) -> list[Candidate]:
    """Return the candidates with these parameters held, in each learner whose fit would free them.

    `values` is by lower-case name. The baseline `constant` is left as it is, because its parameters
    are in log-odds and not in payoffs. A name that no other learner would free raises InputError.
    """
    held = [each if each.name == "constant" else _holding(each, values) for each in candidates]
    for name in values:
        if not any(name in map(str.lower, candidate.held) for candidate in held):
            raise InputError(
                f"{option('fix', values[name], key=name)}: none of these learners would estimate "
                f"{name}, and constant is never held. To give a key that is not estimated another "
                "value, set it in the scenario."
            )
    return held


def _holding(candidate: Candidate, values: Mapping[str, float]) -> Candidate:
    held = {}
    for free in flexible_form(candidate).free:
        if (value := values.get(free.name.lower())) is not None:
            if not free.low <= value <= free.high or (free.name, value) == ("noise", 0):
                bounds = (
                    "above 0" if free.name == "noise" else f"from {free.low:g} to {free.high:g}"
                )
                raise InputError(f"{option('fix', value, key=free.name)}: it must be {bounds}.")
            held[free.name] = value
    free_parameters = tuple(free for free in candidate.free if free.name not in held)
    if not free_parameters:
        raise InputError(
            f"{option('fix')} leaves {candidate.name} nothing to estimate. Leave it out, with "
            f"{option('learners', 'A,B')}. foxabm.log_likelihood scores a learner without a fit."
        )
    return replace(candidate, free=free_parameters, held=held)
