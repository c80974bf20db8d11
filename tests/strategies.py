"""Hypothesis strategies that draw valid scenarios, with either ordinary or extreme values."""

from hypothesis import reject
from hypothesis import strategies as st

import foxabm


def between(low, high):
    """Return a strategy for 1,001 evenly spaced numbers from `low` to `high`."""
    return st.integers(0, 1000).map(lambda k: round(low + (high - low) * k / 1000, 6))


def one_of(*values):
    """Return a strategy that picks one of these values."""
    return st.sampled_from(values)


# A strategy for each kind of number. "rate" serves for switching, the vicious circle and lapses,
# and "offset" for the bias, the cue weight and a delta learner's first value.
ORDINARY = {
    "prior": between(0.1, 0.9) | one_of(0.5),
    "death_rate": between(0.02, 0.2),
    "steps": st.integers(1, 12),
    "probability": between(0.03, 0.9),
    "payoff_size": between(0.2, 6),
    "mean": between(-1, 2.5) | one_of(0, 1),
    "sd": between(0.3, 1.5) | one_of(0.5),
    "rate": between(0, 0.3),
    "optimism": between(-1, 2),
    "noise": between(0.02, 1),
    "offset": between(-0.5, 1),
    "weight": between(0.3, 2.5),
}
EXTREME = {
    "prior": one_of(0, 1, 1e-12, 1 - 1e-12, 0.5, 0.3),
    "death_rate": one_of(1e-4, 0.001, 0.05, 0.05, 0.999, 1),
    "steps": one_of(1, 2, 7, 30),
    "probability": one_of(0, 1, 1e-12, 1 - 1e-9, 0.5, 0.5001, 0.2, 0.75),
    "payoff_size": one_of(0, 1e-9, 1, 1, 19, 1e9),
    "mean": one_of(0, 0, 1e-6, 1, -40, 1e3),
    "sd": one_of(1e-3, 0.5, 0.5, 1, 100),
    "rate": one_of(0, 1, 0.5, 1e-9, 0.05),
    "optimism": one_of(0, 50, -50, 1e-9, 1),
    "noise": one_of(1e-12, 1e-3, 1, 1e9),
    "offset": one_of(1e-9, -1, 1, 1e9),
    "weight": one_of(0, 1e-9, 2, 1e6),
}


@st.composite
def scenarios(draw, values=ORDINARY, any_learner=False, habits=False, episodes=False):
    """Draw a valid scenario, in which each optional part may or may not appear.

    `values` is `ORDINARY` or `EXTREME`. Without `any_learner`, the learner has only the keys that
    `method="paper"` supports. With it, the learner may also be a delta learner, choose with noise
    or bias, weight its evidence, or plan for a known end. With `habits` too, it has a habit. With
    `episodes`, the scenario has that table.
    """

    def pick(name):
        return draw(values[name])

    def sometimes():
        return draw(st.integers(0, 2)) == 2

    def world():
        cues = ("badger_cue", "rabbit_cue") if has_cues else ()
        payoffs = ("reward", "cost") if sometimes() else ()
        return (
            {"p_badger": pick("probability")}
            | {key: {"mean": pick("mean"), "sd": pick("sd")} for key in cues}
            | {key: pick("payoff_size") for key in payoffs}
        )

    has_cues = draw(st.booleans())
    data = {key: pick(key) for key in ("prior", "death_rate", "steps")}
    data |= {
        "reward": pick("payoff_size"),
        "cost": pick("payoff_size"),
        "good": world(),
        "bad": world(),
    }
    if has_cues and sometimes():
        data["bad"]["rabbit_cue"] = data["good"]["rabbit_cue"]
    if sometimes():
        data["actual"] = world()
    if sometimes():
        data["switching"] = {"to_bad": pick("rate"), "to_good": pick("rate")}
    if sometimes():
        data["vicious_circle"] = {"strength": pick("rate")}
    if sometimes():
        first = draw(st.integers(1, data["steps"]))
        data["exposure"] = {"first_step": first, "last_step": first + draw(st.integers(0, 5))}
        if has_cues and sometimes():
            data["exposure"]["up_to_cue"] = pick("mean")
    data["learner"] = {
        "rule": "myopic" if sometimes() else "optimal",
        "optimism": pick("optimism") if sometimes() else 0,
        "full_feedback": sometimes(),
    }
    if any_learner:
        keys = {"noise": "noise", "bias": "offset", "lapse": "rate"}
        keys |= {"cue_weight": "offset"} if has_cues else {}
        if sometimes():
            rates = {"badger_rate": pick("probability"), "rabbit_rate": pick("probability")}
            data["learner"] |= {"rule": "delta", "optimism": 0} | rates
            data.pop("vicious_circle", None)
            keys["first_value"] = "offset"
        else:
            keys |= {"badger_weight": "weight", "rabbit_weight": "weight"}
        data["learner"] |= {key: pick(kind) for key, kind in keys.items() if draw(st.booleans())}
        if habits:
            data["learner"] |= {"stickiness": pick("offset"), "habit_rate": pick("probability")}
            data["learner"] |= {"habit_rate": 1} if sometimes() else {}
        if sometimes():
            data["learner"]["knows_end"] = True
            data["steps"] = min(data["steps"], 5) if has_cues else data["steps"]
            data["death_rate"] *= not sometimes()
    if episodes:
        data["episodes"] = {"lasting": draw(st.integers(1, 4))}
        if data["learner"]["rule"] != "delta":
            data["episodes"]["belief"] = draw(one_of(0.5, 1e-6, 0.999999) | between(0.1, 0.9))
    try:
        return foxabm.load(data)
    except foxabm.InputError:
        reject()
