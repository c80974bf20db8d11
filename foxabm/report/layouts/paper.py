"""The report of `paper`: the claims and figures of Meacham and Bergstrom (2016), reproduced."""

import pandas as pd

from foxabm.common.phrases import plural
from foxabm.report.layouts import learner, methods
from foxabm.report.layouts.elements import FigureSpec, Layout, Summary, Tables, TextTable
from foxabm.report.layouts.paper_claims import CLAIMS
from foxabm.report.layouts.scenario import describe_worlds, list_settings, settings_of, story
from foxabm.report.layouts.sweep_figures import maps_caption

_CLAIM = "claim, in our words"
_JUDGEMENTS = {
    "differs": "foxabm's value does not support the claim",
    "agrees but for ties": 'the paper says "more" or "less", and some cases are exactly equal',
    "agrees on the paper's grid only": "the published number follows from the paper's own "
    "numerical method, which rounds each belief to a grid of values, but not from a more accurate "
    "one",
    "agrees": "foxabm's value rounds to the published number, or lies in the range that we took "
    "the paper's words to mean",
}


def lay_out(summary: Summary, tables: Tables) -> Layout:
    """Return the layout of the reproduction, with a row of results for each disagreement."""
    claims, validation = _in_plain_words(tables["claims"]), summary["validation"]
    simple, cues = (settings_of(summary["scenarios"][name]) for name in ("simple", "cues"))
    open_claims = pd.concat([claims[claims.judgement == word] for word in list(_JUDGEMENTS)[:-1]])
    foxes = plural(summary["foxes"], "simulated fox")
    checks = f"foxabm's own exact results were checked against {foxes} in each scenario"
    outcome = {
        "pass": "and no fault was found",
        "fail": "and a check failed, so do not rely on the judgements below",
        "inconclusive": "but the checks were too weak to confirm them",
    }[validation["verdict"]]
    # A verdict here would be on foxabm's arithmetic, but would be read as one on the paper.
    passed = validation["verdict"] == "pass"
    return Layout(
        question="Does foxabm reproduce what Meacham and Bergstrom (2016) found about anxiety?",
        warnings=[] if passed else [f"{checks}, {outcome}."],
        lead=_lead(claims),
        trust=[
            *[f"{checks}, {outcome}. That is a test of foxabm, and not of the paper."] * passed,
            "Each claim is our own summary of the paper. Where it gives words and no number, we "
            "chose the measure and the range that counts as agreement. Both are listed below.",
        ],
        model=[
            f"{story(simple)} {' '.join(learner.describe_rule(simple, None))}",
            "The paper's first scenario has no cues, and its second has. Both are used unchanged, "
            f"and the second has these numbers. {' '.join(describe_worlds(cues))}",
        ],
        results=_claim_table("The claims that do not fully agree", open_claims, ["why"]),
        figures=_figures(summary, tables),
        appendices=[
            _claim_table(f"All {len(claims)} claims", claims, []),
            _judging_table(tables["claims"]),
        ],
        methods=[
            methods.model_used(summary),
            f"The scenario without cues had these settings: {list_settings(simple)}.",
            f"The scenario with cues had these: {list_settings(cues)}.",
            methods.exact_route(summary, summary.get("error")),
            f"Figures A1 and A2 have {len(tables['A1']):,} cells each.",
            methods.simulated(summary, summary["foxes"], " in each scenario"),
            methods.checked(validation),
        ],
    )


def _in_plain_words(claims: pd.DataFrame) -> pd.DataFrame:
    """Return each claim's section, its words, foxabm's finding, the judgement and the reason."""
    rows = []
    for stored, wording in zip(claims.itertuples(), CLAIMS, strict=True):
        finding = wording.finding
        if "rank correlation" in stored.claim:  # how the first release measured a trend
            finding = "a rank correlation of {:.2f}"
        rows.append(
            {
                "section": stored.section,
                _CLAIM: wording.claim,
                "foxabm finds": finding.format(stored.exact),
                "judgement": stored.judgement,
                "why": wording.reason or f"To agree, the value must be {stored.test}.",
            }
        )
    return pd.DataFrame(rows)


def _lead(claims: pd.DataFrame) -> list[str]:
    agree, differ = (claims[claims.judgement == word] for word in ("agrees", "differs"))
    nearly = len(claims) - len(agree) - len(differ)
    return [
        f"Of {len(claims)} claims that we took from the paper, {len(agree)} agree with foxabm's "
        f"results, {nearly} nearly agree, and {len(differ)} differ.",
        *(
            f"This claim differs: {claim.removesuffix('.')} (foxabm: {finding}). {why}"
            for claim, finding, why in differ[[_CLAIM, "foxabm finds", "why"]].to_numpy()
        ),
    ]


def _claim_table(title: str, claims: pd.DataFrame, more: list[str]) -> TextTable:
    rows = claims[["section", _CLAIM, "foxabm finds", "judgement", *more]]
    terms = {word: meaning for word, meaning in _JUDGEMENTS.items() if word in set(rows.judgement)}
    return TextTable(title, rows.replace({"judgement": {"differs": "DIFFERS"}}), terms)


def _judging_table(claims: pd.DataFrame) -> TextTable:
    simulated = claims[["simulated", "simulated_low", "simulated_high"]].to_numpy()
    columns = {
        "measure": claims.claim,
        "published": claims.published,
        "exact": claims.exact.map("{:.5g}".format),
        "simulated (95% interval)": [
            "" if pd.isna(x) else f"{x:.4g} ({low:.4g} to {high:.4g})" for x, low, high in simulated
        ],
        "agrees if": claims.test,
    }
    terms = {
        "published": "the paper's number, or the gist of its words",
        "cell": "one pair of values in Figure A1 or A2. It is explored if a newborn fox digs in it",
        "band": "a group of cells in which a fox stops digging after the same number of badgers",
    }
    return TextTable("How each claim was measured and judged", pd.DataFrame(columns), terms)


def _figures(summary: Summary, tables: Tables) -> dict[str, FigureSpec]:
    beliefs = (
        "The shaded half of each panel holds the foxes that are wrong, and it holds more in the "
        "good world. Bars are the exact beliefs of survivors after 20 steps{}. Points are "
        "simulated foxes, with 95% intervals. Each panel on the right has its own scale, which "
        "cuts off tall bars."
    )
    histograms = "Histograms of the survivors' beliefs in the bad and in the good world, {} cues."
    maps = maps_caption("exact", with_ratio=True)
    heat_maps = "Heat maps of the share of wrong foxes in each world, against {}."
    badgers = "Chance of a badger in the bad world", "Chance of a badger in the good world"
    return {
        "figure_1": FigureSpec(
            "Figure 1: two lives",
            "Both foxes live in a good world. The grey one has bad luck, stops digging and learns "
            "no more. The black one keeps digging. The strips show what each dug up.",
            "The beliefs of two foxes: one stays high, and the other falls to zero.",
            "two_lives",
            (tables["lives"], tables["simple_policy"]),
        ),
        "figure_2": FigureSpec(
            "Figure 2: beliefs without cues",
            beliefs.format(", and are darker for foxes that dug less"),
            histograms.format("without"),
            "paper_beliefs",
            (tables["simple_beliefs"], tables["simple_digs"]),
        ),
        "figure_3": FigureSpec(
            "Figure 3: cues and the optimal rule",
            "(A) In the bad world, a badger's cue is more like a rabbit's. (B) So the more a fox "
            "believes its world bad, the lower a cue must be before it digs.",
            "Bell curves of the cues in each world, above a map of where a fox digs.",
            "cues_and_policy",
            (tables["cues_policy"], summary["scenarios"]["cues"]),
            folded=True,
        ),
        "figure_4": FigureSpec(
            "Figure 4: beliefs with cues",
            beliefs.format(""),
            histograms.format("with"),
            "paper_beliefs",
            (tables["cues_beliefs"],),
        ),
        "figure_A1": FigureSpec(
            "Figure A1: varying the chances of a badger",
            maps,
            heat_maps.format("each world's chance of a badger"),
            "sweep_maps",
            (tables["A1"], "bad.p_badger", "good.p_badger", badgers),
            folded=True,
        ),
        "figure_A2": FigureSpec(
            "Figure A2: varying cost and discount",
            f"{maps} In each cell, the shares are measured after a fox's mean lifespan.",
            heat_maps.format("the cost of a badger and the discount factor"),
            "sweep_maps",
            (tables["A2"], "cost", "discount", ("Ratio of cost to reward", "Discount factor")),
            folded=True,
        ),
    }
