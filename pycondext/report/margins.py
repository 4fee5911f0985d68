"""The margins, which take each site to the Laplace scale and back."""

from functools import partial

from pycondext import plots
from pycondext.checks.tails import tail_quantiles, threshold_stability
from pycondext.fields.matching import match_sites
from pycondext.fields.sites import describe_site
from pycondext.margins.margins import Margins
from pycondext.report.page import THIRD, Gallery, Section, picture
from pycondext.report.words import Subject, site_table


def margins(subject: Subject, fitted: Margins) -> Section:
    parameters, section = fitted.parameters, Section("margins", "Each site's own extremes")
    site = int(match_sites(subject.fit.episodes, parameters)[subject.site])
    tails, stability = tail_quantiles(fitted), threshold_stability(fitted, [site])
    worst = int(tails["gap"].values.argmax())
    maps = [
        picture(partial(plots.margin_map, fitted, name), f"Map of the tail's {name}", THIRD)
        for name in ("threshold", "scale", "shape")
    ]
    about_maps = (
        f"At each site, the {subject.tail(parameters.attrs['quantile'])} of values follow a generalised "
        "Pareto tail. A negative shape means that the tail has an end, and a positive one that it is heavy."
    )
    fits = [
        picture(partial(plots.tail_quantiles, tails, site), "Quantile plot at the conditioning site", THIRD),
        picture(partial(plots.tail_quantiles, tails, worst), "Quantile plot at the worst site", THIRD),
        picture(partial(plots.threshold_stability, stability), "The shape against the threshold", THIRD),
    ]
    about_fits = (
        "Observed against fitted extremes at the conditioning site, and at the site whose tail fits worst, "
        f"{describe_site(parameters, worst)}. The last panel refits the conditioning site's shape above "
        "other thresholds: it should stay level past the one in use. Clustered values stray outside these "
        "bands more often than independent ones."
    )
    section.blocks += [
        Gallery("The tails", about_maps, maps, small=True),
        Gallery("How they fit", about_fits, fits, small=True),
    ]
    section.files["margins.csv"] = ("The tail's parameters at each site.", site_table(parameters))
    return section
