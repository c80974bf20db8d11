"""When one learner's lead over another, in penalised log evidence, is called clear."""

CLEAR_LEAD = 3  # a Bayes factor of about 20


def is_clear_lead(lead: float, *errors: float) -> bool:
    """Return whether a lead is clear once the evidence's numerical errors are taken off."""
    return lead - sum(errors) >= CLEAR_LEAD
