"""Curves of a mixed model other than its series' own, such as the population's or a plot's."""

from ...fitting.curves import draw
from ...fitting.prediction import curve_table
from ...series.rows import Floats
from .diagnosis import coordinates_of
from .record import MixedSolution


def curves_at(fits: MixedSolution, point: Floats, times: Floats) -> Floats:
    """Each series' curve, with any baseline, if its parameters were at `point`: (parameters, series), on their links.
    The times and the sizes are (series, points)."""
    table = curve_table(fits, slice(None))
    table[table.rows.coordinates], _ = coordinates_of(fits.plan, table, point)
    return draw(fits.plan.parameterization, table, times)[..., 0] + fits.estimates.subtracted[0][:, None]
