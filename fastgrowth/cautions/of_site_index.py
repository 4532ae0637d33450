"""Whether the site indices agree with the heights that were measured at the base age."""

import numpy as np

from ..figures.curves import curves_of
from ..fitting.solution import Solution
from ..populations.mixed.record import MixedSolution
from ..series.rows import Floats, as_floats

_FAR_OFF = 0.03  # of the height at the base age: on a tree of 25 m, more than a hypsometer errs by


def of_site_index(fits: Solution) -> list[str]:
    """Serial noise can take up much of a tree's growth, and then its curve passes beside its readings."""
    base_age = fits.plan.options.base_age
    if base_age is None or not isinstance(fits, MixedSolution) or not fits.population.has_serial:
        return []
    misses, heights = _at_base_age(fits, np.broadcast_to(base_age, len(fits)))
    if not misses.size or np.linalg.norm(misses) <= _FAR_OFF * np.linalg.norm(heights):
        return []
    return [
        f"Caution: The site indices differ from the heights measured at the base age by {abs(misses).mean():.2g} on "
        f"average, and by up to {abs(misses).max():.2g}, since --serial counts a tree's lasting departure from its "
        "curve as noise. For site indices that follow the measurements, --save the model and predict this table."
    ]


def _at_base_age(fits: MixedSolution, base_ages: Floats) -> Floats:
    """(2, series): the residual and the reading, of each fitted series that was measured on both sides of that age."""
    data, found = fits.data, []
    fitted = curves_of(fits).predict(data.t)[0]
    for i, base_age in enumerate(base_ages):
        ages, heights = as_floats(data.t[i]), as_floats(data.y[i])
        misses = heights - fitted[i]
        known = np.flatnonzero(np.isfinite(misses))
        known = known[ages[known].argsort()]
        if known.size and ages[known[0]] <= base_age <= ages[known[-1]]:
            found.append([np.interp(base_age, ages[known], each[known]) for each in (misses, heights)])
    return np.reshape(found, (-1, 2)).T
