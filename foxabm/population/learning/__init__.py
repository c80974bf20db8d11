"""How one Mesa fox learns and chooses.

A *scalar learner* works on plain Python numbers, for one fox at a time. `Fox.learn` and
`Fox.decide` call it. Start with `ScalarBayesLearner.learn` in `bayesian.py`, which is the paper's
update of a belief.

- `base.py` holds the methods that every scalar learner has, and the choice rule.
- `bayesian.py` holds Bayes' rule.
- `delta.py` holds the delta rule.
- `custom.py` calls a learner that a user has written.
- `dig_tables.py` looks up whether a Bayesian fox digs, in the regions that `foxabm.solve` found.

The fast engine, the exact route and the reference model each have their own update of a belief, so
that they can check one another. `foxabm/learners/__init__.py` lists them all. To try another rule
of learning, leave them as they are and write a subclass of `foxabm.Learner`.
"""

from foxabm.planning.policy import Policy
from foxabm.population.learning.base import ScalarLearner
from foxabm.population.learning.bayesian import ScalarBayesLearner
from foxabm.population.learning.custom import ScalarCustomLearner
from foxabm.population.learning.delta import ScalarDeltaLearner


def scalar_learner_for(policy: Policy) -> ScalarLearner:
    """Return the scalar learner for a policy: custom, Bayesian or delta, as its scenario says."""
    if policy.scenario.calls_custom_learner:
        return ScalarCustomLearner(policy)
    return ScalarBayesLearner(policy) if policy.scenario.is_bayesian else ScalarDeltaLearner(policy)
