"""What a user should know before trusting a fit."""

from collections.abc import Iterator

import numpy as np

from pycondext.errors import ConvergenceWarning, PycondextWarning
from pycondext.fields.notes import warnings_in
from pycondext.fields.values import counted
from pycondext.margins.margins import Margins, stored
from pycondext.posterior.state import State

#: Episodes count as clustered when there are this many to a cluster.
_CLUSTERED = 1.25
#: Past this many times the greatest distance, the data show only how fast the field changes.
_LONG_RANGE = 5
_TOO_NARROW = "so the posterior intervals are too narrow. cx.bootstrap (--bootstrap) gives honest ones."
_FEWEST_CLUSTERS = 3  # that the bootstrap can use
_TOO_FEW = (
    "so the posterior intervals are too narrow. It takes a record with more events to give honest ones."
)
_NEARLY_A_YEAR = 0.95
_TIED = 0.02  # the share of one site's values at a bound that is worth a note

Note = tuple[str, type[PycondextWarning] | None]


def caveats(state: State) -> Iterator[Note]:
    """Each note, with the warning that it is worth when the fit is made, if any."""
    design, values = state.design, state.values
    if state.posterior.problem:
        yield f"The fit did not converge: {state.posterior.problem}.", ConvergenceWarning
    if values["beta"] > 1:
        message = (
            f"beta is {values['beta']:.2f}, above the theory's bound of 1, so the spread outgrows the "
            "conditioning value and extrapolation is unsafe. Priors(beta_bounded=True) (--beta-bounded) "
            "keeps it below 1."
        )
        yield message, PycondextWarning
    if "range" in design.hyperparameters.names and values["range"] > _LONG_RANGE * design.reach:
        message = (
            f"The range, {values['range']:,.0f} km, is far beyond the domain, so range and sigma mean little "
            "apart."
        )
        smoother = " A smoother field, zeta=2 (--zeta 2), may suit these data."
        yield message + smoother * (design.model.zeta < 2), None
    if len(design.anchors) > 1:
        pooled = f"The fit pools {len(design.anchors)} conditioning sites in a composite likelihood"
        yield f"{pooled}, {_TOO_NARROW}", None
    elif "cluster" in design.episodes.coords:
        n, clusters = design.n_episodes, len(np.unique(design.episodes["cluster"]))
        if n >= _CLUSTERED * clusters:
            remedy = _TOO_NARROW if clusters >= _FEWEST_CLUSTERS else _TOO_FEW
            yield (
                f"The {n} episodes come in {counted(clusters, 'cluster')} but count as independent, {remedy}",
                None,
            )
    if (years := design.episodes.attrs.get("n_years", np.inf)) < _NEARLY_A_YEAR:
        attrs = design.episodes.attrs
        message = (
            f"The record is shorter than a year: its {attrs['n_steps']:,} steps are {100 * years:.2g}% of "
            f"the {attrs['steps_per_year']:,.0f} that a year is taken to have. Any figure in years assumes "
            "that the rest is like them."
        )
        yield message, None


def notes(state: State, margins: Margins | None) -> list[str]:
    """The fit's caveats, and then each warning that reading, the margins and fitting gave."""
    earlier = [state.design.episodes.attrs, stored(margins).attrs if margins else {}, state.posterior.details]
    own = [*(note for note, _ in caveats(state)), *(_uncensored(margins) if margins else ())]
    return list(dict.fromkeys([*own, *warnings_in(*earlier)]))


def _uncensored(margins: Margins) -> Iterator[str]:
    data, end = margins.parameters, "ceiling" if margins.lower else "floor"
    share = np.nan_to_num(data.get(f"{end}_share", 0))
    if share.max() >= _TIED:
        yield (
            f"{share.mean():.1%} of the values are tied at a {end}, as dry days are. This model does not "
            "censor them: they count as ordinary values, so it describes only roughly where they fall. "
            "cx.fit_region (pycondext risk) does censor them."
        )
