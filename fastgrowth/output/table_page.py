"""The amounts that put the labels in the report's table of fits in order."""

import math
from typing import Any

from ..experiments.dose.amounts import read_doses


def table_data(ids: list[str], columns: dict[str, list[str]]) -> dict[str, Any]:
    """The amounts of the series' names, and of each column's labels, as pairs."""
    groups = [[name, _amounts(labels)] for name, labels in columns.items()]
    names = _amounts(ids)
    are_distinct = len({amount for _, amount in names}) == len(names)  # trees 1.1 and 1.10 are not numbers
    return {"amounts": {"names": names if are_distinct else [], "groups": groups}}


def _amounts(labels: list[str]) -> list[tuple[str, float]]:
    """Of the labels that are numbers or doses. None, if they are a few among names, as "control" is among strains."""
    doses = read_doses(labels)
    amounts = {label: _signed(label) if dose.unread else dose.amount for label, dose in doses.items()}
    known = [(label, amount) for label, amount in amounts.items() if math.isfinite(amount)]
    others = sum(bool(doses[label].unread) and math.isnan(amount) for label, amount in amounts.items())
    return known if sum(amount != 0 for _, amount in known) >= others else []


def _signed(label: str) -> float:
    """A covariate may be negative, as no dose is."""
    try:
        return float(label)
    except ValueError:
        return math.nan
