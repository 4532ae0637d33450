"""`Splines`: the smooths of some series, as plain columns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..models.catalogue import NAMES
from ..series.rows import Floats, Selection
from . import basis
from .rows import ARGUMENTS, ERRORS, HEIGHT, VALUES, Row

# A pickle holds each row under its name, and a row that is renamed keeps the key that it had.
_OLD_KEYS = {Row.EFFECTIVE_DF: "freedom"}
_KEYS = (*(_OLD_KEYS.get(row, row.name.lower()) for row in Row), *ARGUMENTS, *NAMES, *(f"{name}_se" for name in NAMES))
_EDGE = 1e-9  # of a segment: a time this close to the first or the last reading is on it


@dataclass(eq=False)
class Splines:
    rows: Floats  # (HEIGHT, series)
    coefficients: Floats  # (series, the most that any has), of ln(x / unit). NaN where there is no curve.

    def __getitem__(self, row: Row) -> Floats:
        return self.rows[row]

    def take(self, which: Selection) -> Splines:
        return Splines(self.rows[:, which], self.coefficients[which])

    @property
    def arguments(self) -> dict[str, Floats]:
        """What the caller gave to define a figure, by name. NaN where it was not asked for."""
        return {name: self.rows[row] for name, row in ARGUMENTS.items()}

    @property
    def values(self) -> dict[str, Floats]:
        """The growth figures, by name. They mean nothing for a series that has no curve."""
        return {name: self.rows[row] for name, row in zip(NAMES, VALUES, strict=True)}

    @property
    def errors(self) -> dict[str, Floats]:
        return {name: self.rows[row] for name, row in zip(NAMES, ERRORS, strict=True)}

    @property
    def residual_df(self) -> Floats:
        """What the curve leaves of the measured readings, to show their noise."""
        censored = np.nan_to_num(self[Row.CENSORED])  # which a stored spline may lack
        return self[Row.POINTS] - self[Row.OUTLIERS] - censored - self[Row.EFFECTIVE_DF]

    @property
    def step(self) -> Floats:
        """The time from one knot to the next."""
        return self[Row.SPAN] / self[Row.SEGMENTS]

    @np.errstate(all="ignore")
    def locate(self, t: Floats) -> tuple[np.ndarray, Floats]:
        """For a row of times, or one for each series: each one's segment, and how far along it. The latter is NaN
        outside the readings."""
        segments = self[Row.SEGMENTS][:, None]
        position = (t - self[Row.FIRST][:, None]) / self.step[:, None]
        slack = _EDGE + 4 * np.spacing(abs(t)) / self.step[:, None]
        inside = (position >= -slack) & (position <= segments + slack) & ~np.isnan(self.coefficients[:, :1])
        segment, along = basis.locate(position, segments)
        return np.where(inside, segment, 0).astype(np.int64), np.where(inside & np.isfinite(t), along, np.nan)

    @np.errstate(all="ignore")
    def log_size(self, t: Floats, derivative: int = 0) -> Floats:
        """ln x, or a derivative of it in time: (series, times). NaN outside the readings."""
        segment, along = self.locate(t)
        nearby = [np.take_along_axis(self.coefficients, segment + i, 1) for i in range(basis.ORDER)]
        found = basis.dot(basis.weights(along, derivative), nearby)
        return found / self.step[:, None] ** derivative if derivative else found + np.log(self[Row.UNIT])[:, None]

    def state(self) -> dict[str, Any]:
        return {"coefficients": self.coefficients, **dict(zip(_KEYS, self.rows, strict=True))}

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Splines:
        count = len(state["coefficients"])
        rows = np.array([state.get(name, np.full(count, np.nan)) for name in _KEYS])
        return cls(rows.reshape(HEIGHT, count), state["coefficients"])
