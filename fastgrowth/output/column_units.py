"""The units under the headings of the report's smaller tables."""

from ..experiments.dose.checkerboard import BoardSummary
from ..experiments.dose.table import DoseSummary
from ..experiments.groups.contrasts import GroupSummary
from ..experiments.screens.record import ScreenSummary
from ..experiments.site_curves import SiteSummary
from ..figures.units import units
from ..fitting.solution import Solution
from ..summary import Summary

_ESTIMATE = ("estimate", "lower", "upper", "sd")
_DOSES = ("ec50", "ec50_lower", "ec50_upper", "no_growth_dose", "mic")
# Columns that only give a unit. Where all the rows have the same, the headings say it instead.
UNIT_COLUMNS = ("estimate_unit", "response_unit", "ec50_unit", "dose_unit", "dose_unit_a", "dose_unit_b")


def column_units(table: Summary, fits: Solution) -> dict[str, str]:
    """By column. A pure number has none."""
    match table:
        case GroupSummary():
            return dict.fromkeys(_ESTIMATE, _common(table, "estimate_unit"))
        case DoseSummary():
            responses = dict.fromkeys(("control", "limit"), _common(table, "response_unit"))
            return dict.fromkeys(_DOSES, _common(table, "ec50_unit")) | responses
        case BoardSummary():
            found = {"bliss_excess": "share of untreated"}
            for side in "ab":
                unit = _common(table, f"dose_unit_{side}") or _common(table, f"drug_{side}")
                found |= dict.fromkeys((f"mic_{side}", f"fic_dose_{side}"), unit)
            return found
        case ScreenSummary():
            return dict.fromkeys(_ESTIMATE, screen_unit(table))
        case SiteSummary():
            return dict.fromkeys(list(table.by_age().columns)[1:], table.axes[1])
    return dict.fromkeys(("rss", "rss_shared", "rss_separate"), rss_unit(fits))


def screen_unit(screen: ScreenSummary) -> str:
    return "ratio" if screen.no_effect else "difference of ratios"


def rss_unit(fits: Solution) -> str:
    """On a log scale, with weights or of counts, it is a pure number."""
    readings = fits.plan.readings
    return "" if readings.counts or readings.log_scale or fits.data.sigma is not None else f"{fits.data.value_name}²"


def phase_units(fits: Solution) -> dict[str, str]:
    unit_of = units(fits)
    return unit_of | {"start": unit_of["t50"], "end": unit_of["t50"], "gain": unit_of["max_size"]}


def _common(table: Summary, column: str) -> str:
    """What a column of units says, or where to look if its rows differ."""
    distinct = set(table.columns.get(column, [""]))
    return distinct.pop() if len(distinct) == 1 else f"see {column}"
