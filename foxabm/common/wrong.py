"""What it is to be wrong about one's world."""


def wrong_belief(world: str) -> str:
    """What a mistaken fox of this world believes it to be. An undecided fox is never wrong.

    The actual world is neither of the fox's two, and there we count those that fear it.
    """
    return "good" if world == "bad" else "bad"


def wrong_class(world: str) -> str:
    """The same as the name of a share: "believe_good" or "believe_bad"."""
    return f"believe_{wrong_belief(world)}"
