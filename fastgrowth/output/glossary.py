"""What each column and status means, in plain words, for the workbook's legend and the report."""

from ..figures.selection import figures_by_column
from ..fitting.solution import Solution
from ..models.catalogue import ARGUMENTS
from ..models.parameters import Unit
from .looks import DRIFTING_BLANK, LIKE_THE_BATCH, SOUND, TO_LOOK_AT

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
    DRIFTING_BLANK: "A blank that moved enough to be fitted, but by no more than drift. It is no culture.",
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
# Figures that are easily taken for others: the catalogue's name, that of the other, and how the first differs.
_FIGURES_ALIKE = (
    ("lag", "log_lag", "It is read on a linear scale, so it also counts early growth that is too small to see."),
    ("max_rate", "max_specific_rate", "It is the gain in size, not the gain for each unit of size."),
    ("t_max_rate", "t50", "A curve need not be steepest at half of its plateau."),
    ("rate_between", "max_specific_rate", "It is the mean rate between two sizes, not the greatest."),
)
# The same for the parameters of our own laws. A name may mean several things, so the unit tells which.
_PARAMETERS_ALIKE = (
    ("lag", Unit.DURATION, "log_lag", "It is the law's own delay, where the other is read off a tangent to the curve."),
    (
        "r",
        Unit.RATE,
        "max_specific_rate",
        "It is the law's constant, and the other the most that the curve reaches.",
    ),
    ("k", Unit.RATE, "max_specific_rate", "It says how soon the plateau is neared, not how fast the size doubles."),
    ("K", Unit.SIZE, "max_size", "It is the law's limit, which the curve may not reach during the readings."),
    ("Linf", Unit.SIZE, "max_size", "It is the law's limit, which the curve may not reach during the readings."),
    ("d", Unit.RATE, "max_death_rate", "It is the law's loss alone, where the other is loss less growth."),
)
_NAMESAKE = "It is a parameter of the law, where the other is read off the curve."
# Of heights against diameters, where another word for time is not enough. None is for what they cannot have.
_OF_DIAMETERS = {
    "model": "The law that was fitted.",
    "poor_shape": "Whether the curve misses a clear feature of the readings.",
    "at_limit": "The best curve has a parameter at the end of its range, as when it is level.",
    "not_identified": "The curve fits, but the readings leave a parameter open, as when the trees are much alike.",
    "no_growth": None,
    DRIFTING_BLANK: None,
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


def look_alikes(fits: Solution) -> dict[str, tuple[str, str]]:
    """For each column that could be taken for another of these fits: that other, and how they differ."""
    figures = figures_by_column(fits.plan)
    column = {figure.name: name for name, figure in figures.items()}
    unit_of = {each.name: each.unit for each in fits.plan.parameterization.parameters}
    pairs = {name: (name, _NAMESAKE) for name in unit_of if name in column}
    if not fits.plan.model.fingerprint:  # a user's own law may mean anything by r
        pairs |= {name: (other, why) for name, unit, other, why in _PARAMETERS_ALIKE if unit_of.get(name) is unit}
    pairs |= {column[name]: (other, why) for name, other, why in _FIGURES_ALIKE if name in column}
    return {
        name: (column[other], f"Not the same as “{figures[column[other]].title}” ({column[other]}). {why}")
        for name, (other, why) in pairs.items()
        if other in column
    }
