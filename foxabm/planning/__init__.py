"""Solve the fox's decision problem, and return the `Policy` that it follows.

The optimal fox is a Bayesian that weighs the payoff of a dig together with what the dig would teach
it. The *value* V(q) is the payoff that a fox with belief q can expect from the rest of its life. It
solves Bellman's equation, which docs/model.md states. This package finds V, and from it the *dig
region*: the beliefs and cues at which the fox prefers to dig. A myopic Bayesian, which considers
only the payoff, has a dig region too. For any other learner there is nothing to solve, and the
policy only holds its rules for learning and choosing.

A fox survives each step with the probability `discount`, which is 1 - `death_rate`. It has a *known
end* if `learner.knows_end` is set: it then knows that it will take at most `steps` steps, and its
value depends on the step. Otherwise it decides as if only death could end its life.
docs/learners.md defines the other learner settings, such as optimism, lapses and full feedback.

Start reading at `solver.py`. The "Solving" section of docs/methods.md gives an overview.

The entry point and its result:

- `solver.py` holds `solve`, which chooses one of the methods below.
- `policy.py` holds `Policy`.
- `regions.py` stores a dig region, and `region_edges.py` finds its edges.

Methods that need no grid of beliefs, for scenarios without cues:

- `without_cues.py` builds a policy from closed forms, or by backward induction.
- `random_walk.py` has the closed forms, and `first_passage.py` the probabilities that they need.
- `count_recursion.py` gives the value of a policy that is not one fixed threshold on the belief,
  such as a policy with noise.

Methods that use a grid of beliefs:

- `problem.py` has policy iteration and backward induction on one grid.
- `on_grid.py` solves on successively finer grids, and estimates the error.
- `compiled_problem.py` and `compiled_edges.py` are faster copies of policy iteration and of the
  search for edges, for a large sweep with cues.
- `paper_grid.py` reproduces the grid of the paper's Appendix B.

Shared with `foxabm.propagation`:

- `events.py` lists what can happen in a step.
- `cue_cells.py` divides the cue axis into intervals, for numerical integration.
"""

from foxabm.planning.solver import solve

__all__ = ["solve"]
