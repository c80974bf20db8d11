"""Put each claim of the paper in plain words, with the reason if foxabm's result differs.

`foxabm.jobs.paper` measures and judges the claims. Every release has stored them in the order of
`CLAIMS`, so these words serve older folders too.
"""

from typing import NamedTuple


class Wording(NamedTuple):
    """The words for one claim."""

    claim: str  # our own summary of what the paper says
    finding: str  # what foxabm finds, with {} for its value
    reason: str = ""  # the known reason why the two differ, if they do


_OF_SETTINGS = "in {:.1f}% of the settings at which foxes dig"
_OF_TRENDS = "in {:.1f}% of the comparisons between neighbouring settings"

CLAIMS = (
    # The model without cues.
    Wording("A dig in the good world gains 0.5 on average.", "{:.3g}"),
    Wording("A dig in the bad world loses 0.5 on average.", "{:.3g}"),
    Wording("A fox digs until its belief passes a single threshold.", "thresholds found: {:g}"),
    Wording(
        "A fox digs on after one badger (belief 0.75), but stops after two (belief 0.9).",
        "it stops at a belief of {:.3f}",
    ),
    Wording(
        "A fox may dig at an expected loss, in order to learn.", "it digs at payoffs down to {:.3f}"
    ),
    Wording("Without cues, 11.1% of foxes wrongly fear a good world.", "{:.3f}%"),
    Wording("Without cues, 0.2% of foxes wrongly trust a bad world.", "{:.3f}%"),
    Wording("Most anxious foxes dug only a few times.", "{:.1f}% dug at most 5 times"),
    Wording("In the good world, 0.95^20 of foxes survive 20 steps.", "{:.2f}%"),
    Wording("In the bad world, the same share survives.", "{:.2f}%"),
    Wording("Without cues, anxiety does not fade.", "{:.1f}% are anxious after 200 steps"),
    Wording(
        "Any more optimistic rule earns less.",
        "{:.1f}% of 40 such rules do",
        "None earns more, but a slightly more optimistic rule earns the same. Beliefs move in "
        "jumps, so a small shift of the threshold changes no choice.",
    ),
    # The model with cues.
    Wording("With cues, a fox always digs at a cue below 0.11.", "below {:.4f}"),
    Wording("With cues, a fox never digs at a cue above 0.81.", "above {:.4f}"),
    Wording("With cues, one curve separates digging from passing.", "curves found: {:g}"),
    Wording(
        "With cues, a fox that leans towards a bad world still explores.",
        "at belief 0.6, it digs at cues up to {:.2g} higher than a fox that does not plan",
    ),
    Wording("With cues, 8.8% of foxes wrongly fear a good world.", "{:.3f}%"),
    Wording(
        "With cues, 4.5% of foxes wrongly trust a bad world.",
        "{:.3f}%",
        "The paper's coarser numerical grid gives just under 4.55%, which rounds to 4.5%. The more "
        "accurate value rounds to 4.6%. Our version of that grid does not give every published "
        "number: it gives 0.39% where the paper has 0.2%, and a cue of 0.08 where it has 0.11.",
    ),
    Wording("With cues, about twice as many are wrong in the good world.", "{:.2f} times as many"),
    Wording(
        "With cues, higher beliefs are ever more common in the bad world.",
        "{:g} of 9 tenths of the range hold more foxes than the tenth below",
    ),
    Wording(
        "With cues, the good world has a small peak of very fearful foxes.",
        "beliefs above 0.9 are {:.2f} times as common as those from 0.8 to 0.9",
    ),
    Wording("With cues, anxiety fades in the end.", "{:.2g}% are anxious after 100 steps"),
    Wording(
        "With cues, foxes become anxious because they dug up badgers early on.",
        "{:.1f}% of anxious foxes ever dug one up",
        "The other anxious foxes were never harmed: they only observed misleading cues. The "
        "paper's Discussion mentions this second origin of anxiety.",
    ),
    # Figure A1, which varies the chance of a badger in each world.
    Wording(
        "Figure A1: more foxes are wrong in the good world, at over 93% of settings.", _OF_SETTINGS
    ),
    Wording("Figure A1: at some settings, no fox ever digs.", "at {:.1f}% of the settings"),
    Wording(
        "Figure A1: the exceptions are where the bad world has few badgers.",
        "their chance of a badger there is at most {:.3g}",
    ),
    Wording("Figure A1: anxiety rises with the good world's chance of a badger.", _OF_TRENDS),
    Wording(
        "Figure A1: hardly any fox is wrong in the bad world, unless the worlds are alike.",
        "under 1% are, at {:.1f}% of the settings whose chances of a badger differ by over 0.5",
    ),
    Wording("Figure A1: some foxes are anxious almost everywhere.", f"over 1% are, {_OF_SETTINGS}"),
    # Figure A2, which varies the cost and the discount factor.
    Wording(
        "Figure A2: more foxes are wrong in the good world, at every setting.",
        _OF_SETTINGS,
        "There are never fewer, but exactly as many where lives are short and badgers are cheap.",
    ),
    Wording(
        "Figure A2: anxiety rises with the cost of a badger.",
        _OF_TRENDS,
        "In the other comparisons it stays the same.",
    ),
    Wording("Figure A2: anxiety falls as foxes live longer.", _OF_TRENDS),
    Wording(
        "Figure A2: hardly any fox is wrong in the bad world, unless lives are short.",
        "under 1% are, at {:.1f}% of the settings with a discount factor over 0.95",
    ),
    Wording("Figure A2: some foxes are anxious at most settings.", f"over 1% are, {_OF_SETTINGS}"),
    # The appendices' formulas.
    Wording("Above a cost of 3 rewards, digging loses even in the good world.", "above {:.3g}"),
    Wording("Below a cost of 0.33 rewards, digging pays even in the bad world.", "below {:.3g}"),
    Wording(
        "Appendix B's formula gives the chance of a badger, given a cue.",
        "that chance is off by up to {:.3f}, at a belief of 0.5",
        "It weights the two worlds by the belief before the cue, and not after it. The published "
        "results fit the correct formula better, so the error seems to be in the text alone.",
    ),
)
