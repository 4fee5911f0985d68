import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import pycondext as cx
from tests.regional.records import XY
from tests.simulated_fits import form_fit
from tests.simulation.copula import Copula


@pytest.mark.filterwarnings("error::pycondext.PycondextWarning")
def test_the_true_law_agrees_and_both_columns_are_right():
    law = Copula(XY, days=3000)
    law.record[::2, :8] = np.nan
    found, brute = cx.check_counts(law, n=20_000), law.days(200_000, np.random.default_rng(1))
    brute[::2, :8] = np.nan
    for column, values, rtol in (
        ("data", law.field.where(law.record.notnull()).values, 1e-9),
        ("model", brute, 0.1),
    ):
        for quantile in (0.95, 0.99):
            share = (values > stats.norm.ppf(quantile)).sum(axis=1) / np.isfinite(values).sum(axis=1)
            expected = [np.mean(share > 0), np.mean(share >= 0.1), np.mean(share >= 0.5)]
            np.testing.assert_allclose(found[column].sel(quantile=quantile), expected, rtol=rtol)
    independent = np.sqrt(found["data"] * (1 - found["data"]) / 3000)
    assert float((found["data_se"] / independent).mean()) == pytest.approx(1, abs=0.25)


def test_a_wrong_law_draws_a_warning_and_is_marked_in_the_plot():
    law = Copula(XY, reach=30)
    law.record = Copula(XY, reach=500).record
    with pytest.warns(
        cx.PycondextWarning, match="disagrees with the record's own counts: any site past 0.95"
    ):
        found = cx.check_counts(law, 0.95)
    assert not found["agrees"].any()
    ax = cx.plots.check_counts(found, ax=Figure().add_subplot())
    [marks] = [line for line in ax.lines if line.get_label() == "Model, disagrees"]
    np.testing.assert_allclose(marks.get_ydata()[:2], found["model"][0, :2])


def test_the_papers_model_has_no_record_to_count():
    with pytest.raises(cx.InputError, match=r"takes a cx\.RegionFit"):
        cx.check_counts(form_fit("model3"))


@pytest.mark.filterwarnings("ignore::pycondext.PycondextWarning")
def test_the_models_error_is_the_scatter_between_seeds():
    law = Copula(XY)
    checks = [cx.check_counts(law, 0.95, n=200, seed=seed) for seed in range(60)]
    scatter = np.std([check["model"] for check in checks], axis=0, ddof=1)
    np.testing.assert_allclose(np.mean([check["model_se"] for check in checks], axis=0), scatter, rtol=0.25)
