"""The regressors of a season and a trend, at any date."""

from dataclasses import dataclass, replace

import numpy as np

from pycondext._types import Array
from pycondext.errors import InputError
from pycondext.fields.timeline import DAY, Timeline
from pycondext.margins.drift.calendar import Dates
from pycondext.margins.drift.covariate import Covariate


@dataclass(frozen=True)
class Terms:
    """In order: a constant, the season, the trend, and the season of the trend.

    They are orthonormal over the record, each to those before it, so that one can be shrunk alone.
    """

    harmonics: int  # annual ones; 0 without a season
    daily: bool
    trend: bool
    covariate: Covariate | None  # None for a trend in time itself
    span: tuple[float, float]  # of the trend's variable over the record
    basis: Array  # (raw term, term)
    n_season: int  # terms up to the end of the season's
    n_main: int  # terms up to the end of the trend's

    @classmethod
    def of(
        cls, dates: Dates, timeline: Timeline, season: bool, trend: bool, covariate: Covariate | None
    ) -> "Terms":
        # Six harmonics are a mean for each month.
        harmonics = 6 if timeline.monthly else 3 if timeline.off_season()[1] < 0.5 else 2
        daily = season and timeline.step_seconds < 0.75 * DAY
        draft = cls(harmonics * season, daily, trend, covariate, (0, 1), np.empty(0), 0, 0)
        driver = draft.driver(dates)
        if (absent := np.isnan(driver)).any():
            assert covariate is not None
            first, last = (
                dates.pick(absent).text(int(end(_order(dates)[absent]))) for end in (np.argmin, np.argmax)
            )
            raise InputError(
                f"The trend's series ({covariate.name}) misses part of the record: it has no value for "
                f"{absent.sum():,} of {len(absent):,} times, from {first} to {last}. The covariate must "
                "cover every date of the field."
            )
        if trend and not np.ptp(driver):
            raise InputError("The trend's series is constant over the record, so it cannot explain a trend.")
        return replace(draft, span=(float(driver.min()), float(driver.max()))).over(dates)

    def over(self, dates: Dates) -> "Terms":
        """The same terms, orthonormal over these dates."""
        groups = self._raw(dates, self.driver(dates))
        basis, kept = _orthonormal(np.hstack(groups))
        n_season = int((kept < groups[0].shape[1]).sum())
        n_main = n_season + int(groups[0].shape[1] in kept)
        return replace(self, basis=basis, n_season=n_season, n_main=n_main)

    def driver(self, dates: Dates) -> Array:
        """The trend's variable: the covariate, which is NaN where it is not known, or else the year."""
        return dates.year + dates.year_phase if self.covariate is None else self.covariate.at(dates)

    def at(self, dates: Dates, driver: Array) -> Array:
        """(row, term)."""
        return np.hstack(self._raw(dates, driver)) @ self.basis

    def _raw(self, dates: Dates, driver: Array) -> list[Array]:
        ones, annual = np.ones((len(driver), 1)), _harmonics(dates.year_phase, self.harmonics)
        strength, season = np.hstack([ones, annual[:, :2]]), [ones, annual]
        if self.daily:  # the daily cycle's size and timing change with the season
            season.append(
                (_harmonics(dates.day_phase, 3)[:, :, None] * strength[:, None]).reshape(len(ones), -1)
            )
        if not self.trend:
            return [np.hstack(season)]
        low, high = self.span
        return [np.hstack(season), strength * ((driver - (low + high) / 2) / (high - low))[:, None]]


def _order(dates: Dates) -> Array:
    return dates.year + dates.year_phase


def _harmonics(phase: Array, count: int) -> Array:
    angles = 2 * np.pi * phase[:, None] * np.arange(1, count + 1)
    return np.stack([np.cos(angles), np.sin(angles)], axis=2).reshape(len(phase), 2 * count)


def _orthonormal(raw: Array) -> tuple[Array, Array]:
    """The (raw term, term) matrix that makes the columns orthonormal in order, and the columns it keeps."""
    kept: list[int] = []
    triangle = _triangle(raw / np.sqrt(len(raw)))
    for column in range(raw.shape[1]):
        if len(kept) < len(triangle) and abs(_triangle(triangle[:, [*kept, column]])[-1, -1]) > 1e-7:
            kept.append(column)
    triangle = _triangle(triangle[:, kept])
    basis = np.zeros((raw.shape[1], len(kept)))
    basis[kept] = np.linalg.inv(triangle * np.sign(np.diag(triangle))[:, None])
    return basis, np.array(kept)


def _triangle(matrix: Array) -> Array:
    return np.asarray(np.linalg.qr(matrix, mode="r"))
