"""Measure how digging and anxiety change with the number of steps that a fox knows it has.

    python -m analysis.discussion.known_end

The scenario is runs/experiment.toml without its noise and lapses, for 1 to 128 steps. The results
are in section 9 of docs/discussion.md, whose figure this redraws.
"""

import foxabm
from analysis.common import both_routes, plot_wrong, publish, scenario, show
from analysis.sizes import size
from foxabm.report.figures import COLOURS, as_percent, new_figure, styled

STEPS = size([1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128], [1, 4])
NOISELESS = scenario("experiment", {"learner.noise": 0, "learner.lapse": 0})

table = both_routes(NOISELESS, {"steps": STEPS})
policies = [foxabm.solve(foxabm.load(NOISELESS, {"steps": steps})) for steps in STEPS]
table["threshold"] = [policy.to_dict()["belief_threshold"] for policy in policies]
for world, gain in (
    ("good", NOISELESS.mean_payoff(NOISELESS.good)),
    ("bad", NOISELESS.mean_payoff(NOISELESS.bad)),
):
    for route in ("", "simulated_"):  # every dig in one world has the same mean payoff
        table[f"{route}dug_in_{world}"] = table[f"{route}payoff_in_{world}"] / gain / table.steps
shown = ["threshold", "value", "dug_in_good", "dug_in_bad", "wrong_in_good", "wrong_in_bad"]
show(table[["steps", *shown]])

with styled():
    figure, ((digging, wrong),) = new_figure(1, 2, sharex=True)
    for world in ("good", "bad"):
        name, colour = f"dug_in_{world}", COLOURS[world]
        digging.plot(table.steps, table[name], color=colour, label=f"in {world}")
        digging.plot(table.steps, table[f"simulated_{name}"], "o", ms=3, color=colour)
    digging.set(title="Digging", ylabel="Share of all steps", ylim=(0, 1))
    digging.legend()
    as_percent(digging.yaxis)
    plot_wrong(wrong, table, "steps", "Beliefs at the end")
    for ax in (digging, wrong):
        ax.set(xscale="log", xlabel="Steps that the fox knows it has")
        ax.set_xticks(ticks := [1, 2, 4, 8, 16, 32, 64, 128], list(map(str, ticks)))
        ax.minorticks_off()
    publish(figure, "known_end")
