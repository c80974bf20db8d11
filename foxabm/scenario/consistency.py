"""Refuse settings that are valid alone but contradict each other."""

from typing import TYPE_CHECKING

from foxabm import limits
from foxabm.scenario.parts import World

if TYPE_CHECKING:
    from foxabm.scenario.schema import Scenario

_OCCUPANTS = {True: "badger", False: "rabbit"}


def check(scenario: "Scenario") -> None:
    worlds = {"good": scenario.good, "bad": scenario.bad} | scenario.true_worlds
    _check_stakes(scenario, worlds)
    _check_cues(worlds)
    _check_steps(scenario)
    _check_exposure(scenario)
    if not scenario.fox_is_right:
        _check_surprises(scenario)


def _check_stakes(scenario: "Scenario", worlds: dict[str, World]) -> None:
    for key in ("reward", "cost"):
        for name, world in worlds.items():
            if getattr(scenario, key) is None and getattr(world, key) is None:
                raise ValueError(f"{key} is missing. Add it above the first table, or in [{name}]")


def _check_cues(worlds: dict[str, World]) -> None:
    cues = {
        f"{name}.{key}": getattr(world, key)
        for name, world in worlds.items()
        for key in ("badger_cue", "rabbit_cue")
    }
    given = {key: cue for key, cue in cues.items() if cue is not None}
    if not given:
        return
    if missing := [key for key in cues if key not in given]:
        raise ValueError(
            f"{next(iter(given))} is given, but not {', '.join(missing)}. "
            "Give both cues in every world, or none at all"
        )
    sharpest = min(given, key=lambda key: given[key].sd)
    for key, cue in given.items():
        if max(abs(cue.mean), cue.sd) > limits.CUE_SPREAD * given[sharpest].sd:
            raise ValueError(
                f"{key} (mean = {cue.mean:g}, sd = {cue.sd:g}) is over {limits.CUE_SPREAD:g} times "
                f"{sharpest}.sd = {given[sharpest].sd:g}, which rounding would swamp. "
                "Shift the means towards 0, or widen that sd"
            )


def _check_steps(scenario: "Scenario") -> None:
    few_states = scenario.on_lattice and not (scenario.exposure or scenario.learner.full_feedback)
    limit = limits.STEPS if few_states else limits.STEPS_WITH_MANY_STATES
    if scenario.steps > limit:
        kind = "" if few_states else " with cues, switching, exposure or full feedback"
        raise ValueError(f"steps = {scenario.steps} is past the limit{kind}. Use {limit} or fewer")


def _check_exposure(scenario: "Scenario") -> None:
    exposure = scenario.exposure
    if exposure is None:
        return
    if exposure.up_to_cue is not None and not scenario.has_cues:
        raise ValueError(
            f"exposure.up_to_cue = {exposure.up_to_cue:g} needs cues, and this scenario has none. "
            "Remove it, and foxes dig at every burrow"
        )
    if exposure.first_step > scenario.steps:
        raise ValueError(
            f"exposure.first_step = {exposure.first_step} comes after the last step "
            f"(steps = {scenario.steps}). Start earlier, or raise steps"
        )


def _check_surprises(scenario: "Scenario") -> None:
    """Bayes' rule has no answer for a fox that sees what all its worlds rule out."""
    strength, switching = scenario.vicious_circle.strength, scenario.switching
    weights = (1 - scenario.prior, scenario.prior)
    credible = [w for w, weight in zip(scenario.assumed_worlds, weights, strict=True) if weight]
    # Switching that leaves both worlds possible lets a different world explain each burrow.
    forgets = 0 < switching.to_bad < 1 and 0 < switching.to_good < 1
    may_fear = strength > 0 and (scenario.prior > 0 or switching.to_bad > 0)
    for name, world in scenario.true_worlds.items():
        met = [b for b in _OCCUPANTS if world.chance(b) > 0 or (b and may_fear)]
        if scenario.expects_switching and not forgets:
            explained = all(w.chance(b) > 0 for w in scenario.assumed_worlds for b in met)
        elif forgets:
            explained = all(any(w.chance(b) > 0 for w in credible) for b in met)
        else:
            explained = any(all(w.chance(b) > 0 for b in met) for w in credible)
        born_here = name == "actual" or world in credible
        if born_here and not explained:
            cause = f"{name}.p_badger = {world.p_badger:g}"
            cause += f" and vicious_circle.strength = {strength:g}" if strength else ""
            raise ValueError(
                f"with {cause} a fox may meet {' and '.join(_OCCUPANTS[b] + 's' for b in met)}, "
                "which the worlds that it thinks possible rule out "
                f"(good.p_badger = {scenario.good.p_badger:g}, "
                f"bad.p_badger = {scenario.bad.p_badger:g}, prior = {scenario.prior:g}). "
                "Bayes' rule then has no answer. Move one of these away from 0 and 1"
            )
