import numpy as np
import pytest
import shapely
from scipy import stats

import pycondext as cx
from pycondext.fields.regions import region_sites
from pycondext.posterior.law.conditional import Conditional
from pycondext.simulation.law import law_of
from tests import cases
from tests.risk import worlds
from tests.simulated_fits import form_fit, gridded_fit
from tests.simulation.copula import Copula

RHO, SITES = 0.6, 12
EXACT = {"residuals": "gaussian", "uncertainty": False}


def to_laplace(normal):
    return stats.laplace.isf(stats.norm.sf(normal))


@pytest.fixture
def exact_fit(monkeypatch):
    """A fit whose fields given one site are those of an equicorrelated Gaussian copula.

    The fitted model is not one joint distribution, so brute force has nothing to draw from. This one is.
    """

    def episodes(self, x, rng):
        given, anchor = stats.norm.isf(stats.laplace.sf(x)), self.generator.anchor
        normal = correlated(len(x), rng)
        result = to_laplace(normal + RHO * (given - normal[:, anchor])[:, None])
        result[:, anchor] = x
        return result[:, None]

    monkeypatch.setattr(Conditional, "episodes", episodes)
    return form_fit("model0")


def correlated(n, rng):
    return np.sqrt(RHO) * rng.normal(size=(n, 1)) + np.sqrt(1 - RHO) * rng.normal(size=(n, SITES))


@pytest.fixture(scope="module")
def brute():
    return to_laplace(correlated(400_000, np.random.default_rng(0)))


def test_risk_agrees_with_brute_force(exact_fit, brute):
    periods = np.array([2, 10])
    risk = cx.regional_risk(exact_fit, 20_000, periods=periods, steps_per_year=50, seed=1, **EXACT)
    share = (brute > cases.U).mean(axis=1)
    expected = {
        "probability": np.mean(share > 0),
        "mean_share": share[share > 0].mean(),
        "return_level": np.quantile(brute.mean(axis=1), 1 - 1 / (50 * periods)),
    }
    for name, value in expected.items():
        assert (abs(risk[name] - value) < 3.5 * risk[f"{name}_se"]).all(), name
        assert (risk[f"{name}_se"] < 0.02 * value).all(), name
    half = risk.isel(share=50)
    assert abs(half.share_survival - np.mean(share[share > 0] >= 0.5)) < 3.5 * half.share_survival_se
    assert not risk.understated.any()


def test_weighted_fields_of_a_region_agree_with_brute_force(exact_fit, brute):
    region = np.arange(SITES) >= 8
    fields = exact_fit.simulate_anywhere(20_000, quantile=0.99, region=region, seed=1, **EXACT)
    extreme = brute[brute[:, region].max(axis=1) > np.log(50)][:, region]
    assert fields.probability == pytest.approx(len(extreme) / len(brute), rel=0.03)
    np.testing.assert_allclose(
        fields.weighted(fields.weight).mean("episode"), extreme.mean(axis=0), atol=0.06
    )
    assert (fields.isel(site=fields.conditioning_site) > np.log(50)).all()


def test_monte_carlo_errors_match_the_scatter_between_seeds(exact_fit):
    arguments = {"periods": [1], "steps_per_year": 50, "region": np.arange(SITES) < 4, **EXACT}
    risk = cx.regional_risk(exact_fit, 100, seed=0, **arguments)
    others = [
        exact_fit.simulate_anywhere(100, region=arguments["region"], seed=k, **EXACT) for k in range(25)
    ]
    assert float(risk.probability_se) == pytest.approx(np.std([f.probability for f in others]), rel=0.4)


def test_one_site_has_the_return_levels_of_its_own_margin():
    fit, periods = gridded_fit(True, True), np.array([0.2, 1])
    risk = cx.regional_risk(fit, 4000, region=(9.5, 49.5, 10.5, 50.5), periods=periods, seed=1, **EXACT)
    assert float(risk.probability) == pytest.approx(0.05)
    # The field is normal with a standard deviation of 2, and its low values are the extremes.
    np.testing.assert_allclose(risk.return_level, 2 * stats.norm.ppf(1 / (365.2 * periods)), rtol=0.06)
    assert risk.return_level.units == "degC"


def test_a_statistic_gets_the_data_units_and_clustering_shortens_the_period():
    fit = gridded_fit()

    def mean(fields):
        return fields.weighted(fields.area).mean("site")

    plain = cx.regional_risk(fit, 200, periods=[0.2], seed=1, **EXACT)
    own = cx.regional_risk(fit, 200, periods=[0.8], extremal_index=0.25, statistic=mean, seed=1, **EXACT)
    assert own.return_level.item() == pytest.approx(plain.return_level.item())
    assert "last 4 steps" in own.assumption


def test_return_levels_that_the_simulation_cannot_give_are_marked(exact_fit):
    with pytest.warns(cx.PycondextWarning, match="no return level") as caught:
        risk = cx.regional_risk(exact_fit, 200, periods=[1.1, 8, 1e6], steps_per_year=1, seed=1, **EXACT)
    assert sum("no return level" in str(one.message) for one in caught) == 2
    assert risk.return_level.isnull().values.tolist() == [True, False, True]
    assert risk.understated.values.tolist() == [False, True, False]


def test_a_region_is_a_box_a_polygon_or_a_mask():
    fit = gridded_fit()
    mask = (fit.episodes.lon < 11.5) & (fit.episodes.lat > 51.5)
    for region in (mask, (9, 51.5, 11.5, 60), (350, 51.5, 11.5, 60), shapely.box(9, 51.5, 11.5, 60)):
        np.testing.assert_array_equal(region_sites(fit.episodes, region), np.flatnonzero(mask))


def test_a_box_keeps_single_precision_cells_on_its_edge():
    design = gridded_fit()._state.design
    lat = (design.episodes.lat + 0.1).astype(np.float32)  # 51.1 becomes 51.099998
    design = design.with_episodes(design.episodes.assign_coords(lat=lat))
    np.testing.assert_array_equal(region_sites(design.episodes, (10, 51.1, 11, 52.1)), [5, 6, 9, 10])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"steps_per_year": None}, "give steps_per_year="),
        ({"region": (200, 200, 300, 300)}, "holds no site"),
        ({"region": "north"}, "region must be a box"),
        ({"periods": [-1]}, "each of periods"),
        ({"extremal_index": 2}, "extremal_index must be"),
        ({"statistic": "median"}, "statistic must be one of 'mean'"),
        ({"statistic": 3}, "must have a number for each site"),
        ({"statistic": "max", "weights": np.ones(12)}, "weights= goes with"),
        ({"statistic": "area", "threshold": 3}, "needs a model with margins"),
        ({"extremal_index": "estimate"}, "needs the record"),
        ({"refits": 2}, "refits must be at least 5"),
        ({"at": 2030}, "at= needs"),
        ({"statistic": np.mean}, "one finite number for each field"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(cx.InputError, match=message):
        cx.regional_risk(form_fit("model0"), **{"steps_per_year": 90, **EXACT, **arguments})


def test_shares_and_the_mean_are_by_area(exact_fit, brute, monkeypatch):
    area = np.where(np.arange(SITES) == 0, 33.0, 1.0)
    law = law_of(exact_fit, "gaussian")
    monkeypatch.setattr(law, "episodes", law.episodes.assign_coords(area=("site", area)))
    risk = cx.regional_risk(exact_fit, 3000, periods=[4], steps_per_year=50, seed=1, **EXACT)
    share = (brute > cases.U) @ area / area.sum()
    assert risk.share_survival[50] == pytest.approx(np.mean(share[share > 0] >= 0.5), rel=0.2)
    assert risk.return_level == pytest.approx(np.quantile(brute @ area / area.sum(), 0.995), rel=0.06)
    assert risk.steps_a_year == pytest.approx(50 * np.mean(share > 0), rel=0.1)


class Scattered(Copula):
    """Its other sites are never extreme, whatever its own episodes show. It keeps no record."""

    def __init__(self, sites):
        super().__init__(np.column_stack([np.arange(sites), np.zeros(sites)]), days=3000)
        self.field = self.record = None

    def draw(self, anchor, x, rng):
        fields = np.minimum(super().draw(anchor, x, rng), rng.choice([0, 30], (len(x), 1, 1)))
        fields[np.arange(len(x)), 0, anchor] = x
        return fields


def test_a_chance_above_one_is_cut_but_not_called_certain():
    with pytest.warns(cx.PycondextWarning, match="cut to 1.*fit_region"):
        risk = cx.regional_risk(Scattered(60), 1000, periods=[1], seed=0)
    assert (risk.probability, risk.mean_share) == pytest.approx((1, 0.05))
    # Half of the fields have N = 1, so the chance would be about 60 × 0.05 / 2.
    assert risk.probability_se == pytest.approx(1 - 1 / 1.55, abs=0.05)
    assert risk.share_survival[1:].sum() / 100 == pytest.approx(0.05, abs=0.01)


def test_a_model_that_disagrees_with_its_own_episodes_points_to_the_regional_one():
    with pytest.warns(cx.PycondextWarning, match="smaller than in its own episodes.*fit_region"):
        cx.regional_risk(Scattered(12), 200, periods=[1], seed=0)
    sound = Copula(np.column_stack([np.arange(12), np.zeros(12)]), days=3000)
    sound.field = sound.record = None
    assert "fit_region" not in cx.regional_risk(sound, 200, periods=[1], seed=0).attrs.get("warnings", "")


def test_a_record_shorter_than_a_year_is_named():
    law = Copula([(0, 0), (50, 0), (0, 50)], days=200)
    with pytest.warns(cx.PycondextWarning, match="shorter than a year.*steps_per_year"):
        cx.regional_risk(law, 200, periods=[0.1], refits=0, seed=0)


def test_the_papers_model_takes_its_quiet_steps_and_intervals_from_the_field():
    field = worlds.record()
    margins = cx.fit_margins(field)
    episodes = cx.extract_episodes(margins.to_laplace(field), site="b")
    fit = cx.fit(episodes, 6, engine="builtin", mesh=cases.square_mesh(5, -100, 200), margins=margins)
    arguments = {"periods": [4 / 365.25], "extremal_index": 1, "seed": 0, **EXACT}
    risk = cx.regional_risk(fit, 200, field=field, refits=5, **arguments)
    assert risk.return_level == pytest.approx(np.quantile(field.mean("site"), 0.75), abs=0.1)
    assert risk.return_level_lower < risk.return_level < risk.return_level_upper
    assert not risk.understated and "margins and dependence" in risk.intervals
