"""Areas and greatest sizes grow with the length of a run, so series are compared over the span that they share."""

import numpy as np

from ...figures.curves import curves_of
from ...figures.selection import figures_by_column
from ...fitting.solution import Solution
from ...series.rows import Floats, Indices, Rows

# Ends that differ by a smaller share of the common span are one time: a reader takes a minute or so to cross a plate.
_SAME_TIME = 0.005
_SHARES = np.linspace(0, 1, 1025)  # of the span, at which a curve is read. An area is then good to about 1e-6.
_SERIES_AT_ONCE = 1024  # to bound the memory


def over_common_span(fits: Solution, name: str, values: Floats, compared: Indices) -> tuple[Floats, str]:
    """The values of the series `compared`, from those of their whole runs, and a note if the runs are unlike."""
    figure, whole = figures_by_column(fits.plan).get(name), values[compared]
    if figure is None or figure.name not in ("auc", "max_size") or not compared.size:
        return whole, ""
    is_area = figure.name == "auc"
    first, last = (times[compared] for times in fits.times_fitted)
    ends = last if is_area else _seen_until(fits, compared, last)
    start, end = first.max(), ends.min()
    if max(np.ptp(first), np.ptp(ends)) <= _SAME_TIME * (end - start):
        return whole, ""
    if end <= start:
        return whole, f"These series share no span of time, so their {name} is not comparable. Give them one clock."

    # A series that did not grow has no curve. It is level, so its area goes with the length of the span.
    cut = whole * (end - start) / (last - first) if is_area else whole
    drawn = np.flatnonzero(~np.isnan(fits.rss[compared]))
    for at in range(0, len(drawn), _SERIES_AT_ONCE):
        some = drawn[at : at + _SERIES_AT_ONCE]
        sizes = _sizes(fits.take(compared[some]), start, end)
        cut[some] = (sizes[:, 1:] + sizes[:, :-1]).mean(axis=1) / 2 * (end - start) if is_area else sizes.max(axis=1)
    shortest = fits.ids[compared[np.argmin(ends - first)]]
    return cut, (
        f"The runs differ in span ({shortest} is the shortest), so {name} is over the span that all share, "
        f"from {start:g} to {end:g}."
    )


def _seen_until(fits: Solution, compared: Indices, last: Floats) -> Floats:
    """A fit that was ended at its peak has the greatest size of its whole run."""
    if not isinstance(fits.plan.options.window, str):
        return last
    return np.array([np.nanmax(fits.data.t[i][~np.isnan(fits.data.y[i])]) for i in compared.tolist()])


def _sizes(fits: Solution, start: float, end: float) -> Floats:
    """Each curve without its baseline, across the span or as much of it as was fitted."""
    first, last = (times[:, None] for times in fits.times_fitted)
    times = np.clip(start + (end - start) * _SHARES, first, last)
    return curves_of(fits).predict(Rows(times, len(fits)))[0].values - fits.baseline_levels
