"""Fit learners to observed choices with a hierarchical model, and compare the learners.

This package holds the statistics behind `foxabm.fit`, `foxabm.log_likelihood` and `foxabm.recover`.
A subject stands in for a fox, and each learner is one candidate model of the subjects' choices.
Under a learner, subject i has a vector of free parameters z_i:

    z_i ~ Normal(mean, covariance)        the group prior, on an unbounded scale
    choices_i ~ p(choices | z_i)          the learner, replayed on the subject's own trials

The group prior is the distribution of the parameters across subjects. It is estimated from all
subjects together (empirical Bayes), even if they belong to groups such as patients and controls.
Its mean has a weakly informative prior of its own, called the vague prior. Neither is the scenario
key `prior`, which is a newborn fox's probability that its world is bad.

A subject's model evidence is its likelihood averaged over the group prior, and learners are
compared by their evidence. To replay a learner is to give it a subject's cues, choices and outcomes
in order, and to compute its probability of each choice.

In docstrings, a list such as [subject, point, parameter] names the axes of an array. A point is one
vector of parameter values.

Start reading at `estimates.estimate`, which fits one learner from beginning to end.

The data and the models:

    observed                the trials, as arrays
    candidates              the learners that can be fitted, and the free parameters of each
    requested               the candidates that a user asks for, including a custom learner
    parameter_space         the transformations of the parameters, and their vague prior
    likelihood              the log likelihood of each subject's choices
    interpolated_plans      a Bayesian learner whose policy is interpolated over a free parameter

Fitting one learner:

    estimates               the whole fit, and its tables of results
    hierarchy               the group prior, by expectation-maximisation
    modes                   MAP estimates and Laplace approximations
    sampling                posteriors and model evidence, by importance sampling
    normal                  multivariate normal distributions

Analysing the fits:

    result                  runs the four analyses below, and gathers their results
    model_selection         the complexity penalty, and random-effects model selection
    groups                  permutation tests of differences between groups of subjects
    individual_differences  whether subjects differ in their parameters, or only by chance
    predictions             observed and predicted rates of digging

Planning a study:

    true_parameters         draws the parameters of simulated subjects
    experiment              simulates their trials
    recovery                measures model recovery and parameter recovery
"""
