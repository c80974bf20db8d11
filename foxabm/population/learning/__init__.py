"""How one Mesa fox learns and chooses.

A *scalar learner* works on plain Python numbers, for one fox at a time. `Fox.learn` and
`Fox.decide` call it. Start with `ScalarBayesLearner.learn` in `bayesian.py`, which is the paper's
update of a belief.

- `base.py` holds the methods that every scalar learner has, and the choice rule.
- `bayesian.py` holds Bayes' rule.
- `delta.py` holds the delta rule.
- `custom.py` calls a learner that a user has written.
- `dig_tables.py` looks up whether a Bayesian fox digs, in the regions that `foxabm.solve` found.

Where a belief is updated
-------------------------
Bayes' rule is written in four places, on purpose. To change it, change all four.

1. `foxabm/learners/bayes.py` works on arrays. The solver, the exact route, the audit and the fit
   use it.
2. `foxabm/population/learning/bayesian.py` works on one Mesa fox. It is written independently of
   the first, so that the simulation route and the exact route check each other.
3. `foxabm/population/engines/fast/learning.py` is a compiled copy of the second, for speed. Tests
   check that the two give the same foxes.
4. `foxabm/validation/reference.py` shares no code with the rest of foxabm. It can therefore catch
   a mistake in what the other three do share, such as the reading of a scenario.

To try another rule of learning, leave all four as they are and write a subclass of
`foxabm.Learner`.
"""

from foxabm.planning.policy import Policy
from foxabm.population.learning.base import ScalarLearner
from foxabm.population.learning.bayesian import ScalarBayesLearner
from foxabm.population.learning.custom import ScalarCustomLearner
from foxabm.population.learning.delta import ScalarDeltaLearner


def scalar_learner_for(policy: Policy) -> ScalarLearner:
    """Return the scalar learner for a policy: custom, Bayesian or delta, as its scenario says."""
    if policy.scenario.custom_learner is not None:
        return ScalarCustomLearner(policy)
    return ScalarBayesLearner(policy) if policy.scenario.is_bayesian else ScalarDeltaLearner(policy)
