"""What each measure is called, in words and in figures alike."""

MEASURES = {
    "believe_bad": "believe bad",
    "believe_bad_unhurt": "believe bad, met no badger",
    "undecided": "undecided",
    "believe_good": "believe good",
    "in_bad_now": "now in the bad world",
    "wrong_in_good_now": "now in good, and wrong",
    "wrong_in_bad_now": "now in bad, and wrong",
    "dig_rate": "dig in the last step",
    "payoff": "payoff",
}
