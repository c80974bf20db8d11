"""The report of `paper`: the claims and figures of Meacham and Bergstrom (2016), reproduced."""

import pandas as pd

from foxabm.report.layouts.elements import FigureSpec, Layout, Summary, Tables


def lay_out(summary: Summary, tables: Tables) -> Layout:
    """Return the layout of the reproduction, with a headline row for each claim."""
    claims, cues = tables["claims"], summary["scenarios"]["cues"]
    counts = "; ".join(f"{word}, {n}" for word, n in claims.judgement.value_counts().items())
    lead = [f"{len(claims)} claims of Meacham and Bergstrom (2016) were judged: {counts}."]
    headline = pd.DataFrame(
        {
            "section": claims.section,
            "claim": claims.claim,
            "published": claims.published,
            "exact": claims.exact.map("{:.5g}".format),
            "simulated (95%)": [
                "" if pd.isna(x) else f"{x:.4g} ({low:.4g} to {high:.4g})"
                for x, low, high in claims[
                    ["simulated", "simulated_low", "simulated_high"]
                ].to_numpy()
            ],
            "judgement": claims.judgement,
        }
    )
    sweep_caption = (
        "The maps show the exact share of survivors that is wrong in each world, and the "
        "logarithm of the ratio of the two shares."
    )
    figures = {
        "figure_1": FigureSpec(
            "Figure 1: two lives",
            "The grey fox has bad luck, stops digging and learns no more. The black fox keeps "
            "digging. The bars above and below show what each fox dug up.",
            "two_lives",
            (tables["lives"], tables["simple_policy"]),
        ),
        "figure_2": FigureSpec(
            "Figure 2: beliefs without cues",
            "Bars are the exact beliefs of survivors after 20 steps, coloured by number of digs. "
            "Points are simulated foxes, with 95% intervals.",
            "paper_beliefs",
            (tables["simple_beliefs"], tables["simple_digs"]),
        ),
        "figure_3": FigureSpec(
            "Figure 3: cues and the optimal rule",
            "(A) The distribution of the cue for each occupant in each world. (B) The cues and "
            "beliefs at which the optimal fox digs or passes.",
            "cues_and_policy",
            (tables["cues_policy"], cues),
        ),
        "figure_4": FigureSpec(
            "Figure 4: beliefs with cues",
            "Bars are the exact beliefs of survivors after 20 steps. Points are simulated foxes, "
            "with 95% intervals.",
            "paper_beliefs",
            (tables["cues_beliefs"],),
        ),
        "figure_A1": FigureSpec(
            "Figure A1: varying the badger rates",
            sweep_caption,
            "sweep_maps",
            (
                tables["A1"],
                "bad.p_badger",
                "good.p_badger",
                ("Badger rate in the bad world", "Badger rate in the good world"),
            ),
        ),
        "figure_A2": FigureSpec(
            "Figure A2: varying cost and discount",
            f"{sweep_caption} In each cell, the shares are measured after a fox's mean lifespan.",
            "sweep_maps",
            (tables["A2"], "cost", "discount", ("Ratio of cost to reward", "Discount factor")),
        ),
    }
    validation = summary["validation"]
    remarks = [
        f"{summary['foxes']:,} foxes were checked against the exact result of each model: "
        + ", ".join(
            f"{verdict.upper()} for {name}" for name, verdict in validation["models"].items()
        )
        + ".",
        'The column "published" has the paper\'s number, or the gist of its words. The appendix '
        "gives the range of values that was taken to agree with those words.",
        "A cell is one pair of values in Figure A1 or A2, and is explored if a newborn fox digs in "
        "it. A band is a group of cells in which a fox stops digging after the same number of "
        "badgers.",
    ]
    appendices = {"How each claim is judged": claims[["section", "claim", "test"]]}
    return Layout(
        "The paper, reproduced", lead, headline, figures, validation["verdict"], remarks, appendices
    )
