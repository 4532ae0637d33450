"""What each column and status means, in plain words, for the workbook's legend and the report."""

from __future__ import annotations

from ..figures.catalogue import figure_names, figures_for
from ..fitting.solution import Solution
from .looks import LIKE_THE_BATCH, SOUND, TO_LOOK_AT

# A title for people, and a definition.
FIGURES = {
    "max_rate": ("Greatest increase", "The steepest slope of the curve."),
    "t_max_rate": ("Time of greatest increase", "When the curve is steepest."),
    "size_at_max_rate": ("Size at greatest increase", "The size when the curve is steepest."),
    "max_specific_rate": ("Growth rate", "The steepest slope of ln(size), often written µmax."),
    "doubling_time": ("Doubling time", "The time to double at that growth rate: ln 2 divided by it."),
    "lag": ("Lag, linear scale", "From t0 until the tangent at the steepest slope crosses the starting size."),
    "t10": ("Time to 10%", "When the curve reaches 10% of its plateau."),
    "t50": ("Time to 50%", "When the curve reaches half of its plateau."),
    "t90": ("Time to 90%", "When the curve reaches 90% of its plateau."),
    "auc": ("Area under the curve", "From the first reading to the last."),
    "max_size": ("Greatest size", "The curve's greatest size during the run, without the blank."),
    "log_lag": ("Lag", "From t0 until the tangent to ln(size) at the growth rate crosses the starting size."),
    "n_phases": ("Phases", "How many separate spurts of growth there are."),
    "max_death_rate": ("Death rate", "The steepest fall of ln(size), or 0 if the curve never falls."),
    "site_index": ("Site index", "The curve's size at the base age."),
}
COLUMNS = {
    "model": "The law that was fitted, or spline.",
    "log_x0": "The natural logarithm of x0, for when x0 is too small to be written.",
    "baseline": "The reading at size zero, which was subtracted or fitted.",
    "t0": "The time at which growth is taken to start. A lag counts from here.",
    "time_unit": "The unit of all times and rates.",
    "rss": "The sum of the squared distances of the readings from the curve.",
    "r2": "The share of the readings' variation that the curve explains.",
    "r_squared": "The share of the readings' variation that the curve explains.",
    "aicc": "Akaike's criterion, for choosing between models of one series. Lower is better.",
    "n_points": "How many readings were fitted.",
    "n_set_aside": "How many readings were left out as unusable.",
    "n_censored": "How many readings were known only to lie beyond a detection limit.",
    "loss_scale": "The distance from the curve beyond which a reading counts for less.",
    "window_start": "The time of the first reading that was used.",
    "window_end": "The time of the last reading that was used.",
    "base_age": "The age at which the site index is read.",
    "status": "How the fit ended. The statuses are listed below.",
    "poor_shape": "Whether the curve misses a clear feature of the readings, such as a second phase.",
    "cautions": "Reasons to doubt a fit that looks sound. The message explains each.",
    "message": "What was found, and what to do about it.",
    "derived_note": "Why a growth figure is empty, or why to doubt it.",
    "failed_refits": "How many of the bootstrap's refits failed.",
    "interval_note": "Why an interval has no end.",
    "interval_kind": "What the bootstrap resampled, which by default it chose to suit the series' noise.",
}
ENDINGS = {
    "…_se": "The standard error of the column of that name.",
    "…_lower, …_upper": "The ends of its confidence interval. inf means that the readings set no end.",
}
STANDINGS = {
    SOUND: "Nothing puts its figures in doubt.",
    LIKE_THE_BATCH: "Its figures are in doubt for a reason that much of the batch shares. Mend that first.",
    TO_LOOK_AT: "Its figures are in doubt for a reason of its own, or it is unlike its replicates.",
}
STATUSES = {
    "ok": "The search found the best curve, and the readings determine it.",
    "at_limit": "The best curve has a parameter at the end of its range, such as a lag of zero.",
    "not_identified": "The curve fits, but the readings leave a parameter open, as when there is no plateau.",
    "not_converged": "The search did not finish. Do not use these figures.",
    "no_growth": "No growth stands out from the noise. In a blank, that is as it should be.",
    "too_few_points": "There are too few readings for this model.",
    "invalid_data": "A time or a reading cannot be used.",
}


def titles_and_meanings(fits: Solution) -> dict[str, tuple[str, str]]:
    """Of each parameter and growth figure of these fits, by the name of its column."""
    found = {}
    for parameter in fits.plan.parameterization.parameters:
        meaning = (
            f"A parameter of the model: {parameter.meaning}." if parameter.meaning else "A parameter of the model."
        )
        found[parameter.name] = parameter.name, meaning
    for name, figure in zip(figure_names(fits.plan), figures_for(fits.plan), strict=True):
        found[name] = FIGURES[figure.name]
    return found
