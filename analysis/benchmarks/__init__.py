"""Benchmarks of foxabm's speed and memory.

A machine's speed varies from minute to minute, so most of these time foxabm and an alternative by
turns, and report the ratio. The alternatives are called peers, and some need `pip install
".[bench]"`. Speeds are in fox-steps a second, where a fox-step is one step of one fox.

    speed            simulating, solving and sweeping, against the peers in peers.py
    fit              fitting, against the peers in fit_peers.py, NUTS and another version
    release, app     commands and the app, against another version of foxabm
    learners         the exact route for custom learners and habits, against the built-in fox
    episodes         a run with [episodes], against one without
    sensitivity      the time and memory of a sensitivity analysis
    scale            the time and memory of large jobs
    kernel_profile   where the fast engine spends its time
    reference_cost   the time that the reference model adds to a run
"""
