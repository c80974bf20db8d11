"""Experiments on the questions that the paper's Discussion raises.

Each script prints the numbers for one section of docs/discussion.md, and redraws that section's
figure in docs/figures. In the order of that page, they are exposure, origins, mismatch, switching,
vicious_circle, optimism, unequal_stakes, learners, known_end, forgetting, timing and main_claim.

In all of them, a fox is "wrong" if it believes that it is in the other world, and "anxious" if it
is wrong in the good world.
"""
