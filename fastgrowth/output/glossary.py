"""What each column and status means, in plain words, for the workbook's legend and the report."""

from ..figures.selection import figures_by_column
from ..fitting.solution import Solution
from ..models.catalogue import ARGUMENTS
from .looks import LIKE_THE_BATCH, SOUND, TO_LOOK_AT

COLUMNS = {
    "model": "The law that was fitted, or spline.",
    "log_x0": "The natural logarithm of x0, for when x0 is too small to be written.",
    "baseline": "The reading at size zero, which was subtracted or fitted.",
    "t0": "The time at which growth is taken to start. A lag counts from here.",
    "time_unit": "The unit of all times and rates.",
    "rss": "The sum of the squared distances of the readings from the curve. For Poisson counts, the deviance.",
    "r2": "The share of the readings' variation that the curve explains.",
    "r_squared": "The share of the readings' variation that the curve explains.",
    "aicc": "Akaike's criterion, for choosing between models of one series. Lower is better.",
    "n_points": "How many readings were fitted.",
    "n_set_aside": "How many readings were left out as unusable.",
    "n_censored": "How many readings were known only to lie beyond a detection limit.",
    "loss_scale": "The distance from the curve beyond which a reading counts for less.",
    "dispersion": "The variance of a count over its mean. It is 1 for Poisson counts, and more widens the errors.",
    "window_start": "The time of the first reading that was used.",
    "window_end": "The time of the last reading that was used.",
    **{argument.name: argument.meaning for argument in ARGUMENTS},
    "status": "How the fit ended. The statuses are listed below.",
    "poor_shape": "Whether the curve misses a clear feature of the readings, such as a second phase.",
    "cautions": "Reasons to doubt a fit that looks sound. The message explains each.",
    "message": "What was found, and what to do about it.",
    "derived_note": "Why a growth figure is empty, or why to doubt it.",
    "failed_refits": "How many of the bootstrap's refits failed.",
    "interval_note": "Why an interval has no end, or is in doubt.",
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
# Of heights against diameters, where another word for time is not enough. None is for what they cannot have.
_OF_DIAMETERS = {
    "model": "The law that was fitted.",
    "poor_shape": "Whether the curve misses a clear feature of the readings.",
    "at_limit": "The best curve has a parameter at the end of its range, as when it is level.",
    "not_identified": "The curve fits, but the readings leave a parameter open, as when the trees are much alike.",
    "no_growth": None,
    TO_LOOK_AT: "Its figures are in doubt for a reason of its own.",
}


def meanings_for(fits: Solution, meanings: dict[str, str]) -> dict[str, str]:
    """One of the lists above, in the words that suit these fits."""
    model = fits.plan.model
    if model.is_time_course:
        return meanings
    worded = {name: _OF_DIAMETERS.get(name, model.against.worded(text)) for name, text in meanings.items()}
    return {name: text for name, text in worded.items() if text}


def titles_and_meanings(fits: Solution) -> dict[str, tuple[str, str]]:
    """Of each parameter and growth figure of these fits, by the name of its column."""
    found = {}
    for parameter in fits.plan.parameterization.parameters:
        meaning = (
            f"A parameter of the model: {parameter.meaning}." if parameter.meaning else "A parameter of the model."
        )
        found[parameter.name] = parameter.name, meaning
    for name, figure in figures_by_column(fits.plan).items():
        found[name] = figure.title, figure.meaning
    return found
