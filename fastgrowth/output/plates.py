"""Which series goes in which well of which plate."""

from typing import NamedTuple

from ..errors import InputError
from ..series.dataset import Dataset
from ..series.wells import plate_shape, position

MOST_PLATES = 12
_FEW = 12  # so few series are better seen large


class Plate(NamedTuple):
    name: str
    rows: int
    columns: int
    wells: dict[tuple[int, int], int]  # from a row and a column to the series' position


def plates(data: Dataset) -> list[Plate]:
    keys = [data.groups[name] for name in ("file", "plate") if name in data.groups]
    found: dict[str, dict[tuple[int, int], int]] = {}
    for i, well in enumerate(data.groups.get("well", data.ids)):
        if (place := position(str(well))) is None:
            raise InputError(f"{str(well)!r} is not a well, such as A1. Give a 'well' column, or use kind='grid'.")
        wells = found.setdefault(", ".join(str(key[i]) for key in keys), {})
        if place in wells:
            raise InputError(f"well {well} has several series. Plot one plate's fits at a time, or use kind='grid'.")
        if len(found) > MOST_PLATES:
            raise InputError(f"there are over {MOST_PLATES} plates. Plot some of the fits, as in fits[mask].plot().")
        wells[place] = i
    rows, columns = (1 + max((place[k] for wells in found.values() for place in wells), default=0) for k in (0, 1))
    rows, columns = plate_shape(rows, columns)
    return [Plate(name, rows, columns, wells) for name, wells in found.items()]


def likely_plates(data: Dataset) -> list[Plate]:
    """The plates, or none if a grid suits better. Trees called T1 to T40 only look like wells."""
    try:
        found = plates(data)
    except InputError:
        return []
    filled = 4 * len(data) >= sum(plate.rows * plate.columns for plate in found)
    return found if len(data) > _FEW and (filled or "well" in data.groups) else []
