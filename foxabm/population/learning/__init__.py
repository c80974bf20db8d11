"""How one Mesa fox learns and chooses."""

from foxabm.planning.policy import Policy
from foxabm.population.learning.base import ScalarLearner
from foxabm.population.learning.bayesian import ScalarBayesLearner
from foxabm.population.learning.custom import ScalarCustomLearner
from foxabm.population.learning.delta import ScalarDeltaLearner


def scalar_learner_for(policy: Policy) -> ScalarLearner:
    if policy.scenario.custom_learner is not None:
        return ScalarCustomLearner(policy)
    return ScalarBayesLearner(policy) if policy.scenario.is_bayesian else ScalarDeltaLearner(policy)
