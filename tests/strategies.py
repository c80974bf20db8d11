"""Random valid scenarios: ordinary ones with every optional part, and extreme ones."""

from hypothesis import reject
from hypothesis import strategies as st

import foxabm


def between(low, high):
    return st.integers(0, 1000).map(lambda k: round(low + (high - low) * k / 1000, 6))


def one_of(*values):
    return st.sampled_from(values)


ORDINARY = {
    "prior": between(0.1, 0.9) | one_of(0.5),
    "death_rate": between(0.02, 0.2),
    "steps": st.integers(1, 12),
    "chance": between(0.03, 0.9),
    "stake": between(0.2, 6),
    "mean": between(-1, 2.5) | one_of(0, 1),
    "sd": between(0.3, 1.5) | one_of(0.5),
    "rate": between(0, 0.3),
    "optimism": between(-1, 2),
    "noise": between(0.02, 1),
    "leaning": between(-0.5, 1),
    "weight": between(0.3, 2.5),
}
EXTREME = {
    "prior": one_of(0, 1, 1e-12, 1 - 1e-12, 0.5, 0.3),
    "death_rate": one_of(1e-4, 0.001, 0.05, 0.05, 0.999, 1),
    "steps": one_of(1, 2, 7, 30),
    "chance": one_of(0, 1, 1e-12, 1 - 1e-9, 0.5, 0.5001, 0.2, 0.75),
    "stake": one_of(0, 1e-9, 1, 1, 19, 1e9),
    "mean": one_of(0, 0, 1e-6, 1, -40, 1e3),
    "sd": one_of(1e-3, 0.5, 0.5, 1, 100),
    "rate": one_of(0, 1, 0.5, 1e-9, 0.05),
    "optimism": one_of(0, 50, -50, 1e-9, 1),
    "noise": one_of(1e-12, 1e-3, 1, 1e9),
    "leaning": one_of(1e-9, -1, 1, 1e9),
    "weight": one_of(0, 1e-9, 2, 1e6),
}


@st.composite
def scenarios(draw, values=ORDINARY, rivals=False):
    """With `rivals`, the learner may have any key, and not only those of the paper's grid."""

    def pick(name):
        return draw(values[name])

    def sometimes():
        return draw(st.integers(0, 2)) == 2

    def world():
        cues = ("badger_cue", "rabbit_cue") if has_cues else ()
        stakes = ("reward", "cost") if sometimes() else ()
        return (
            {"p_badger": pick("chance")}
            | {key: {"mean": pick("mean"), "sd": pick("sd")} for key in cues}
            | {key: pick("stake") for key in stakes}
        )

    has_cues = draw(st.booleans())
    data = {key: pick(key) for key in ("prior", "death_rate", "steps")}
    data |= {"reward": pick("stake"), "cost": pick("stake"), "good": world(), "bad": world()}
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
    if rivals:
        keys = {"noise": "noise", "bias": "leaning", "lapse": "rate"}
        keys |= {"cue_weight": "leaning"} if has_cues else {}
        if sometimes():
            rates = {"badger_rate": pick("chance"), "rabbit_rate": pick("chance")}
            data["learner"] |= {"rule": "delta", "optimism": 0} | rates
            data.pop("vicious_circle", None)
            keys["first_value"] = "leaning"
        else:
            keys |= {"badger_weight": "weight", "rabbit_weight": "weight"}
        data["learner"] |= {key: pick(kind) for key, kind in keys.items() if draw(st.booleans())}
        if sometimes():
            data["learner"]["knows_end"] = True
            data["steps"] = min(data["steps"], 5) if has_cues else data["steps"]
            data["death_rate"] *= not sometimes()
    try:
        return foxabm.load(data)
    except foxabm.InputError:
        reject()
