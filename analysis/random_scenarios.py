"""Random scenarios for `analysis.coverage`, whose exact results all have some numerical error.

Each has cues, switching or the delta rule, so its foxes' states do not lie on a lattice.
"""

from typing import Any

import numpy as np

import foxabm


def random_scenario(rng: np.random.Generator) -> foxabm.Scenario:
    """Draw a scenario, in which each optional part and learner key is sometimes present.

    Without cues, the cost is low enough that digging pays on average in the good world, so that
    most foxes have something to learn. With cues it may be higher, since foxes can dig at low cues
    only.
    """

    def sometimes(probability: float = 0.2) -> bool:
        return rng.random() < probability

    def random_cue(low: float, high: float) -> dict[str, float]:
        return {
            "mean": rng.uniform(low, high),
            "sd": rng.uniform(0.3, 1) if sometimes(0.5) else 0.5,
        }

    has_cues, p_good = sometimes(0.65), rng.uniform(0.05, 0.4)
    p_bad = p_good if has_cues and sometimes(0.3) else p_good + rng.uniform(0.1, 0.5)
    # At this cost, digging at every burrow of the good world gains nothing on average.
    break_even = (1 - p_good) / p_good
    knows_end = sometimes(0.1)
    # With cues and a known end, the finer computation would take too long for more steps.
    steps = int(rng.integers(3, 7 if knows_end and has_cues else 31))
    data: dict[str, Any] = {
        "prior": 0.5 if sometimes(0.4) else rng.uniform(0.15, 0.7),
        "death_rate": rng.uniform(0.02, 0.15),
        "reward": 1,
        "cost": break_even * (rng.uniform(0.3, 6) if has_cues else rng.uniform(0.25, 0.6)),
        "steps": steps,
        "good": {"p_badger": p_good},
        "bad": {"p_badger": p_bad},
    }
    if has_cues:
        rabbit = random_cue(-0.2, 0.2)
        data["good"] |= {"badger_cue": random_cue(1, 2.5), "rabbit_cue": rabbit}
        data["bad"] |= {"badger_cue": random_cue(0.3, 1.8), "rabbit_cue": rabbit}
        if sometimes(0.3):
            data["bad"]["rabbit_cue"] = random_cue(-0.3, 0.3)
    delta = sometimes(0.15 if has_cues else 0.5)
    if sometimes() or not (has_cues or delta):
        data["switching"] = {"to_bad": rng.uniform(0.002, 0.1), "to_good": rng.uniform(0.002, 0.1)}
    if sometimes():
        first = int(rng.integers(1, steps + 1))
        data["exposure"] = {"first_step": first, "last_step": first + int(rng.integers(6))}
    if sometimes() and not delta:
        data["vicious_circle"] = {"strength": rng.uniform(0, 0.3)}
    keys: dict[str, Any] = {"full_feedback": sometimes(0.1), "knows_end": knows_end}
    ranges = {"noise": (0.02, 0.6), "bias": (-0.1, 0.4), "lapse": (0, 0.2)}
    if has_cues:
        ranges["cue_weight"] = (0, 1)
    if delta:
        keys |= {"rule": "delta", "first_value": rng.uniform(0.1, 1)}
        keys |= {"badger_rate": rng.uniform(0.05, 0.5), "rabbit_rate": rng.uniform(0.05, 0.5)}
    else:
        keys["rule"] = "myopic" if sometimes(0.1) else "optimal"
        ranges |= {"optimism": (-0.5, 1.5), "badger_weight": (0.5, 2), "rabbit_weight": (0.5, 2)}
    keys |= {key: rng.uniform(*ends) for key, ends in ranges.items() if sometimes()}
    return foxabm.load(data | {"learner": keys})
