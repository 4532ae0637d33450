"""What every kind of fit can tell about its curves."""

from typing import NamedTuple, Protocol

import numpy as np

from ...series.rows import Floats, Indices, Rows


class Phases(NamedTuple):
    """An entry for each phase of growth, by series and then by time."""

    series: Indices
    columns: dict[str, np.ndarray]


class Curves(Protocol):
    @property
    def why_not_drawn(self) -> str:
        """Why a curve may be missing at some time."""

    @property
    def error_method(self) -> str:
        """Where the standard errors come from, for a legend."""

    @property
    def headline(self) -> tuple[str, ...]:
        """The parameters or growth figures that sum up a fit, for where there is room for few."""

    @property
    def prefers_log_axis(self) -> bool:
        """Whether pictures have one unless the caller chooses."""

    def predict(self, times: Rows) -> tuple[Rows, np.ndarray]:
        """The curves, with any baseline, at a row of times for each series; and which could not be drawn."""

    def residuals(self) -> Rows:
        """Data minus curve, as fitted, and NaN where a reading was not used."""

    def with_band(self, times: Floats, level: float, prediction: bool = False) -> Floats:
        """At a row of times for each series: the curve without its baseline, and the low and the high end of its band
        from the standard errors, as (series, 3, times × species). With `prediction`, all three are of a new
        reading, which serial noise draws towards the series' nearest ones."""

    def read_figures(self, values: Floats, errors: Floats, missing: np.ndarray) -> None:
        """Fill in the growth figures, as (figures, series) in the order of the catalogue."""

    def even_if_vague(self, name: str) -> tuple[Floats, Floats]:
        """One figure of a few fits, and its error, even where the readings hardly determine it."""

    def tangent_points(self, rates: Floats) -> tuple[Floats, Floats]:
        """The time and the size at which each curve has its greatest specific rate, which is given."""

    def phases(self) -> Phases | None:
        """None if this kind of fit does not look for them."""
