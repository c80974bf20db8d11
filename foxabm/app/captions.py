"""Write the sentences that the page shows beside its figures, in the words of the reports."""

import pandas as pd

from foxabm.app.demonstration import Demonstration
from foxabm.report.layouts import beliefs, learner
from foxabm.report.layouts.formats import percent
from foxabm.report.layouts.run_figures import LOGARITHMIC_AXIS
from foxabm.report.layouts.scenario import (
    against_the_paper,
    describe_changes,
    settings_of,
)
from foxabm.report.layouts.trace import describe_belief
from foxabm.scenario import Scenario


def what_is_loaded(name: str, loaded: Scenario, scenario: Scenario) -> str:
    """Return sentences that name the scenario, and say how it differs from the paper's."""
    now = settings_of(scenario.to_dict())
    changed = ", changed" * bool(describe_changes(settings_of(loaded.to_dict()), now))
    return f"Scenario: {name}{changed}. {against_the_paper(now)}"


def progress(demonstration: Demonstration) -> str:
    """Return the step that has been reached, and the number of foxes that are alive."""
    settings, alive = demonstration.settings, len(demonstration.living())
    return (
        f"After step {demonstration.current_step} of {settings.scenario.steps}, {alive:,} of "
        f"{settings.foxes:,} foxes are alive."
    )


def wrong_shares(demonstration: Demonstration, shares: pd.DataFrame) -> list[str]:
    """Return lines of HTML with each world's share of wrong foxes, and any that are undecided.

    `shares` comes from `Demonstration.current_results`.
    """
    exact, steps, lines = demonstration.exact, demonstration.settings.scenario.steps, []
    if beliefs.nobody_digs(exact.history.dig_rate):
        lines.append(
            f"<b>{beliefs.describe_no_digging(exact.shares.undecided.min())}</b> A fox digs only "
            "if that seems strictly better than passing, so try a lower cost."
        )
    for world, now in shares.iterrows():
        clauses = []
        for name, words in beliefs.mistakes(world, now).items():
            others = f"simulated: {percent(now[f'{name}_simulated'])}"
            if demonstration.has_steps_left:
                others += f"; exact by step {steps}: {percent(exact.shares[name][world])}"
            clauses.append(f"<b>{percent(now[name])}</b> {words} ({others})")
        if now.undecided >= 0.01:
            clauses.append(f"{percent(now.undecided)} are undecided")
        lines.append(f"Of those born in the {world} world, {', and '.join(clauses)}.")
    return lines


def on_beliefs(demonstration: Demonstration) -> str:
    """Return the caption of the histograms of beliefs."""
    scenario, exact = demonstration.settings.scenario, demonstration.exact
    sentences = [
        "Bars and bold numbers are exact. Points are the simulated foxes that are alive, and "
        "whiskers are their 95% intervals.",
        LOGARITHMIC_AXIS,
        *learner.belief_remarks(settings_of(scenario.to_dict()), None),
    ]
    if not exact.meets_tolerance:
        error = 100 * exact.shares.error.max()
        sentences.append(f"The exact shares have an error of up to {error:.2g} percentage points.")
    if scenario.death_rate == 1:
        sentences.append("Every fox dies in step 1. Bars show what survivors would believe.")
    return " ".join(sentences)


def on_fox(life: pd.DataFrame) -> str:
    """Return sentences on a fox's belief or its death, and on the last switch of its world."""
    last = life.iloc[-1]
    elsewhere = life.step[life.world != last.world]
    switch = f" Its world turned {last.world} in step {elsewhere.max() + 1}." * bool(len(elsewhere))
    if last.alive:
        return f"It {describe_belief(last)}.{switch}"
    return f"It died in step {last.step}, in the {last.world} world.{switch}"
