"""A long series as a few weighted readings, whose least-squares fit is nearly that of the series itself.

The series is cut into panels. Each gets the nodes and weights of Gauss quadrature for its own reading times (Golub and
Welsch, Math. Comp. 23, 1969), and at each node the value of the cubic that fits its readings best. For any curve that
is a cubic on each panel, the two sums of squares differ by a constant: what those best cubics leave over.
"""

import math

import numpy as np

from .arguments import CUBE, CUBE_IN, INT, INTS_IN, MATRIX, MATRIX_IN, helper
from .drivers import Block, Floats, Indices
from .native import routine

NODES, PANELS = 4, 6  # in a panel; and in a series, unless the caller says otherwise
_LOST = 1e-11  # of a panel's weight: a polynomial with so small a norm is rounding, as the panel has too few times
_ROOT_TOLERANCE, _MOST_NEWTON_STEPS = 1e-9, 60  # convergence is quadratic, so the last step leaves only rounding

# The rows of `room`. Polynomials are in a time that runs from -1 to 1 over the panel, with the constant first.
_MOMENTS, _NORMS, _DEFLATED, _POLYNOMIALS = range(4)  # and then one more row for each degree up to NODES
ROOM = _POLYNOMIALS + NODES + 1, 2 * NODES
# The columns of a panel's `rule`, which has a row for each node.
_TIME, _ROOT_WEIGHT, _SHARES = range(3)  # and then its share of each of the readings' moments


@helper
def _moments_of_times(t: Floats, y: Floats, middle: float, scale: float, moments: Floats) -> None:
    moments[:] = 0.0
    for j in range(len(t)):
        if not math.isnan(y[j, 0]):
            term, u = y[j, 1] * y[j, 1] if y.shape[1] > 1 else 1.0, (t[j] - middle) * scale
            for power in range(2 * NODES):
                moments[power] += term
                term *= u


@helper
def _orthogonalise(room: Floats) -> int:
    """Find the monic orthogonal polynomials and their squared norms, by Gram-Schmidt. Return how many nodes there are:
    fewer than NODES if the panel has fewer distinct times."""
    moments, norms, polynomials = room[_MOMENTS], room[_NORMS], room[_POLYNOMIALS:]
    polynomials[:] = 0.0
    for degree in range(NODES + 1):
        polynomials[degree, degree] = 1.0
    for degree in range(NODES):
        for higher in range(degree, NODES + 1):
            product = 0.0
            for power in range(degree + 1):
                product += polynomials[degree, power] * moments[power + higher]
            if higher == degree:
                if not product > _LOST * moments[0]:
                    return degree
                norms[degree] = product
                continue
            for power in range(degree + 1):
                polynomials[higher, power] -= product / norms[degree] * polynomials[degree, power]
    return NODES


@helper
def _take_least_root(polynomial: Floats, degree: int, x: float) -> float:
    """Find it from an `x` below it, and divide it out. All the roots are real, so Newton's method cannot overshoot."""
    for _ in range(_MOST_NEWTON_STEPS):
        value, slope = 1.0, 0.0
        for power in range(degree - 1, -1, -1):
            value, slope = value * x + polynomial[power], slope * x + value
        step = value / slope
        x -= step
        if abs(step) < _ROOT_TOLERANCE:
            break
    carried = 1.0
    for power in range(degree - 1, -1, -1):
        polynomial[power], carried = carried, polynomial[power] + carried * x
    return x


@helper
def _find_rule(t: Floats, y: Floats, middle: float, scale: float, room: Floats, rule: Floats) -> None:
    """The nodes are the roots of the last orthogonal polynomial, and the weights are Christoffel's numbers."""
    _moments_of_times(t, y, middle, scale, room[_MOMENTS])
    nodes, polynomials, x = _orthogonalise(room), room[_POLYNOMIALS:], -1.0
    for power in range(NODES):
        room[_DEFLATED, power] = polynomials[nodes, power]
    rule[:nodes], rule[nodes:] = 0.0, math.nan
    for k in range(nodes):
        x, inverse_weight = _take_least_root(room[_DEFLATED], nodes - k, x), 0.0
        for degree in range(nodes):
            value = 0.0
            for power in range(degree, -1, -1):
                value = value * x + polynomials[degree, power]
            share = value / room[_NORMS, degree]
            inverse_weight += share * value
            for power in range(degree + 1):
                rule[k, _SHARES + power] += share * polynomials[degree, power]
        rule[k, _TIME], rule[k, _ROOT_WEIGHT] = middle + x / scale, math.sqrt(1.0 / inverse_weight)


@helper
def _moments_of_readings(t: Floats, y: Floats, middle: float, scale: float) -> tuple[float, float, float, float]:
    m0 = m1 = m2 = m3 = 0.0
    for j in range(len(t)):
        if not math.isnan(y[j, 0]):
            term, u = y[j, 0] * (y[j, 1] * y[j, 1] if y.shape[1] > 1 else 1.0), (t[j] - middle) * scale
            m0, m1, m2, m3 = m0 + term, m1 + term * u, m2 + term * u * u, m3 + term * u * u * u
    return m0, m1, m2, m3


@helper
def _middle_and_scale(t: Floats) -> tuple[float, float]:
    if not len(t):
        return 0.0, 1.0
    return 0.5 * (t[0] + t[-1]), 2.0 / (t[-1] - t[0]) if t[-1] > t[0] else 1.0


@helper
def left_over(t: Floats, curves: Floats, begin: int, end: int, room: Floats) -> float:
    """The squares that the best cubics leave of some series, (series, points, 2), with the same weights and no gaps."""
    own_times, squares = t[begin:end], 0.0
    middle, scale = _middle_and_scale(own_times)
    _moments_of_times(own_times, curves[0, begin:end], middle, scale, room[_MOMENTS])
    nodes = _orthogonalise(room)
    for k in range(len(curves)):
        y = curves[k, begin:end]
        for j in range(len(y)):
            squares += (y[j, 0] * y[j, 1]) ** 2
        m0, m1, m2, m3 = _moments_of_readings(own_times, y, middle, scale)
        for degree in range(nodes):
            p = room[_POLYNOMIALS + degree]
            squares -= (p[0] * m0 + p[1] * m1 + p[2] * m2 + p[3] * m3) ** 2 / room[_NORMS, degree]
    return squares


@helper
def _count_readings(y: Floats) -> int:
    count = 0
    for j in range(len(y)):
        count += not math.isnan(y[j, 0])
    return count


@helper
def _after_readings(y: Floats, at: int, count: int) -> int:
    """The place that follows so many readings from `at`."""
    while count > 0 and at < len(y):
        count, at = count - (not math.isnan(y[at, 0])), at + 1
    return at


@helper
def _condense_panel(
    t: Floats, y: Floats, has_rule: bool, room: Floats, rule: Floats, times: Floats, out: Floats
) -> None:
    """Its first and last places have readings."""
    middle, scale = _middle_and_scale(t)
    if not has_rule:
        _find_rule(t, y, middle, scale, room, rule)
    m0, m1, m2, m3 = _moments_of_readings(t, y, middle, scale)
    for k in range(NODES):
        shares = rule[k, _SHARES:]
        times[k], out[k, 1] = rule[k, _TIME], rule[k, _ROOT_WEIGHT]
        out[k, 0] = shares[0] * m0 + shares[1] * m1 + shares[2] * m2 + shares[3] * m3


@routine(INTS_IN, MATRIX_IN, CUBE_IN, INT, MATRIX_IN, MATRIX, CUBE, MATRIX, MATRIX, CUBE)
def _condense(
    series: Indices,
    t: Floats,
    y: Floats,
    every: int,
    ends: Floats,
    room: Floats,
    rules: Floats,
    made_for: Floats,
    times: Floats,
    out: Floats,
) -> None:
    """A panel's rule serves the next series too, if that has the same times there. `made_for` says which those are."""
    for i in range(len(series)):
        row, own, shares = series[i] // every, y[series[i]], ends[i if len(ends) > 1 else 0]
        count, taken, end = _count_readings(own), 0, 0
        for panel in range(len(shares)):
            readings = max(int(shares[panel] * count + 0.5) - taken, 0)
            if count == len(own):
                begin, end = end, min(end + readings, count)
            else:
                begin = _after_readings(own, end, 1) - 1 if readings else end
                end = _after_readings(own, begin, readings)
            taken, is_plain = taken + readings, end - begin == readings and y.shape[2] == 1
            made, nodes = made_for[panel], slice(NODES * panel, NODES * (panel + 1))
            has_rule = is_plain and made[0] == row and made[1] == begin and made[2] == end
            made[0], made[1], made[2] = row if is_plain else -1, begin, end
            _condense_panel(
                t[row, begin:end], own[begin:end], has_rule, room, rules[panel], times[i, nodes], out[i, nodes]
            )


def even_ends(panels: int = PANELS) -> Floats:
    """Of panels with equal numbers of readings, for all series."""
    return np.arange(1, panels + 1)[None] / panels


def condensed(block: Block, series: Indices, ends: Floats, log_scale: bool = False) -> Block:
    """A weighted block with a row for each of these series of one species, and NODES points for each panel.

    `ends` has a row for all the series, or one for each: the share of its readings that lie in each panel or before it,
    rising to 1. A panel with fewer than NODES distinct times has only so many nodes, and NaN for the rest.
    """
    t, y, every = block
    if log_scale:
        y = np.concatenate([np.log(y[..., :1]), y[..., 1:]], axis=2)
    panels = ends.shape[1]
    times, out = np.empty((len(series), NODES * panels)), np.empty((len(series), NODES * panels, 2))
    room, rules = np.empty(ROOM), np.empty((panels, NODES, _SHARES + NODES))
    _condense(series, t, y, every, ends, room, rules, np.full((panels, 3), -1.0), times, out)
    if log_scale:
        out[..., 0] = np.exp(out[..., 0])
    return Block(times, out, 1)
