"""The kernel that turns a series' initial estimate, and the caller's constraints, into a start and bounds.

Attempt 0 is the caller's start, completed by the model's guess. Attempt 1 is the model's guess alone. Later attempts
perturb the initial estimate. They depend on the seed and on the series' own values, and on nothing else.
"""

import math

from ..kernels.lanes import Frame
from ..kernels.maths import Number, any_of, at_least, at_most, clip, exp, floor, is_nan, or_else, where
from ..kernels.rows import Layout
from ..models.definition import Sketch
from .initial_estimate import Estimate
from .parameterization import Parameterization

FIRST_PERTURBED = 2  # the first attempt that perturbs the initial estimate
_AFRESH_EVERY = 3.0  # so many attempts, one distrusts the initial estimate and may start anywhere
# From this attempt on, as many try a steep curve through one end of the greatest leap between readings. Few noisy
# readings often have an optimum with only that one on the rise.
_FIRST_STEEP = 7.0
_PERIODS = (0.06, 1.2)  # in spans of the series: the seasonal periods that its readings could show
_PRIMES = [n for n in range(2, 500) if all(n % k for k in range(2, n))]
_BOUNDED_DIMENSIONS = 60  # of the quasi-random sequence: those from here on place a start between its bounds


def start(frame: Frame, parameterization: Parameterization) -> None:
    rows = parameterization.rows
    values = _with_callers_values(frame, parameterization, _guess(frame, parameterization))
    for k, value in enumerate(values):
        low, high = _bounds(frame, parameterization, k)
        coordinate = or_else(parameterization.coordinate(frame, k, value), 0.0)
        coordinate = _spread_between_bounds(frame, parameterization, k, coordinate, low, high)
        frame[rows.low[k]], frame[rows.high[k]] = low, high
        frame[rows.coordinates[k]] = clip(coordinate, low, high)


def _guess(frame: Frame, parameterization: Parameterization) -> list[Number]:
    """The model's own start, in its working parameters, and then any baselines."""
    rows, model = parameterization.rows, parameterization.model
    working = list(model.guess(*(_initial_estimate(frame, parameterization, k) for k in range(model.species))))
    if parameterization.baseline:
        working += [Estimate(*frame.read(each)).zero for each in rows.estimates]
    return working


def _callers_values(frame: Frame, rows: Layout) -> list[Number]:
    """Each public parameter's fixed value or, on attempt 0, its given start. NaN where there is neither."""
    values = []
    for low, high, given in zip(rows.lower_bound, rows.upper_bound, rows.start, strict=True):
        given_start = where(frame[rows.attempt] == 0.0, frame[given], math.nan)
        values.append(where(frame[low] == frame[high], frame[low], given_start))
    return values


def _with_callers_values(frame: Frame, parameterization: Parameterization, guesses: list[Number]) -> list[Number]:
    """The value of each of the parameterization's axes: the caller's where there is one, and otherwise the guess."""
    given = _callers_values(frame, parameterization.rows)
    working, stand_in_given = list(guesses), []
    for k, name in enumerate(parameterization.names):
        if name in parameterization.model.stand_ins:
            stand_in_given.append(~is_nan(given[k]))
        else:
            working[k] = or_else(given[k], guesses[k])

    # A value for a parameter that has a stand-in can only be put in by way of the public parameters.
    cells = [frame.cell(x) for x in working]
    converts = any_of(stand_in_given) if parameterization.kind == "working" else True
    with frame.if_any(converts):
        guessed = parameterization.logs_from_working(frame, working)
        values = [or_else(x, guess) for x, guess in zip(_as_logs(parameterization, given), guessed, strict=True)]
        if parameterization.kind == "working":
            values = parameterization.working_from_logs(frame, values)[0]
        for cell, x in zip(cells, values, strict=True):
            cell.set(x, only=converts)
    return [cell.get() for cell in cells]


def _as_logs(parameterization: Parameterization, given: list[Number]) -> list[Number]:
    """A start that comes from another fit may have an x0 too small for a float. It then has x0's logarithm in its
    place, which is negative as no x0 can be."""
    logs = parameterization.to_logs(given)
    if (k := parameterization.logged) is not None:
        logs[k] = where(given[k] < 0.0, given[k], logs[k])
    return logs


def _bounds(frame: Frame, parameterization: Parameterization, k: int) -> tuple[Number, Number]:
    """On coordinate k: the caller's where there are any, and otherwise the parameter's usual range of search."""
    rows, parameter = parameterization.rows, parameterization.axes[k]
    low, high = (frame.cell(float(parameter.axis.coordinate(end))) for end in parameter.search)
    if parameterization.is_direct(k):
        lower, upper = frame.read(rows.lower_bound), frame.read(rows.upper_bound)
        with frame.if_any(~is_nan(lower[k]) | ~is_nan(upper[k])):
            least = parameterization.coordinate(frame, k, parameterization.to_logs(lower)[k])
            most = parameterization.coordinate(frame, k, parameterization.to_logs(upper)[k])
            low.set(or_else(least, at_most(low.get(), most)))
            high.set(or_else(most, at_least(high.get(), least)))
    return low.get(), high.get()


def _spread_between_bounds(
    frame: Frame, parameterization: Parameterization, k: int, coordinate: Number, low: Number, high: Number
) -> Number:
    """A further start goes somewhere between the bounds if the caller's would clip it, or if it is of a period,
    which the initial estimate does not show."""
    rows = parameterization.rows
    lower, upper = frame[rows.lower_bound[k]], frame[rows.upper_bound[k]]
    if not parameterization.axes[k].is_period:
        spreads = ((coordinate < low) | (coordinate > high)) & (lower < upper)
    else:
        spreads = low < high
        low = where(is_nan(lower), at_most(math.log(_PERIODS[0]), high), low)
        high = where(is_nan(upper), at_least(math.log(_PERIODS[1]), low), high)
    somewhere = low + (high - low) * _quasi_random(frame, rows, _BOUNDED_DIMENSIONS + k)
    return where(spreads & (frame[rows.attempt] >= FIRST_PERTURBED), somewhere, coordinate)


def _quasi_random(frame: Frame, rows: Layout, dimension: int) -> Number:
    """Multiples of an irrational number fill the unit interval more evenly than random draws do."""
    attempt = frame[rows.attempt]
    x = (frame[rows.shift] + attempt) * math.sqrt(_PRIMES[dimension])
    return where(attempt < FIRST_PERTURBED, 0.5, x - floor(x))


def _initial_estimate(frame: Frame, parameterization: Parameterization, species: int) -> Sketch:
    rows = parameterization.rows
    found = Estimate(*frame.read(rows.estimates[species]))
    K, r, mid = _perturbed(frame, rows, species, found)

    def vary(k: int) -> Number:
        # Dimensions 1 to 3 × species perturb the logistic curves.
        return _quasi_random(frame, rows, 3 * rows.species + k if k else 0)

    return Sketch(
        K=K,
        r=r,
        mid=mid,
        initial=found.initial,
        final=found.final,
        mean=found.mean,
        top=frame[rows.sizes[species]],
        first=frame[rows.first] - frame[rows.origin],
        span=frame[rows.span],
        clock=parameterization.clock(frame),
        vary=vary,
    )


def _perturbed(frame: Frame, rows: Layout, species: int, found: Estimate) -> list[Number]:
    """K, r and the midpoint for this attempt."""
    attempt, span = frame[rows.attempt], frame[rows.span]
    top, first = frame[rows.sizes[species]], frame[rows.first] - frame[rows.origin]
    size, speed, moment = (_quasi_random(frame, rows, 3 * species + k + 1) for k in range(3))
    perturbs = attempt >= FIRST_PERTURBED
    turn = attempt - floor(attempt / _AFRESH_EVERY) * _AFRESH_EVERY
    cells = [frame.cell(x) for x in (found.K, found.r, found.mid)]
    with frame.if_any(perturbs):
        anywhere = (
            top * exp(0.5 * size),  # up to 1.6 times the greatest reading
            exp(1.0 + 3.5 * speed) / span,  # from a nearly straight line to a rise in a twentieth of the span
            first + span * moment,
        )
        nearby = (
            found.K * exp(0.5 * size - 0.2),  # from 0.8 to 1.35 times
            found.r * exp(2.4 * (speed - 0.5)),  # from 0.3 to 3.3 times
            found.mid + 0.3 * span * (moment - 0.5),
        )
        begin, end = (t - frame[rows.origin] for t in frame.read(rows.leap_times))
        steep = (
            found.K * exp(0.3 * size - 0.15),
            exp(1.3 + 1.2 * speed) / (end - begin),  # most of the rise lies within the leap, or nearly all
            where(floor(0.5 * attempt) == 0.5 * attempt, begin, end),
        )
        steepens = (turn == 1.0) & (attempt >= _FIRST_STEEP) & (end > begin) & (rows.species == 1)
        for cell, far, near, sudden in zip(cells, anywhere, nearby, steep, strict=True):
            cell.set(where(turn == 0.0, far, where(steepens, sudden, near)), only=perturbs)
    return [cell.get() for cell in cells]
