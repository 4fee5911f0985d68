"""The risk report as `cx.write_report` writes it, against the known law of its data."""

import base64
import html
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pycondext as cx
from tests.report.reading import numbers, row, words
from tests.report.risk_world import AWKWARD, MEAN, SD, YEAR, days, extreme, law_of_mean, record


def card(page, question):
    """A headline's figure and its limits."""
    found = re.search(
        rf"<h3>{re.escape(question)}.*?<strong>(.*?)</strong>.*?interval: (.*?)</p>", page, re.S
    )
    return [*numbers(found[1]), *numbers(found[2])]


def test_each_headline_holds_the_truth_in_its_interval(risk_report):
    page, truth = html.unescape(risk_report.read_text(encoding="utf-8")), days(1_000_000, seed=1)
    share, mean = extreme(truth).mean(axis=1), law_of_mean()
    true = {
        "How rare is the event?": 1 / (YEAR * mean.sf(28)),
        "Regional mean, once in 100 years": mean.isf(1 / (100 * YEAR)),
        "Highest site, once in 100 years": np.quantile(truth.max(axis=1), 1 - 1 / (100 * YEAR)),
        "How rare was the record's worst day?": 1 / (YEAR * mean.sf(record().values.mean(axis=1).max())),
        "How often is somewhere extreme?": YEAR * np.mean(share > 0),
        "How much is then extreme?": 100 * share[share > 0].mean(),
        "How often is half of it extreme?": YEAR * np.mean(share >= 0.5),
    }
    for question, value in true.items():
        figure, lower, upper = card(page, question)
        assert lower < figure < upper and lower <= value <= upper, question
    assert f"1% in any year, and {1 - 0.99**30:.0%} in 30 years" in page


def test_the_counts_are_the_records_own(risk_report):
    values = record().values
    for quantile, tail in (0.95, "5%"), (0.99, "1%"):
        share = (values > np.quantile(values, quantile, axis=0)).mean(axis=1)
        for label, hits in ("One or more", share > 0), ("Half or more", share >= 0.5):
            [counted], [model, *_], [gap], _ = row(
                risk_report, f"{label} of the sites in their highest {tail}"
            )
            # The fitted tail, not the rank, says which values are past a rarer quantile.
            assert counted == pytest.approx(hits.sum(), rel=0.01 if quantile == 0.95 else 0.1)
            assert abs(model - counted) <= gap < 0.5 * counted
    assert "agrees with the record in all 6 checks" in words(risk_report)
    worst = record().mean("site").to_pandas().nlargest(3)
    for day, value in worst.items():
        assert row(risk_report, f"{day:%Y-%m-%d}")[0] == [pytest.approx(value, abs=0.051)]


def test_each_sites_level_is_the_true_one(risk_report):
    table, true = pd.read_csv(risk_report.with_name("site_levels.csv")), stats.norm(MEAN, SD).isf(0.01 / YEAR)
    assert ((table["lower"] < true) & (true < table["upper"])).sum() >= 5  # of six 95% intervals
    assert table["level"].mean() == pytest.approx(true, abs=0.3 * SD)
    said = numbers(re.search(r"The highest is (.*?), at", words(risk_report))[1])
    highest = table.loc[table["level"].idxmax(), ["level", "lower", "upper"]]
    assert said == pytest.approx(highest.tolist(), abs=0.051)


def test_simulated_events_have_the_periods_in_their_titles(risk_report):
    titles = re.findall(r'alt="Map: Simulated, (.*?)"', risk_report.read_text(encoding="utf-8"))
    for title, wanted in zip(titles, (10, 100, 1000), strict=True):
        value, period = numbers(title)
        assert period == pytest.approx(wanted, rel=0.5)
        assert value == pytest.approx(law_of_mean().isf(1 / (YEAR * period)), abs=0.4 * SD)


def test_users_text_stays_text(risk_report):
    page = risk_report.read_text(encoding="utf-8")
    assert "<b>" not in page and page.count("</script>") == 2
    assert f"extreme highs: {AWKWARD}" in words(risk_report)
    pictures = [base64.b64decode(one).decode() for one in re.findall(r'svg\+xml;base64,(.*?)"', page)]
    assert any(AWKWARD in html.unescape(one) for one in pictures)


def test_bad_arguments_are_named(risk_report, station_report, tmp_path):
    model = cx.load(risk_report.with_name("fit.nc"))
    for arguments, cause in [
        ({"treshold": 3}, "takes no treshold="),
        ({"event": [27, 28], "n": 500, "refits": 0}, "one step or spell"),
        ({"bootstrap": station_report[1]}, "bootstrap must be"),
    ]:
        with pytest.raises(cx.InputError, match=cause):
            cx.write_report(model, tmp_path, **arguments)
    with pytest.raises(cx.InputError, match="threshold= is for the risk report"):
        cx.write_report(station_report[0], tmp_path, threshold=3)
    assert not list(tmp_path.iterdir())
