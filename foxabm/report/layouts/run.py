"""The report of one scenario: by both routes, or by one."""

import pandas as pd

from foxabm.report.layouts.parts import (
    MEASURES,
    Layout,
    Picture,
    Summary,
    Tables,
    measure,
    percent,
    with_interval,
)


def lay_out(summary: Summary, tables: Tables) -> Layout:
    validation, appendices = summary.get("validation"), {}
    if validation:
        checks = pd.DataFrame(validation["checks"], columns=["name", "p_value", "passed", "detail"])
        appendices["The checks in full"] = pd.DataFrame(
            {
                "check": checks.name,
                "p-value": checks.p_value.map("{:.2g}".format),
                "result": checks.passed.map({True: "pass", False: "FAIL"}),
                "detail": checks.detail,
            }
        )
        if validation["left_out"]:
            appendices["Checks left out"] = pd.DataFrame(validation["left_out"])
    return Layout(
        title="What the foxes come to believe",
        lead=[*_finding(summary), _policy(summary)],
        headline=_headline(summary),
        figures=_figures(summary, tables),
        verdict=validation and validation["verdict"],
        remarks=[*_agreement(summary), *_accuracy(summary), *summary.get("notes", [])],
        appendices=appendices,
    )


def _finding(summary: Summary) -> list[str]:
    results, steps = summary.get("exact") or summary["simulated"], summary["scenario"]["steps"]
    switches = any("in_bad_now" in shares for shares in results.values())
    clauses = []
    for world, shares in results.items():
        belief = "good" if world == "bad" else "bad"
        wrongly = "" if world == "actual" or switches else "wrongly "
        if pd.notna(share := shares[f"believe_{belief}"]):
            home = f"{'born ' * switches}in the {world} world"
            clauses.append(f"{percent(share)} of those {home} {wrongly}believe that it is {belief}")
    if summary["scenario"]["death_rate"] == 1:
        return ["Every fox dies in its first step. Exact shares are of their last beliefs."]
    if not clauses:
        return [f"No fox survived all {steps} steps."]
    sentences = [
        f"Among foxes that survive {steps} step{'s' * (steps > 1)}, {', and '.join(clauses)}."
    ]
    if switches and len(results) == 2 and "exact" in summary:
        prior, good, bad = summary["scenario"]["prior"], results["good"], results["bad"]
        now = {name: (1 - prior) * good[name] + prior * bad[name] for name in MEASURES}
        sentences.append(
            f"Worlds change: {percent(now['wrong_in_good_now'])} of all survivors wrongly fear a "
            f"world that is now good, and {percent(now['wrong_in_bad_now'])} wrongly trust one "
            "that is now bad."
        )
    anxious = results.get("good") or results.get("actual")
    if (
        "badger_cue" in summary["scenario"]["good"]
        and anxious
        and (anxious["believe_bad"] or 0) > 1e-9
    ):
        unhurt = min(anxious["believe_bad_unhurt"] / anxious["believe_bad"], 1)
        sentences.append(
            f"Of the anxious foxes (born in the {'good' if 'good' in results else 'actual'} "
            f"world, and believing it bad), {percent(unhurt, 1)} never dug up a badger and "
            f"{percent(1 - unhurt, 1)} did."
        )
    return sentences


def _policy(summary: Summary) -> str:
    policy = summary["policy"]
    if policy["digs"] != "sometimes":
        rule = f"The fox {policy['digs']} digs, whatever it believes"
    elif not policy["explores"]:
        rule = "A newborn fox does not choose to dig"
    elif "dig_cues" in policy:
        rule = "A newborn fox digs at " + " or ".join(_cues(*ends) for ends in policy["dig_cues"])
    elif policy["belief_threshold"] is not None:
        threshold = policy["belief_threshold"]
        rule = f"The fox digs while its belief in the bad world is below {threshold:.4g}"
    else:
        spans = " or ".join(f"{low:.4g} to {high:.4g}" for low, high in policy["dig_beliefs"])
        rule = f"The fox digs while its belief in the bad world is from {spans}"
    doubt = (
        "" if policy["converged"] else " The solver did not converge, so this may not be optimal."
    )
    return f"{rule}. It expects a lifetime payoff of {policy['value']:.5g}.{doubt}"


def _cues(low: float | None, high: float | None) -> str:
    if low is None:
        return "any cue" if high is None else f"cues below {high:.4g}"
    return f"cues above {low:.4g}" if high is None else f"cues from {low:.4g} to {high:.4g}"


def _headline(summary: Summary) -> pd.DataFrame:
    exact, simulated = summary.get("exact"), summary.get("simulated")
    checks, rows = summary.get("validation", {}).get("checks", []), []
    for world, shares in (exact or simulated or {}).items():
        for name in (name for name in MEASURES if name in shares):
            if name == "believe_bad_unhurt" and "badger_cue" not in summary["scenario"]["good"]:
                continue
            row = {"world": world, "figure": MEASURES[name]}
            if exact:
                row["exact"] = measure(name, shares[name])
            if simulated:
                ends = summary["intervals"].get(world, {}).get(name)
                value = simulated.get(world, {}).get(name)
                row["simulated (95% interval)"] = with_interval(name, value, ends)
            rows.append(row)
        if passed := [check["passed"] for check in checks if check["world"] == world]:
            first = next(row for row in rows if row["world"] == world)
            first["checks"] = f"{sum(passed)}/{len(passed)} pass"
    return pd.DataFrame(rows).fillna("")


def _agreement(summary: Summary) -> list[str]:
    remarks = []
    if validation := summary.get("validation"):
        checks, born = validation["checks"], sum(w["born"] for w in summary["simulated"].values())
        failed = [check for check in checks if not check["passed"]]
        family = f"{len(checks)} checks (false-alarm rate {validation['alpha']:g})"
        remarks.append(
            {
                "pass": f"{born:,} foxes agree with the exact result in all {family}.",
                "fail": f"{born:,} foxes fail {len(failed)} of {family} against the exact result.",
                "inconclusive": "No check failed, but too few foxes survived to say more.",
            }[validation["verdict"]]
        )
        remarks += validation["notes"]
        remarks += [
            f"Failed in {c['name']} (p = {c['p_value']:.2g}); {c['detail']}." for c in failed
        ]
        if validation["verdict"] == "pass" and validation["detectable"]:
            sizes = " and ".join(
                f"{100 * x:.2g} in {w}" for w, x in validation["detectable"].items()
            )
            remarks.append(
                f"This run would catch, 95% of the time, an error in the share that is wrong of "
                f"this many percentage points: {sizes}."
            )
        for reason in dict.fromkeys(check["reason"] for check in validation["left_out"]):
            names = [
                c["name"].partition(": ")[2]
                for c in validation["left_out"]
                if c["reason"] == reason
            ]
            remarks.append(f"Left out, as {reason}: {', '.join(dict.fromkeys(names))}.")
    return remarks


def _accuracy(summary: Summary) -> list[str]:
    if "exact" not in summary:
        return []
    if "paper" in (summary["method"], summary.get("against")):
        return ["Exact shares are those of the paper's grid, which has a bias of its own."]
    error = max(shares["error"] for shares in summary["exact"].values())
    if error < 1e-10:
        return ["Exact shares have only rounding error."]
    return [
        f"Exact shares come from a grid, with an estimated error of "
        f"{100 * error:.2g} percentage points."
    ]


def _figures(summary: Summary, tables: Tables) -> dict[str, Picture]:
    scenario = summary["scenario"]
    figures = {
        "beliefs": Picture(
            "Final beliefs",
            "Survivors in each world. Bars are exact, and points are simulated with 95% intervals. "
            "Residuals are in standard errors: about one in twenty lies outside the grey band.",
            "beliefs",
            (tables["beliefs"],),
        ),
        "policy": Picture(
            "The policy",
            "Where the fox's rule says to dig (tan) and to pass (blue).",
            "policy",
            (tables["policy"], scenario),
        ),
    }
    if "badger_cue" in scenario["good"]:
        caption = "How loud rabbits and badgers are in each world, weighted by how common they are."
        figures["cues"] = Picture("The cues", caption, "cues", (scenario,))
    if "lives" in tables:
        caption = "Some of this run's foxes, picked to include any that end up wrong."
        figures["lives"] = Picture("Sample lives", caption, "lives", (tables["lives"],))
    figures["wrong"] = Picture(
        "Who is wrong, step by step",
        "Lines are exact. Points are the simulated foxes whose life ended at that step, who are a "
        "random sample of all that reached it, with 95% intervals.",
        "wrong_over_time",
        (tables.get("history"), tables.get("wrong_at_last_step")),
    )
    if all(table is None for table in figures["wrong"].arguments):
        del figures["wrong"]
    if "survival" in tables:
        caption = "Death is independent of world and belief, so survivors are an unbiased sample."
        figures["survival"] = Picture("Survival", caption, "survival", (tables["survival"],))
    if (validation := summary.get("validation")) and validation["checks"]:
        figures["checks"] = Picture(
            "The checks",
            "The run fails if any p-value is left of the dashed line.",
            "checks",
            (pd.DataFrame(validation["checks"]), validation["alpha"]),
        )
    return figures
