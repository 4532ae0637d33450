"""Which row of the table holds which of a problem's numbers.

Problems are columns, so the same row of neighbouring problems loads as one vector. Residuals are multiplied by
`gain`, which makes every sum of squares here of order one whatever the data's unit.
"""

import enum
import functools

import numpy as np


class Stop(enum.IntEnum):
    """Why a solver stopped."""

    RUNNING = 0
    SMALL_STEP = 1  # what is left of the way is below the tolerance
    NO_GAIN = 2  # no step could lower the cost by more than rounding, or by anything that matters
    STALLED = 3  # the cost will not fall, though its slope says it should
    OUT_OF_STEPS = 4
    NOT_FINITE = 5  # the model has no finite value at the start
    UNSETTLED = 6  # halving the RK4 step still changes the curve, at the finest step allowed
    NOT_TRIED = 7
    CRAWLING = 8  # the cost still falls along a valley, but by too little to tell its points apart
    BEATEN = 9  # a further start has no hope of getting under `to_beat`
    PAUSED = 10  # it is to go on with its `memory`, on readings that stand for those that it has searched


LAST_CONVERGED = Stop.NO_GAIN


class Layout:
    """Row numbers for problems with `count` parameters and `species` species."""

    def __init__(self, count: int, species: int) -> None:
        self.count, self.species, self._next = count, species, 0

        # What a result keeps.
        self.params, self.stderr = self._rows(count), self._rows(count)
        self.rss, self.tss, self.points, self.verdict, self.undetermined, self.noise = self._rows(6)
        self.coordinates = self._rows(count)
        self.origin, self.first, self.span = self._rows(3)
        self.sizes = self._rows(species)
        self.refine, self.loss_scale = self._rows(2)  # RK4 steps for each base step; where a robust loss bends
        (self.gain,) = self._rows(1)
        self.subtracted, (self.set_aside,) = self._rows(species), self._rows(1)  # a known baseline; readings left out
        self.result_height = self._next

        # What a solver needs.
        self.low, self.high = self._rows(count), self._rows(count)
        self.density, self.gap = self._rows(2)  # base RK4 steps per unit of time; between times, if they are even
        self.max_steps, self.slack = self._rows(2)  # slack: a multiple of the usual tolerance
        (self.to_beat,) = self._rows(1)  # the cost that a further start must get under. 0 for a first one.
        self.stop, self.passes = self._rows(2)
        self.sums = self._rows(2 + count + count * (count + 1) // 2)
        self.cost, self.serial = self.sums[:2]  # serial: the sum of each residual times the one before
        self.gradient, self.normal = self.sums[2 : 2 + count], self.sums[2 + count :]  # J'r, and J'J's lower triangle
        self.plain, self.scatter = self._rows(2)  # the sum of squares and the noise's share, where `cost` is neither
        self.step_error, self.finer = self._rows(2)  # what halving the RK4 step changed; the factor to refine by

        # What the caller gave, as public parameters. NaN where nothing was given.
        self.given = self._rows(3 * count + 2)
        self.start, self.lower_bound, self.upper_bound = (self.given[k * count : (k + 1) * count] for k in range(3))
        self.t0, self.min_growth = self.given[-2:]

        self.added_information = self._rows(len(self.normal))  # in a joint fit, by the other series to `normal`

        # What a look at the data finds.
        self.attempt, self.shift = self._rows(2)  # which start this is, and where the seed enters their sequence
        (self.doubtful,) = self._rows(1)  # the rounds of further starts that it is to have
        (self.declines,) = self._rows(1)  # 1 if the fitted curve falls, by a law that is meant to rise
        (self.variation,) = self._rows(1)  # the sum of squares about the mean
        (self.first_squares,) = self._rows(1)  # the part of `variation` that the first reading makes by itself
        (self.line_squares,) = self._rows(1)  # the part of `variation` that a straight line explains
        (self.plateau_squares,) = self._rows(1)  # the part of `variation` that no rising curve can explain, at least
        (self.greatest_leap,) = self._rows(1)  # between readings, as a share of their rise. inf if they ever fall.
        self.leap_times = self._rows(2)  # of the readings before and after that leap
        (self.unevenness,) = self._rows(1)  # of the times: 1 if they are even, and 2 if they fall at random
        (self.plain_serial,) = self._rows(1)  # `serial` without the weights of a robust loss
        self.estimates = [self._rows(7) for _ in range(species)]  # each species' initial estimate

        # What Levenberg-Marquardt has learnt, which the table has only for a search that is PAUSED.
        self.residual_term = self._rows(len(self.normal))  # the part of the Hessian that J'J leaves out
        self.damping, self.contraction = self._rows(2)  # of the last step
        (self.recent_gain,) = self._rows(1)  # the fall in cost for each pass, as a fading average
        self.height = self._next

        # The rest of its state, which exists only for the tile in the lanes.
        self.best, self.best_sums = self._rows(count), self._rows(len(self.sums))
        self.scaling = self._rows(count)  # what the damping multiplies
        (self.damping_factor,) = self._rows(1)  # for the next step that fails
        self.least_pivot, self.predicted_reduction, self.step_length = self._rows(3)  # of the last step
        (self.correcting,) = self._rows(1)  # 1 if the point being tried is a second-order correction
        self.working_height = self._next

        settings = [self.origin, self.first, self.span, self.refine, self.loss_scale, self.gain, self.density]
        settings += [self.gap, self.max_steps, self.slack, self.to_beat]
        self.solver_inputs = np.array([*self.coordinates, *self.low, *self.high, *self.sizes, *settings])
        self.solver_outputs = np.array([*self.coordinates, *self.sums, self.stop, self.passes])
        self.memory = np.array([*self.residual_term, self.damping, self.contraction, self.recent_gain, self.passes])

    def _rows(self, count: int) -> range:
        self._next += count
        return range(self._next - count, self._next)

    def __repr__(self) -> str:
        return f"Layout({self.count}, {self.species})"

    def __reduce__(self) -> tuple:
        return layout, (self.count, self.species)


@functools.cache
def layout(count: int, species: int) -> Layout:
    return Layout(count, species)
