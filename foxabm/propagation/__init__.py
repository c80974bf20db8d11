"""The exact route: carry the probability distribution of the foxes' states forward, step by step.

No fox is simulated, so the result does not depend on a seed. It can have numerical error, because
continuous beliefs and cues must be represented by finitely many numbers. The *resolution* r sets
how many: it is proportional to the number of grid nodes or states that are kept.

`propagate` runs the whole calculation at the resolutions r/4, r/2 and r, and estimates the error
from the differences between the three results. If the policy was solved on a grid, it also runs the
*coarser policy*, which was solved on a smaller grid, to measure the error of the policy itself. It
then doubles r until the estimate is within the tolerance. The docstring of `refinement.py` gives
the formulas and the reason for each factor in them, and docs/methods.md adds a worked example and
measures how often the estimate is at least the true error.

Start reading at `distribution.py`, and continue down this list.

- `distribution.py` holds `propagate` and its result, `Distribution`.
- `refinement.py` chooses the resolution, and estimates the error.
- `trajectory.py` runs all the steps at one resolution.
- `snapshot.py` defines the distribution at one step, and the axes of its arrays.
- `episodes.py` adds episodes of anxiety to a snapshot, if the scenario has [episodes].

A snapshot takes one of two forms. A Bayesian that learns from the cue, or that uses the paper's
grid, has a *density*, which is a probability at each node of a fixed grid of beliefs:

- `density.py` holds the snapshot.
- `grid_suitability.py` tests whether a subclass of `BayesLearner` can use it too.
- `grid.py` places the nodes of the grid, and `divided_grid.py` does so if episodes are followed.
- `markov_chain.py` builds the transition matrices between the nodes.
- `linear_binning.py` shares probability between neighbouring nodes.
- `compiled.py` and `compiled_loops.py` are a faster copy of these, for a large sweep.

Any other learner has *point masses*, which are a list of states with their probabilities:

- `point_masses.py` holds the snapshot.
- `transitions.py` finds the states that one step leads to.
- `merging.py` keeps the list short, by merging equal or nearby states.
- `learner_jumps.py` finds the discontinuities of a custom learner, with the search in `jumps.py`.

A state of several numbers, of which a habit counts as one, also has point masses while they can all
be listed. Otherwise it is *resampled*, which is a method with its own estimate of the error:

- `resampling.py` carries a fixed number of points through the steps.
- `ordering.py` sorts those points, so that neighbours are similar.
- `replicates.py` repeats that, and estimates the error from the spread of the results.
"""

from foxabm.propagation.distribution import Distribution, propagate

__all__ = ["Distribution", "propagate"]
