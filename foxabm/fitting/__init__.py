"""Fit learners to observed choices.

`likelihood` replays the `observed` trials through a learner, whose free parameters `candidates`
and `space` describe. From that function alone, `hierarchy` learns the group's prior, with `modes`
and `sampling`, and `estimates` reads off each subject. `result` gathers what follows: `selection`
among learners, `groups`, `temperament` and `predictions`.

To plan a study, `truths` draws subjects, `experiment` simulates them, and `recovery` scores them.
"""
