"""How foxes learn and choose, written for NumPy arrays that hold many foxes at once.

A learner keeps a *state*, which is what it has learned. From its state and the cue it computes an
*advantage*: how much more it expects from digging than from passing. One choice rule, shared by all
learners, turns the advantage into a probability of digging.

To write a learner of your own, subclass `foxabm.BayesLearner` or `foxabm.DeltaLearner`, or start
afresh from `foxabm.Learner`, which is in `scenario/learner_interface.py`. To study this package,
start with `rule.py`.

- `rule.py`: `Rule`, the interface through which foxabm calls any learner.
- `bayes.py`: the paper's Bayesian learner, either optimal or myopic.
- `delta.py`: the delta (Rescorla-Wagner) learner.
- `extendable.py`: `BayesLearner` and `DeltaLearner`, which let a user extend those two.
- `custom.py`: the adapter that makes a user's `Learner` into a `Rule`, and checks its results.
- `elementwise.py`: the check that a user's learner treats each fox in an array separately.
- `choice.py`: the choice rule, and the habit.
- `curve.py`: piecewise-linear functions of belief, such as a Bayesian's value function.

Where a belief is updated
-------------------------
A fox's Bayesian update is written four times. That is deliberate: foxabm checks its results by
comparing separate implementations, and a bug in shared code would change both sides alike.

1. `BayesRule.learn`, in `learners/bayes.py`, works on arrays. The exact route, the audit and the
   fit use it, and the solver uses its class to find where a fox digs.
2. `ScalarBayesLearner.learn`, in `population/learning/bayesian.py`, works on plain floats for one
   Mesa fox. It is independent of `BayesRule.learn`, so that the two routes check each other.
3. `population/engines/fast/learning.py` is the fast engine's compiled copy of the Mesa fox's.
4. `BayesianFox.learn`, in `validation/reference.py`, imports nothing from foxabm. Simulated foxes
   take their solved policy and some parameters from the code that the exact route uses, so a bug
   in those would affect both routes. The reference model is there to catch it.

A change to how foxes learn must be made in all four, or the checks will report that they disagree.
Solving for the policy also applies Bayes' rule, to foresee what a dig would teach: see
`learners/bayes.py`, `planning/problem.py` and `planning/events.py`, and the check of the solution
in `validation/bellman.py`. Without cues or switching, `planning/random_walk.py` and
`planning/count_recursion.py` add up the evidence of a whole life at once. A sweep without foxes
takes its results from `random_walk.py` where it can, and then calls none of the four. A fit
has a compiled form of the simplest updates, in `fitting/compiled_likelihood.py`, which a test
compares with the classes here.

The delta rule has four copies too, with the Mesa fox's in `population/learning/delta.py`. A new
built-in learner likewise needs a file here and changes in several other places, which
docs/architecture.md lists under "Adding a learner".
"""

from foxabm.learners.bayes import BayesRule
from foxabm.learners.choice import ChoiceRule
from foxabm.learners.custom import CustomRule
from foxabm.learners.delta import DeltaRule
from foxabm.learners.rule import Rule, State

__all__ = ["BayesRule", "ChoiceRule", "CustomRule", "DeltaRule", "Rule", "State"]
