"""Fit learners to observed choices with a hierarchical model, and compare the learners.

This package holds the statistics behind `foxabm.fit`, `foxabm.log_likelihood` and `foxabm.recover`.
A subject stands in for a fox, and each learner is one candidate model of the subjects' choices.
Under a learner, subject i has a vector of free parameters z_i:

    z_i ~ Normal(mean, covariance)        the group prior, on an unbounded scale
    choices_i ~ p(choices | z_i)          the learner, replayed on the subject's own trials

The group prior is the distribution of the parameters across subjects. It is estimated from all
subjects together (empirical Bayes), and its mean may depend on their groups or scores. That mean
has a weakly informative prior of its own, called the vague prior. Neither is the scenario
key `prior`, which is a newborn fox's probability that its world is bad.

A subject's model evidence is its likelihood averaged over the group prior, and learners are
compared by their evidence. To replay a learner is to give it a subject's cues, choices and outcomes
in order, and to compute its probability of each choice.

In docstrings, a list such as [subject, point, parameter] names the axes of an array. A point is one
vector of parameter values.

Start reading at `estimates.estimate`, which fits one learner from beginning to end, and then at
`conclusions.py`, which decides what the fits show.

The data and the models:

    observed                the trials, as arrays
    effects                 the subjects' groups and scores, and tests of their effects
    candidates              a learner that is ready to be fitted
    built_in                the built-in candidates, and the free parameters of each
    requested               the candidates that a user asks for, including a custom learner
    flexible                a candidate with a habit and a free start, or with parameters held
    parameter_space         the transformations of the parameters, and their vague prior
    likelihood              the log likelihood of each subject's choices
    compiled_likelihood     the same in compiled code, for most of the built-in learners
    standardised            either of those, as a function of the standardised parameters
    interpolated_plans      a Bayesian learner whose policy is interpolated over a free parameter

Fitting one learner:

    estimates               the whole fit, and its tables of results
    starts                  the group prior and its modes, from several starting points
    hierarchy               the group prior, from one starting point
    mixed_model             the hierarchical model, and its solution for normal likelihoods
    uncertainty             the errors of the group prior's mean and spreads
    modes                   MAP estimates and Laplace approximations for each subject
    sampling                posteriors and model evidence, by importance sampling
    normal                  multivariate normal distributions

Analysing the fits:

    conclusions             each claim, tried under a learner as named and in its flexible form
    misfit                  whether a learner could have generated the choices
    homogeneity             whether subjects differ in their parameters, or only by chance
    multiple_tests          p-values that are adjusted for the number of tests
    result                  ranks the fits, and gathers the three descriptions below
    model_selection         the complexity penalty, and random-effects model selection
    individual_differences  the spread of dig rates, observed and among identical learners
    predictions             predictions for each trial, and predicted rates of digging

Planning a study:

    true_parameters         draws the parameters of simulated subjects
    planted                 adds a gap or an effect to them
    experiment              simulates their trials
    recovery                measures model recovery and parameter recovery
    power                   measures how often each conclusion is reached
"""
