"""The report of a sweep."""

import pandas as pd

from foxabm.report.layouts.parts import Layout, Picture, Summary, Tables, percent

_ROWS_SHOWN = 12


def lay_out(summary: Summary, tables: Tables) -> Layout:
    table, keys = tables["sweep"], list(summary["vary"])
    valid = table[table.problem == ""]
    lead = [f"{len(table):,} cell{'s' * (len(table) > 1)} over {' and '.join(keys)}."]
    if len(valid):
        explored = valid[valid.explores.astype(bool)]
        lead.append(f"In {len(explored):,} of them a newborn fox may dig.")
        if explored.wrong_in_good.notna().any():
            more = (explored.wrong_in_good > explored.wrong_in_bad + explored.error).mean()
            home = "born in" if "wrong_if_now_good" in table else "in"
            lead.append(
                f"In {percent(more, 1)} of those, more foxes {home} the good world believe it bad "
                "than the reverse."
            )

    remarks, appendices, verdict = [], {}, None
    if validation := summary.get("validation"):
        verdict, counts = validation["verdict"], validation["cells"]
        remarks.append(
            f"Each cell was held against {summary['foxes']:,} foxes, at a false-alarm rate of "
            f"{validation['alpha']:g} for the whole sweep: "
            + ", ".join(f"{count:,} {outcome}" for outcome, count in counts.items())
            + "."
        )
    if len(problems := table[table.problem != ""]):
        remarks.append(
            f"Cells without a result: {len(problems):,}. The first: {problems.problem.iloc[0]}"
        )
        appendices["Cells without a result"] = problems[[*keys, "problem"]].head(100).astype(str)
    if len(table) > _ROWS_SHOWN:
        remarks.append(f"These are the first {_ROWS_SHOWN} cells; sweep.csv has all.")

    shown = table.head(_ROWS_SHOWN)
    headline = pd.DataFrame({key: shown[key].map("{:.6g}".format) for key in [*keys, "value"]})
    origins = ["unhurt_in_good", "unhurt_in_actual"] * ("badger_cue" in summary["scenario"]["good"])
    present = ["wrong_if_now_good", "wrong_if_now_bad"]
    for name in ("wrong_in_good", "wrong_in_bad", "believe_bad_in_actual", *present, *origins):
        if name in shown and shown[name].notna().any():
            headline[name] = shown[name].map(lambda share: percent(share, 3))
    headline = headline.replace("nan", "-")
    return Layout("A sweep", lead, headline, _figures(valid, keys), verdict, remarks, appendices)


def _figures(valid: pd.DataFrame, keys: list[str]) -> dict[str, Picture]:
    if valid.empty:
        return {}
    varied = [key for key in keys if valid[key].nunique() > 1] or keys[:1]
    fixed = {key: valid[key].iloc[0] for key in varied[2:]}
    for key, first in fixed.items():
        valid = valid[valid[key] == first]
    caption = "Exact shares of survivors, by world of birth."
    if len(varied) == 1:
        return {"sweep": Picture("Along the sweep", caption, "sweep_lines", (valid, varied[0]))}
    caption += " Grey cells are those in which no fox explores."
    title = ", ".join(f"at {key} = {first:g}" for key, first in fixed.items())
    arguments = valid, *varied[:2], None, title
    return {"sweep": Picture("Across the sweep", caption, "sweep_maps", arguments)}
