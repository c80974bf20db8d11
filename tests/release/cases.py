"""The simulations whose foxes foxabm 0.1.0 stored in `fixtures/foxes-0.1.0.parquet`."""

import foxabm

FOXES = 150
SEEDS = (0, 1, 2**64 - 1)

_SWITCHING = {"switching.to_bad": 0.05, "switching.to_good": 0.1}
_EXPOSURE = {"exposure.first_step": 6, "exposure.last_step": 12}

# Name: the bundled scenario, its changes, and the method.
CASES = {
    "simple": ("simple", {}, "auto"),
    "switching": ("simple", _SWITCHING, "auto"),
    "exposure": ("simple", _EXPOSURE, "auto"),
    "optimism": ("simple", {"learner.optimism": 1.5, "prior": 0.7, "bad.cost": 2}, "auto"),
    "myopic": ("simple", {"learner.rule": "myopic", "prior": 0.3}, "auto"),
    "full feedback": ("simple", {"learner.full_feedback": True}, "auto"),
    "mismatch": ("simple", {"actual.p_badger": 0.4, "vicious_circle.strength": 0.2}, "auto"),
    "simple on the paper's grid": ("simple", {}, "paper"),
    "cues": ("cues", {}, "auto"),
    "cues and switching": ("cues", _SWITCHING | {"learner.optimism": 0.5}, "auto"),
    "cues and exposure": ("cues", _EXPOSURE | {"exposure.up_to_cue": 1.2, "cost": 5}, "auto"),
    "cues on the paper's grid": ("cues", {}, "paper"),
}


def policy_of(case):
    name, changes, method = CASES[case]
    return foxabm.solve(foxabm.load(name, changes), method=method)
