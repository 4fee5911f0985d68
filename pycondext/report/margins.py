"""The margins, which take each site to the Laplace scale and back."""

from functools import partial

from pycondext import plots
from pycondext.checks.tails import tail_quantiles, threshold_stability
from pycondext.fields.matching import match_sites
from pycondext.fields.sites import describe_site
from pycondext.margins.margins import Margins, stored
from pycondext.plots.margins import site_levels
from pycondext.report.page import THIRD, Callout, Gallery, Section, picture
from pycondext.report.words import Subject, site_table


def margins(subject: Subject, fitted: Margins) -> Section:
    """For the paper's model."""
    site = int(match_sites(subject.fit.episodes, fitted.parameters)[subject.site])
    return margins_section(fitted, site, "the conditioning site")


def margins_section(fitted: Margins, site: int, role: str) -> Section:
    """`site` is the position, among the fitted ones, of the site to show, and `role` says which it is."""
    parameters, section = fitted.parameters, Section("margins", "Each site's own extremes")
    tails, stability = tail_quantiles(fitted), threshold_stability(fitted, [site])
    worst = int(tails["gap"].values.argmax())
    maps = [
        picture(partial(plots.margin_map, fitted, name), f"Map of the tail's {name}", THIRD)
        for name in ("threshold", "scale", "shape")
        if name != "shape" or parameters[name].max() > parameters[name].min()  # one shape for all is no map
    ]
    about_maps = "A negative shape means that the tail has an end, and a positive one that it is heavy."
    if not fitted.stationary:
        about_maps += " The threshold and the scale, and the values below, are those of a middling date."
    fits = [
        picture(partial(plots.tail_quantiles, tails, site), f"Quantile plot at {role}", THIRD),
        picture(partial(plots.tail_quantiles, tails, worst), "Quantile plot at the worst site", THIRD),
        picture(partial(plots.threshold_stability, stability), "The shape against the threshold", THIRD),
    ]
    about_fits = (
        f"Observed against fitted extremes at {role}, and at the site whose tail fits worst, "
        f"{describe_site(parameters, worst)}. The third panel refits the shape at {role} above other "
        "thresholds: it should stay level past the one in use. Clustered values stray outside these bands "
        "more often than independent ones."
    )
    if "discrepancy" in stability:
        draw = partial(plots.threshold_stability, stability, parameter="discrepancy")
        fits.append(picture(draw, "The choice of threshold", THIRD))
        about_fits += " The fourth shows the discrepancy by which the threshold was chosen."
    if "record" in stored(fitted).attrs:
        fits.append(picture(partial(site_levels, fitted, site), f"Return levels at {role}", THIRD))
        about_fits += f" The last gives the return levels at {role}, and its band allows for clusters."
    section.blocks += [
        Callout("What the margins assume", fitted.assumptions, warning=False),
        Gallery("The tails", about_maps, maps, small=True),
        Gallery("How they fit", about_fits, fits, small=True),
    ]
    section.files["margins.csv"] = ("The tail's parameters at each site.", site_table(parameters))
    return section
