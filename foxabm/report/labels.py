"""The name under which each measure appears in a report's tables and figures.

A *measure* is a number that describes the foxes of one world, such as the share that believes bad
or the mean payoff.
"""

# The keys are column names. A run's table of main results lists the measures in this order.
MEASURES = {
    "believe_bad": "believe bad",
    "believe_bad_unhurt": "believe bad, dug up no badger",
    "undecided": "undecided",
    "believe_good": "believe good",
    "in_bad_now": "now in the bad world",
    "wrong_in_good_now": "now in good, and wrong",
    "wrong_in_bad_now": "now in bad, and wrong",
    "dig_rate": "dig in the last step",
    "payoff": "payoff",
}
