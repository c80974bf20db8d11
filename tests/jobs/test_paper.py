"""The `paper` job reproduces the figures and judges each claim by its numbers."""

import pandas as pd
import pytest

from foxabm.jobs.paper import paper
from foxabm.jobs.paper.appendix import changes_between_bands
from foxabm.jobs.paper.claims import number, statement


def test_the_paper_job_draws_every_figure_and_judges_the_claims(tmp_path):
    result = paper(20_000, seed=1, out=tmp_path)
    a1, a2 = (result.tables[name] for name in ("A1", "A2"))
    assert len(a1) == len(a2) == 100 * 100
    assert (~a1.explores).mean() == pytest.approx(0.0973)
    assert (a2.wrong_in_good >= a2.wrong_in_bad - 1e-12).all()

    claims = pd.read_csv(tmp_path / "claims.csv", dtype={"published": str}).set_index("published")
    assert claims.exact["over 93"] == pytest.approx(93.52, abs=0.005)
    assert claims.judgement[["11.1", "0.2", "8.8"]].tolist() == ["agrees"] * 3
    assert claims.judgement["4.5"] == "agrees on the paper's grid only"
    assert claims.judgement["all"] == "agrees but for ties"
    assert claims.judgement["falls"] == "agrees"
    assert claims.judgement["rises"].tolist() == ["agrees", "agrees but for ties"]
    assert claims.judgement["exact"] == "differs"
    assert result.summary["validation"]["verdict"] == "pass"
    drawn = {path.name for path in (tmp_path / "figures").iterdir()}
    assert drawn == {
        f"figure_{n}.{kind}" for n in (1, 2, 3, 4, "A1", "A2") for kind in ("png", "pdf", "csv")
    }


def test_judgements_follow_the_numbers():
    assert [number("", "", "4.5", x).judgement for x in (4.54, 4.56)] == ["agrees", "differs"]
    assert [statement("", "", "", x, (1, 2)).judgement for x in (1, 3)] == ["agrees", "differs"]


def test_a_trend_is_measured_between_bands_and_not_within_them():
    line = pd.DataFrame({"cost": range(6), "discount": 0.9, "failures": [3, 3, 2, 2, 1, 1]})
    rows = line.assign(wrong_in_good=[0.2, 0.0, 0.4, 0.2, 0.3, 0.1]).iloc[::-1]
    assert changes_between_bands(rows, "cost").tolist() == pytest.approx([0.2, -0.1])
