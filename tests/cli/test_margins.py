"""The margins' flags, from their text to the fitted margins."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pycondext as cx
from pycondext.cli import flags
from pycondext.cli.pipeline import MarginStep

YEARS = np.arange(2000, 2031)
INDEX = pd.Series(np.sin(YEARS), YEARS)


@pytest.fixture(scope="module")
def field(make_field):
    time = pd.date_range("2001", "2010-12-31")
    mean = 50 + 5 * np.cos(np.arange(len(time)) / 58.13) + 3 * INDEX[time.year].to_numpy()
    return make_field(np.random.default_rng(0).normal(mean, 1, (3, len(time))).T, time)


@pytest.mark.parametrize("form", ["years", "months", "netcdf"])
def test_a_trend_comes_from_a_file(field, tmp_path, form):
    path, months = tmp_path / "a=b.csv", pd.date_range("2000", periods=12 * 31, freq="MS")
    text = str(path)
    if form == "years":
        pd.DataFrame({"Year": YEARS, "index (K)": INDEX}).to_csv(path, index=False)
    elif form == "months":
        pd.DataFrame({"date": months, "other": 1.5, "index": INDEX.repeat(12).to_numpy()}).to_csv(
            path, index=False
        )
        with pytest.raises(cx.InputError, match=r"NAME=FILE.*other, index"):
            MarginStep(flags.Marginal(trend=text))
        text = f"index={path}"
    else:
        xr.Dataset({"index": ("time", INDEX.to_numpy())}, {"time": months[6::12]}).to_netcdf(
            text := str(tmp_path / "i.nc")
        )
    given = flags.Marginal(trend=text, shape="pooled", bounds="0,none", margin_quantile="0.9")
    margins = MarginStep(given, find_season=True).fit(field)[1]
    rise = margins.at("2028-01-01").parameters.threshold - margins.at("2025-01-01").parameters.threshold
    np.testing.assert_allclose(rise, 3 * (INDEX[2028] - INDEX[2025]), atol=0.2)
    said = " ".join(margins.assumptions)
    assert all(
        words in said
        for words in ("highest 10%", "pooled", "the season and a linear trend in index", "below 0")
    )


def test_anomalies_can_be_standardised(field):
    found, margins = MarginStep(flags.Marginal(anomalies=True, variance=True, margin_quantile="auto")).fit(
        field
    )
    assert found.std() == pytest.approx(1, abs=0.01) and "discrepancy" in margins.assumptions[0]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--variance", "without --anomalies"),
        ("--anomalies --season", "leaves nothing for --season"),
        ("--trend quadratic", "no file 'quadratic'"),
        ("--bounds 0", "LOW,HIGH"),
        ("--shape common", "'site', 'pooled'"),
        ("--margin-quantile high", "a probability or auto"),
    ],
)
def test_bad_flags_are_refused_before_reading(run, line, message):
    outcome = run(f"fit absent.nc --site a --engine builtin {line}")
    assert outcome.status == 2 and message in outcome.err
