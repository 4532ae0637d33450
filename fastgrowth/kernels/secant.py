"""The curvature that Gauss-Newton leaves out, learnt from the steps already taken.

The cost's Hessian is J'J plus a term in the residuals. Real data differ from every law by far more than their noise,
so that term is large, and without it each step covers only a fixed share of the way. It is estimated from how the
gradient changed over the last steps, by the sized update of NL2SOL (Dennis, Gay and Welsch, ACM Trans. Math. Softw. 7,
1981).
"""

from dataclasses import replace

from .descent import Quadratic
from .lanes import Frame
from .linalg import Factors, Matrix, dot, lower_triangle, symmetric, times
from .maths import Number, any_of, is_finite, total, where
from .rows import Layout
from .stopping import Trial

_FAR = 0.2  # a step that gains this share of the cost has changed the residuals too much to tell of their term
_LEAST_CURVATURE = 0.05  # of Gauss-Newton's, in each pivot: a flatter model would step too far


def corrected(frame: Frame, rows: Layout, old: Quadratic, new: Quadratic, trial: Trial) -> Quadratic:
    """The Gauss-Newton model `new` with the residuals' term added. Unless a step from `old` was accepted, or the search
    is resumed, what was known of that term is forgotten."""
    known = frame.read(rows.residual_term)
    term = _updated(symmetric(known, rows.count), old, new)
    learns = trial.accepted & ~trial.new & (new.cost > (1.0 - _FAR) * old.cost) & is_finite(total(term))
    for row, before, after in zip(rows.residual_term, known, term, strict=True):
        frame[row] = where(learns, after, where(trial.resumed, before, 0.0))

    term = symmetric(frame.read(rows.residual_term), rows.count)
    plain, whole = (Factors(matrix, new.active).pivots for matrix in (new.hessian, _sum(new.hessian, term, 1.0)))
    too_flat = any_of(
        ~active & (pivot < _LEAST_CURVATURE * usual)
        for active, pivot, usual in zip(new.active, whole, plain, strict=True)
    )
    return replace(new, hessian=_sum(new.hessian, term, where(too_flat, 0.0, 1.0)))


def _sum(matrix: Matrix, other: Matrix, share: Number) -> Matrix:
    return [[a + share * b for a, b in zip(*pair, strict=True)] for pair in zip(matrix, other, strict=True)]


def _difference(a: list[Number], b: list[Number]) -> list[Number]:
    return [x - y for x, y in zip(a, b, strict=True)]


def _updated(term: Matrix, old: Quadratic, new: Quadratic) -> list[Number]:
    """The lower triangle of the matrix nearest to `term` that accounts for the change in the gradient."""
    step, change = _difference(new.point, old.point), _difference(new.gradient, old.gradient)
    before, after = times(old.hessian, step), times(new.hessian, step)
    unexplained = _difference(change, [0.5 * (a + b) for a, b in zip(before, after, strict=True)])

    # The residuals shrink on the way to the optimum, so a term that was too large is first scaled down.
    predicted = times(term, step)
    ratio = abs(dot(step, unexplained) / dot(step, predicted))
    size = where(ratio < 1.0, ratio, 1.0)
    miss = _difference(unexplained, [size * x for x in predicted])

    # "Nearest" is measured by the cost's own curvature, or by J'J where that is the greater: it is always positive.
    steeper = dot(change, step) > dot(after, step)
    metric = [where(steeper, own, plain) for own, plain in zip(change, after, strict=True)]
    inverse, along = 1.0 / dot(metric, step), dot(miss, step)
    unit = [x * inverse for x in metric]
    return [
        size * term[i][j] + miss[i] * unit[j] + unit[i] * miss[j] - along * unit[i] * unit[j]
        for i, j in lower_triangle(len(step))
    ]
