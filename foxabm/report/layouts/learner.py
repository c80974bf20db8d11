"""Describe a scenario's learner and policy, in sentences and as a figure.

In this module, `keys` is the `[learner]` table of a scenario, and `custom` is what a summary stores
about a custom learner: its name, its parameters and whether it has a belief.
"""

import pandas as pd

from foxabm.report.layouts.elements import FigureSpec, Summary, Tables, has_cues, percent, plural


def describe(summary: Summary) -> list[str]:
    """Return sentences that say how the fox learns and decides, and what payoff it expects."""
    scenario, policy = summary["scenario"], summary["policy"]
    keys = scenario.get("learner", {})
    if custom := summary.get("own_learner"):
        return [f"The learner is {custom_learner_name(custom)}.", *_describe_choice(keys)]
    if keys.get("rule") == "delta":
        return [_describe_delta(keys), *_describe_choice(keys)]
    sentences = [
        _describe_bayesian(scenario, policy),
        *_describe_choice(keys),
        *_describe_weights(keys),
    ]
    if pd.notna(policy["value"]):
        life = plural(scenario["steps"], "step") if keys.get("knows_end") else "its whole life"
        model = "its own model of the world" + ", without the habit" * bool(keys.get("stickiness"))
        sentences.append(f"By {model}, it expects to gain {policy['value']:.5g} over {life}.")
    if policy["converged"] is False:
        sentences.append("The solver did not converge, so this policy may not be optimal.")
    return sentences


def belief_remarks(summary: Summary) -> list[str]:
    """Return a remark on what "believes bad" means, if the learner has no belief of its own."""
    if custom := summary.get("own_learner"):
        return [] if custom["has_belief"] else [_belief_substitute("its advantage at cue 0")]
    is_delta = summary["scenario"].get("learner", {}).get("rule") == "delta"
    return [_belief_substitute("its learned value of a dig")] if is_delta else []


def custom_learner_name(custom: Summary) -> str:
    """Return a custom learner's name with its parameters, such as "Fading(rate=0.2)"."""
    values = ", ".join(f"{name}={value:g}" for name, value in custom["parameters"].items())
    return f"{custom['name']}({values})"


def policy_table(tables: Tables) -> pd.DataFrame:
    """Return the table to draw the policy from.

    This is the table of probabilities of digging if there is one. A result has that table only when
    one fixed dig region does not describe the policy.
    """
    return tables.get("chances", tables["policy"])


def policy_figure(table: pd.DataFrame, scenario: Summary) -> FigureSpec:
    """Return the figure of the policy, with a caption that suits the kind of learner."""
    if "chance" not in table:
        caption = "The colours show where the fox digs (tan) and where it passes (blue)."
    else:
        caption = "The colours show the probability of digging, from never (blue) to always (tan)."
        if "advantage" in table:
            caption += (
                " The advantage is how much more the fox expects from digging than from passing. "
                "The figure does not show how the learner computes it, as from the cue."
            )
        elif table.step.nunique() > 1 and has_cues(scenario):
            caption += (
                " The shading is for step 1. Each line divides digging from passing in one step."
            )
        elif table.step.nunique() > 1:
            caption += (
                " The fox knows which step is its last, so the policy changes from step to step."
            )
    if scenario.get("learner", {}).get("stickiness"):
        caption += " This is for a habit of 0, as at birth. A habit shifts the boundary."
    if "exposure" in scenario:
        caption += " During exposure, the fox is made to dig whatever its policy says."
    return FigureSpec("The policy", caption, "policy", (table, scenario))


def _belief_substitute(quantity: str) -> str:
    """Return the remark that the quantity described by `quantity` takes the place of a belief."""
    return (
        f"This learner has no belief about worlds. It counts as believing bad while {quantity} is "
        "below zero. Where a figure shows a belief, it is that number rescaled to lie between 0 "
        "and 1."
    )


def _describe_delta(keys: Summary) -> str:
    badger, rabbit = (keys.get(name, keys.get("rate")) for name in ("badger_rate", "rabbit_rate"))
    rates = f"{badger:g} after a badger and {rabbit:g} after a rabbit"
    return (
        "The fox learns the value of a dig by the delta rule, at a rate of "
        f"{f'{badger:g}' if badger == rabbit else rates}."
    )


def _describe_bayesian(scenario: Summary, policy: Summary) -> str:
    """Return a sentence that says at which beliefs or cues a Bayesian fox digs."""
    keys = scenario.get("learner", {})
    random = bool(keys.get("noise") or keys.get("lapse"))
    digs, when = "prefers to dig" if random else "digs", ""
    if keys.get("knows_end") and keys.get("rule") != "myopic":
        when = " in its first step"

    fox = "Apart from its habit, the fox" if keys.get("stickiness") else "The fox"
    if policy["digs"] in ("always", "never"):
        return f"{fox} {policy['digs']} {digs}{when}, whatever it believes."
    if not policy["explores"] and not random:
        return "A newborn fox does not choose to dig."
    if has_cues(scenario):
        cues = " or ".join(_cue_interval(*ends) for ends in policy.get("dig_cues") or [])
        return f"A newborn fox {digs} at {cues or 'no cue'}."
    if not policy.get("dig_beliefs"):
        return f"{fox} never {digs}{when}, whatever it believes."
    if policy["belief_threshold"] is not None:
        beliefs = f"below {policy['belief_threshold']:.4g}"
    else:
        spans = (f"{low:.4g} to {high:.4g}" for low, high in policy["dig_beliefs"])
        beliefs = f"from {' or '.join(spans)}"
    return f"{fox} {digs}{when} while its belief that the world is bad is {beliefs}."


def _cue_interval(low: float | None, high: float | None) -> str:
    """Return an interval of cues in words. An end that is None is unbounded."""
    if low is None:
        return "any cue" if high is None else f"cues below {high:.4g}"
    return f"cues above {low:.4g}" if high is None else f"cues from {low:.4g} to {high:.4g}"


def _describe_choice(keys: Summary) -> list[str]:
    """Return sentences on the noise, bias, cue weight, lapses and habit, omitting any at zero."""
    names = {"noise": "noise", "bias": "bias", "cue_weight": "cue weight"}
    parts = [f"a {name} of {keys[key]:g}" for key, name in names.items() if keys.get(key)]
    sentences = [f"Its choice has {' and '.join(parts)}."] if parts else []
    if keys.get("lapse"):
        sentences.append(f"In {percent(keys['lapse'], 1)} of choices it chooses at random.")
    if stickiness := keys.get("stickiness"):
        sentences.append(
            f"It has a habit of {'repeating' if stickiness > 0 else 'reversing'} its recent "
            f"choices, with a stickiness of {stickiness:g} and a habit rate of "
            f"{keys.get('habit_rate', 1):g}."
        )
    return sentences


def _describe_weights(keys: Summary) -> list[str]:
    badger, rabbit = keys.get("badger_weight", 1), keys.get("rabbit_weight", 1)
    if badger == rabbit == 1:
        return []
    return [
        f"It multiplies the evidence from a badger by {badger:g}, and that from a rabbit by "
        f"{rabbit:g}."
    ]
