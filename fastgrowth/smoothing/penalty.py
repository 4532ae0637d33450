"""How stiff the spline is. It is a P-spline (Eilers and Marx, Stat. Sci. 11, 1996), whose penalty is on the
coefficients' third differences, so steady exponential growth costs nothing.

The penalty's weight is found by restricted maximum likelihood, in the steps of Fellner (Technometrics 28, 1986) and
Schall (Biometrika 78, 1991): the variance of the third differences is their sum of squares over the effective degrees
of freedom that they use. The sums are taken near each segment, so that the sharp corner at which food runs out does
not make the curve limp where the readings are noisy.
"""

from ..kernels.lanes import Frame
from ..kernels.maths import Number, at_least, clip, exp, is_nan, or_else, where
from ..kernels.strip import Record, Strip
from .banded import Front, covariance_from
from .basis import MIDDLE_BEND, THIRD_DIFFERENCE, dot, variance_of
from .rows import Knot, Row, TapeField, readings_in

_FIRST = 100.0  # times the readings in a segment. It is on the stiff side, from which the steps converge faster.
_AGAINST_WRINKLES = 2.0  # times what the likelihood asks for, since a slope needs more smoothing than a level
_NEIGHBOURHOOD = 0.04  # of the run: the distance at which a segment's say in another's penalty falls to 1/e
_WHOLE_RUN = 0.25  # degrees of freedom for which the whole run's roughness counts in each neighbourhood
_LEAST, _STIFFEST = 1e-2, 1e10  # the latter is times the readings' weight in a segment: more is lost to rounding
_BREAK = 2.0  # usual spacings from the nearest reading, beyond which the curve is pulled straight


class Penalty:
    def __init__(self, frame: Frame, knots: Strip) -> None:
        self._frame, self._knots, self._segments = frame, knots, frame[Row.SEGMENTS]
        self._mark_breaks()
        first = _FIRST * frame[Row.POINTS] / self._segments
        with knots.each(self._segments) as knot:
            knot[Knot.PENALTY] = first

    def _mark_breaks(self) -> None:
        """With nothing to hold it, a spline would swing far beyond the readings on either side of a long gap.
        A run of censored readings is such a gap."""
        frame, reach = self._frame, _BREAK * at_least(self._frame[Row.SPACING], 0.5)
        distance = frame.cell()
        with self._knots.each(self._segments) as knot:
            distance.add(1.0)
            with readings_in(frame, knot) as point:
                distance.set(0.0, only=~is_nan(point[TapeField.SIZE]) & (point[TapeField.SIDE] == 0.0))
            knot[Knot.TENSION] = distance.get()
        with self._knots.each(self._segments, backwards=True) as knot:
            distance.set(where(knot[Knot.TENSION] == 0.0, 0.0, distance.get() + 1.0))
            knot[Knot.TENSION] = where((knot[Knot.TENSION] >= reach) & (distance.get() >= reach), 1.0, 0.0)

    def add_to(self, front: Front, knot: Record) -> None:
        is_segment = knot.index < self._segments
        front.penalise(where(is_segment, knot[Knot.PENALTY], 0.0))
        front.add(MIDDLE_BEND, where(is_segment, knot[Knot.PENALTY] * knot[Knot.TENSION], 0.0))

    def update(self, total_weight: Number) -> None:
        frame = self._frame
        fading = exp(-1.0 / (_NEIGHBOURHOOD * self._segments))
        roughness, effective_df, all_roughness, all_df = frame.cells(4)
        with self._knots.each(self._segments) as knot:
            own_roughness = dot(THIRD_DIFFERENCE, knot.run(Knot.COEFFICIENT)) ** 2
            uncertainty = variance_of(THIRD_DIFFERENCE, covariance_from(knot))
            own_df = at_least(1.0 - knot[Knot.PENALTY] * uncertainty, 1e-9)
            knot[Knot.ROUGHNESS], knot[Knot.EFFECTIVE_DF] = own_roughness, own_df
            knot[Knot.ROUGHNESS_BEFORE], knot[Knot.EFFECTIVE_DF_BEFORE] = roughness.get(), effective_df.get()
            roughness.set(fading * (roughness.get() + own_roughness))
            effective_df.set(fading * (effective_df.get() + own_df))
            all_roughness.add(own_roughness)
            all_df.add(own_df)

        overall, most = all_roughness.get() / all_df.get(), _STIFFEST * total_weight / self._segments
        roughness, effective_df = frame.cells(2)
        with self._knots.each(self._segments, backwards=True) as knot:
            roughness.set(fading * roughness.get() + knot[Knot.ROUGHNESS])
            effective_df.set(fading * effective_df.get() + knot[Knot.EFFECTIVE_DF])
            near_roughness = roughness.get() + knot[Knot.ROUGHNESS_BEFORE] + _WHOLE_RUN * overall
            near_df = effective_df.get() + knot[Knot.EFFECTIVE_DF_BEFORE] + _WHOLE_RUN
            knot[Knot.PENALTY] = clip(_AGAINST_WRINKLES * near_df / near_roughness, _LEAST, most)

    def override(self, total_weight: Number) -> None:
        """The caller's smoothness is a factor on the width that is averaged over, which goes as the sixth root."""
        factor = or_else(self._frame[Row.SMOOTHNESS], 1.0) ** 2
        with self._knots.each(self._segments) as knot:
            knot[Knot.PENALTY] = clip(knot[Knot.PENALTY] * factor**3, _LEAST, _STIFFEST * total_weight / self._segments)
