"""How long a lull must be before the exceedances on its two sides are separate events."""

import numpy as np

from pycondext._types import Array

_FADED = 0.1  # the correlation of exceedances below which they have forgotten one another
_MOST_SITES = 25


def lull(above: Array) -> int:
    """The quiet steps that end a cluster. `above` is (row, site), and True at an exceedance.

    It is the longer of two estimates, at the median site. The first sees a slow decay, which the second cuts
    short. The second sees events that come back after a pause, as with a daily cycle.
    """
    columns = above.T[above.sum(axis=0) > 2]
    columns = columns[:: 1 + len(columns) // _MOST_SITES]
    return int(np.median([max(1, _fading_time(one), _intervals_run(one)) for one in columns] or [1]))


def _fading_time(above: Array) -> int:
    """The last lag before the exceedances' autocorrelation first fades."""
    centred = above - above.mean()
    power = np.abs(np.fft.rfft(centred, 2 * len(above))) ** 2  # scipy.signal is slow to import
    products = np.fft.irfft(power)[: 2 + len(above) // 10]
    faded = products[1:] <= _FADED * products[0]
    return int(faded.argmax()) if faded.any() else len(faded)


def _intervals_run(above: Array) -> int:
    """The run that leaves as many clusters as the intervals estimator of Ferro and Segers (2003) implies."""
    waits = np.sort(np.diff(np.flatnonzero(above)))[::-1].astype(float)
    if waits[0] <= 2:
        return 1
    extremal_index = 2 * np.mean(waits - 1) ** 2 / np.mean((waits - 1) * (waits - 2))
    between = int(extremal_index * (len(waits) + 1))
    return int(waits[between]) if between < len(waits) else 1
