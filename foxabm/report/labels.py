"""The plain name and the definition of each measure, setting and learner.

Reports, figures, the terminal and the app all take these words from here. A *measure* is a number
that describes the foxes of one world, such as the share that believes bad. A *setting* is one key
of a scenario, such as `good.p_badger`.
"""

from typing import NamedTuple

from foxabm.common.belief_classes import wrong_belief


class Term(NamedTuple):
    """A name, and what it means. Both are in lower case, so that they fit into a sentence."""

    name: str
    meaning: str


# The keys are column names. A run's table of main results lists the measures in this order.
MEASURES = {
    "believe_bad": Term("believe bad", "the share of survivors whose belief is above 0.5"),
    "believe_bad_unhurt": Term(
        "believe bad, dug up no badger",
        "the share of survivors that believe bad although they never dug up a badger",
    ),
    "undecided": Term("undecided", "the share of survivors whose belief is exactly 0.5"),
    "believe_good": Term("believe good", "the share of survivors whose belief is below 0.5"),
    "in_bad_now": Term("now in a bad world", "the share of survivors whose world is now bad"),
    "wrong_in_good_now": Term(
        "now in a good world, and fear it",
        "the share of survivors whose world is now good, and that believe it bad",
    ),
    "wrong_in_bad_now": Term(
        "now in a bad world, and trust it",
        "the share of survivors whose world is now bad, and that believe it good",
    ),
    "dig_rate": Term(
        "dig in the last step", "the share that dig, among the foxes that take the last step"
    ),
    "payoff": Term(
        "mean payoff",
        "rewards minus costs up to the last step, in their own units, averaged over all the foxes "
        "born, including those that die",
    ),
    "prevalence": Term("prevalence", "the share of survivors that are in an episode of anxiety"),
    "lifetime_prevalence": Term(
        "lifetime prevalence", "the share of survivors that have had an episode"
    ),
    "relapsed": Term("relapsed", "the share of survivors that have had two or more episodes"),
    "mean_episodes": Term("mean number of episodes", "among all survivors, with or without one"),
}
MEANS = ("payoff", "mean_episodes")  # the measures that are not shares

# The result columns of a sweep that describe the policy, and not the foxes of one world.
_OF_THE_POLICY = {
    "explores": Term("explores", "1 if a newborn fox may choose to dig, and otherwise 0"),
    "value": Term("expected payoff", "what a newborn fox expects from its whole life"),
}

# The two ways in which a measure is computed.
ROUTES = {
    "exact": "calculated from the probabilities, as if there were infinitely many foxes",
    "simulated": "counted among individual simulated foxes, with a 95% confidence interval",
}

# What each built-in learner does. Each phrase follows the learner's name in a sentence.
LEARNERS = {
    "optimal": "updates its belief by Bayes' rule, and chooses for the best total payoff over its "
    "life, so it also values what a dig would teach it",
    "myopic": "updates its belief by Bayes' rule, and chooses for the best payoff in this step "
    "alone",
    "delta": "keeps a running estimate of the payoff of a dig, and moves it part of the way "
    "towards each payoff that it sees (the Rescorla-Wagner rule)",
    "delta-asymmetric": "follows the Rescorla-Wagner rule, with one learning rate after a loss (a "
    "badger) and another after a gain (a rabbit)",
    "optimal-asymmetric": "plans ahead with Bayes' rule, but gives different weights to the "
    "evidence from a loss (a badger) and from a gain (a rabbit)",
    "constant": "learns nothing, and is the baseline that a learner should beat",
}
CUSTOM_LEARNER = "is a custom learner, whose rule is in the Python class of that name"

# The keys of a world's table, such as [good], appear here without the name of the world.
_SETTINGS = {
    "prior": Term("chance of a bad world", "the share of foxes that are born there"),
    "death_rate": Term("death rate", "the chance of dying in each step, whatever the fox does"),
    "discount": Term("discount factor", "the chance of surviving each step"),
    "reward": Term("reward of a rabbit", "what a fox gains by digging one up"),
    "cost": Term("cost of a badger", "what a fox loses by digging one up"),
    "steps": Term("number of steps", "how many burrows a fox meets before it is counted"),
    "p_badger": Term("chance of a badger", "how often a burrow holds a badger, and not a rabbit"),
    "badger_cue.mean": Term("mean cue of badgers", "the typical cue at a badger's burrow"),
    "badger_cue.sd": Term("spread of badgers' cues", "their standard deviation"),
    "rabbit_cue.mean": Term("mean cue of rabbits", "the typical cue at a rabbit's burrow"),
    "rabbit_cue.sd": Term("spread of rabbits' cues", "their standard deviation"),
    "switching.to_bad": Term("chance of turning bad", "how often a good world turns bad in a step"),
    "switching.to_good": Term(
        "chance of turning good", "how often a bad world turns good in a step"
    ),
    "exposure.first_step": Term("start of exposure", "the first step of forced digging"),
    "exposure.last_step": Term("end of exposure", "the last step of forced digging"),
    "exposure.up_to_cue": Term("highest cue of exposure", "at higher cues the fox still chooses"),
    "vicious_circle.strength": Term(
        "strength of the vicious circle", "how much believing bad brings more badgers"
    ),
    "episodes.belief": Term("threshold of anxiety", "a fox is anxious if its belief is above it"),
    "episodes.lasting": Term("least length of an episode", "in anxious steps in a row"),
    "learner.rule": Term("learner", "the rule by which a fox learns and chooses"),
    "learner.full_feedback": Term("full feedback", "the fox sees the occupant even if it passes"),
    "learner.knows_end": Term(
        "known end", "an optimal fox plans for its life to end at the last step"
    ),
    "learner.noise": Term("choice noise", "how random its choices are, in units of payoff"),
    "learner.bias": Term("bias", "a fixed preference for digging, in units of payoff"),
    "learner.lapse": Term("lapse rate", "the share of choices that are made by tossing a coin"),
    "learner.cue_weight": Term("cue weight", "a fixed reluctance to dig, for each unit of the cue"),
    "learner.optimism": Term(
        "optimism", "it chooses as if the log-odds of a bad world were this much lower"
    ),
    "learner.badger_weight": Term(
        "weight of a badger", "how much a loss counts as evidence, where 1 is correct"
    ),
    "learner.rabbit_weight": Term(
        "weight of a rabbit", "how much a gain counts as evidence, where 1 is correct"
    ),
    "learner.rate": Term("learning rate", "how far each payoff moves its estimate, from 0 to 1"),
    "learner.badger_rate": Term(
        "learning rate after a badger", "how far a loss moves its estimate, from 0 to 1"
    ),
    "learner.rabbit_rate": Term(
        "learning rate after a rabbit", "how far a gain moves its estimate, from 0 to 1"
    ),
    "learner.first_value": Term("first estimate", "the payoff that it expects from its first dig"),
    "learner.stickiness": Term(
        "strength of habit", "its tendency to repeat recent choices, in units of payoff"
    ),
    "learner.habit_rate": Term("habit rate", "how quickly its habit follows its choices"),
}


def setting(key: str) -> Term:
    """Return the name and the meaning of a scenario's key, such as "good.p_badger".

    A key of [learner] may be given without its table, as a fit does. Any other key is taken to be
    a parameter of a custom learner, and keeps its own name.
    """
    world, _, rest = key.partition(".")
    if world in ("good", "bad", "actual") and rest in _SETTINGS:
        return Term(f"{_SETTINGS[rest].name} in the {world} world", _SETTINGS[rest].meaning)
    custom = Term(key, "a parameter of the custom learner")
    return _SETTINGS.get(key) or _SETTINGS.get(f"learner.{key}", custom)


def name_and_key(key: str) -> str:
    """Return a setting's name with its key, such as "cost of a badger (cost)", if they differ."""
    name = setting(key).name
    return name if name in (key, key.removeprefix("learner.")) else f"{name} ({key})"


def sweep_measure(column: str, worlds_switch: bool) -> Term:
    """Return the name and the meaning of a result column of a sweep, such as `wrong_in_good`."""
    if column in _OF_THE_POLICY:
        return _OF_THE_POLICY[column]
    measure, _, world = column.replace("_if_now_", "_now_in_").rpartition("_in_")
    belief = wrong_belief(world)
    if measure == "wrong_now":
        survivors = f"the share of survivors now in the {world} world"
        return Term(f"wrong, if now in the {world} world", f"{survivors} that believe it {belief}")
    if measure == "wrong" and not worlds_switch:
        survivors = f"the share of survivors in the {world} world"
        return Term(f"wrong in the {world} world", f"{survivors} that wrongly believe it {belief}")
    born = f"survivors born in the {world} world"
    if measure in ("wrong", "believe_bad"):
        return Term(
            f"believe {belief} ({world} world)", f"the share of {born} that believe {belief}"
        )
    name, meaning = MEASURES["believe_bad_unhurt" if measure == "unhurt" else measure]
    return Term(f"{name} ({world} world)", meaning.replace("survivors", born))


def is_share(column: str) -> bool:
    """Return whether a result column of a sweep, such as `wrong_in_good`, is a share of foxes."""
    return column not in _OF_THE_POLICY and not any(mean in column for mean in MEANS)


def capitalised(text: str) -> str:
    """Return the text with a capital first letter. Unlike `str.capitalize`, this keeps the rest."""
    return text[:1].upper() + text[1:]
