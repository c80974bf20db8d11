"""Scripts that compute the numbers and figures in the manual. They are not part of the package.

Run each from the root of the repository, as `python -m analysis.NAME`. Its docstring says what it
measures, and which page reports the result. `python -m analysis.smoke` runs them all at tiny sizes,
to check that they still work. docs/glossary.md defines the terms that they use.

Results of the model:

    discussion/        twelve experiments on questions from the paper's Discussion
    cue_asymmetry      whether the paper's main result holds for other cues and costs
    headline           the figure in the README
    compare_beliefs    a short example of comparing the two routes in pandas

How far foxabm can be trusted:

    billion            a billion simulated foxes against the exact result
    coverage           whether the stated numerical error is as large as the true one
    jumping_learners   the same, for custom learners that are discontinuous
    sobol_coverage     whether the intervals of Sobol's indices hold the true ones
    false_alarms       how often the checks fail correct foxes
    power              how often the checks catch faulty foxes
    mutation           whether the checks catch random bugs planted in foxabm itself
    recovery           whether a fit finds the true learner and parameters
    calibration/       how often a fit's conclusions are right

benchmarks/ measures speed and memory. The other files support these scripts:

    common             running both routes, printing tables and saving figures
    sizes              the choice between full sizes and those of the smoke run
    random_scenarios   the scenarios for `coverage`
    faults             the faulty foxes for `power`
    mutants, mutation_runs   the bugs that `mutation` plants, and the runs that it plants them in

A new script should wrap each large number in `sizes.size`, so that the smoke run stays quick.
"""
