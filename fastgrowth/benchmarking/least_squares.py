"""One series' least-squares problem, in the model's own parameters, for any optimizer."""

import math
import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from ..fitting.chunk import Chunk, Prepared
from ..fitting.methods import Residuals
from ..fitting.pipeline import surveyed
from ..fitting.solution import Solution
from ..models.parameters import Axis
from ..pickling import FORMAT, check_format, public
from ..series.rows import Floats
from .history import History

_LEAST_X0 = 1e-290  # under this, a step towards zero underflows
_LEAST_REFINE = 16.0  # RK4's step is fixed for the whole search, so it is finer than the optimum alone needs
# The solver's own search is too vast for an optimizer that samples it, so the box is drawn in around the data: to so
# many times the first guess or the optimum, and for a positive parameter down to so many times less.
_TIMES_THE_GUESS, _TIMES_THE_OPTIMUM, _TIMES_LESS = 20, 3, 1000


class OutOfBudget(Exception):
    """Raised from inside an optimizer that asks for one evaluation too many."""


def obstacle(solution: Solution) -> str:
    """Why the one series of this fit makes no problem, if it does not."""
    if np.isnan(solution.rss[0]):
        return f"the series has nothing to fit. {solution.message[0]}"
    if solution.plan.parameterization.logged is not None and solution.params["x0"][0] < _LEAST_X0:
        return "at the optimum x0 is too small for a float. Give a later t0, from when the series grows."
    return ""


@dataclass(frozen=True, eq=False)
class LeastSquares:
    """What a problem is, apart from any one optimizer's run on it. Its arrays have the free parameters alone."""

    solution: Solution  # our own fit of the series
    data: Prepared
    residuals: Residuals
    names: tuple[str, ...]
    optimum: Floats
    units: Floats  # each parameter's natural size
    allowed: tuple[Floats, Floats]  # the caller's bounds, or NaN
    every_start: Floats  # with the fixed parameters too

    @classmethod
    def of(cls, solution: Solution) -> LeastSquares:
        if cause := obstacle(solution):
            raise InputError(cause)
        plan, optimum = solution.plan.with_coordinates("public"), solution.estimates.params[:, 0]
        parameterization, rows = plan.parameterization, plan.parameterization.rows
        with np.errstate(all="ignore"):
            data = Chunk.of(solution.data, plan, slice(None)).prepare()
            table = surveyed(plan, data)
            start, low, high = (
                np.ravel(parameterization.public(table, list(table[each])))
                for each in (rows.coordinates, rows.low, rows.high)
            )
        units = np.ravel(
            [np.broadcast_to(parameterization.scale(table, rows, each)[1], 1) for each in parameterization.parameters]
        )
        positive = np.array([each.axis is Axis.LOG for each in parameterization.parameters])
        least, most = _box(start, optimum, units, positive)
        lower, upper = table[rows.lower_bound][:, 0], table[rows.upper_bound][:, 0]
        low = np.where(np.isnan(lower), np.maximum(low, least), lower)
        high = np.where(np.isnan(upper), np.minimum(high, most), upper)
        start = np.clip(start, low, high)

        table[rows.coordinates], table[rows.low], table[rows.high] = start[:, None], low[:, None], high[:, None]
        table[rows.gain], table[rows.refine] = 1.0, max(_LEAST_REFINE, 2 * solution.estimates.refine[0])
        residuals = Residuals(plan.with_coordinates("bare"), table, data.block)
        free = residuals.free
        names = tuple(name for name, is_free in zip(parameterization.names, free, strict=True) if is_free)
        return cls(solution, data, residuals, names, optimum[free], units[free], (lower[free], upper[free]), start)

    def point(self, x: Any) -> Floats:
        point = np.asarray(x, dtype=float)
        if point.shape != (len(self.names),):
            raise InputError(f"x has shape {point.shape}, but must be one number for each of {', '.join(self.names)}.")
        return point


def _box(start: Floats, optimum: Floats, units: Floats, positive: np.ndarray) -> tuple[Floats, Floats]:
    size = np.maximum(abs(start), np.where(positive, 0.0, units))
    most = np.maximum(_TIMES_THE_GUESS * size, _TIMES_THE_OPTIMUM * abs(optimum))
    return np.where(positive, np.maximum(np.minimum(start, optimum) / _TIMES_LESS, 1e-300), -most), most


@public
class Problem:
    """One series' least-squares problem, as `problem` returns it, and as `benchmark` hands it to an optimizer.

    A point `x` is an array of the free parameters.

    Attributes
    ----------
    names : tuple of str
        The free parameters, in their order in `x`.
    start : array
        fastgrowth's first guess, or yours.
    bounds : pair of arrays
        The lower and the upper bounds, all finite.
    evaluations, jacobian_evaluations : int
        The calls so far.

    Examples
    --------
    >>> from scipy.optimize import least_squares
    >>> p = fg.problem(fg.example("yeast"))
    >>> round(p.params(least_squares(p.residuals, p.start, p.jacobian, p.bounds).x)["K"])
    663
    """

    def __init__(
        self,
        definition: LeastSquares,
        start: Floats | None = None,
        budget: float = math.inf,
        seed: int = 0,
        deadline: float = math.inf,
    ) -> None:
        """`deadline` is the seconds that the run may take, from now."""
        self._definition, self._budget, self.names = definition, budget, definition.names
        self.seed, self._deadline, self._began = seed, deadline, time.perf_counter()
        self._improvements: list[tuple[int, float, float]] = []
        self._best: Floats | None = None
        # These are copies, as an optimizer may do as it likes with them.
        self.start = (definition.residuals.start if start is None else start).copy()
        self.bounds = definition.residuals.low.copy(), definition.residuals.high.copy()
        self.evaluations = self.jacobian_evaluations = 0

    def __getstate__(self) -> dict[str, Any]:
        own = {name: getattr(self, name) for name in ("start", "bounds", "evaluations", "jacobian_evaluations")}
        return {"format": FORMAT, "solution": self._definition.solution.state(), "budget": self._budget, "run": own}

    def __setstate__(self, state: dict[str, Any]) -> None:
        solution = Solution.from_state(check_format(state)["solution"])
        Problem.__init__(self, LeastSquares.of(solution), budget=state["budget"])
        vars(self).update(state["run"])

    def _point(self, x: Any) -> Floats:
        point = self._definition.point(x)
        if spent(self) > self._budget or time.perf_counter() - self._began > self._deadline:
            raise OutOfBudget
        return point

    def residuals(self, x: Any) -> Floats:
        """Curve minus data at each reading, by rising time: weighted, and on the chosen scale.

        Parameters
        ----------
        x : array
            The free parameters.

        Returns
        -------
        array

        Examples
        --------
        >>> p = fg.problem(fg.example("yeast"))
        >>> p.residuals(p.start).shape
        (19,)
        """
        self.evaluations += 1
        point = self._point(x)
        values = self._definition.residuals.values(point)
        with np.errstate(all="ignore"):
            rss = float(values @ values)
        if rss < (self._improvements[-1][2] if self._improvements else math.inf) and is_feasible(
            self._definition, point
        ):
            self._improvements.append((spent(self), time.perf_counter() - self._began, rss))
            self._best = point.copy()
        return values

    def jacobian(self, x: Any) -> Floats:
        """The residuals' exact derivatives.

        Parameters
        ----------
        x : array
            The free parameters.

        Returns
        -------
        array
            With a row for each reading and a column for each parameter.

        Examples
        --------
        >>> p = fg.problem(fg.example("yeast"))
        >>> p.jacobian(p.start).shape
        (19, 3)
        """
        self.jacobian_evaluations += 1
        return self._definition.residuals.slopes(self._point(x))

    def cost(self, x: Any) -> float:
        """The residual sum of squares.

        Parameters
        ----------
        x : array
            The free parameters.

        Returns
        -------
        float
            It is inf where the model is undefined.

        Examples
        --------
        >>> round(fg.problem(fg.example("yeast")).cost([0.547, 663.0, 9.135]))
        194
        """
        residuals = self.residuals(x)
        with np.errstate(all="ignore"):
            total = float(residuals @ residuals)
        return math.inf if math.isnan(total) else total

    def gradient(self, x: Any) -> Floats:
        """The exact gradient of `cost`.

        Parameters
        ----------
        x : array
            The free parameters.

        Returns
        -------
        array

        Examples
        --------
        >>> p = fg.problem(fg.example("yeast"))
        >>> p.gradient(p.start).shape
        (3,)
        """
        return 2 * self.residuals(x) @ self.jacobian(x)

    def params(self, x: Any) -> dict[str, float]:
        """Every parameter by name, the fixed ones too.

        Parameters
        ----------
        x : array
            The free parameters.

        Returns
        -------
        dict

        Examples
        --------
        >>> fg.problem(fg.example("yeast"), fixed={"K": 660}).params([0.5, 9.0])
        {'r': 0.5, 'K': 660.0, 'x0': 9.0}
        """
        every = self._definition.every_start.copy()
        every[self._definition.residuals.free] = self._point(x)
        return dict(zip(self._definition.solution.params, every.tolist(), strict=True))

    def __repr__(self) -> str:
        solution = self._definition.solution
        return f"<Problem: {solution.model}({', '.join(self.names)}) on {solution.n_points[0]} points>"


def spent(problem: Problem) -> int:
    """The evaluations so far. A Jacobian counts as one for each parameter."""
    return problem.evaluations + len(problem.names) * problem.jacobian_evaluations


def terms_of(problem: Problem) -> tuple[LeastSquares, float]:
    """Its definition and its budget, for our own optimizers, which run in the kernels and call no Python."""
    return problem._definition, problem._budget  # noqa: SLF001


def history_of(problem: Problem) -> History:
    evaluations, seconds, rss = np.reshape(problem._improvements, (-1, 3)).T  # noqa: SLF001
    return History(evaluations.astype(int), seconds, rss)


def best_point_of(problem: Problem) -> Floats | None:
    """The best feasible point that was evaluated, if any was."""
    return problem._best  # noqa: SLF001


def is_feasible(definition: LeastSquares, x: Any) -> bool:
    """Whether the point is within the law's domain and the caller's bounds."""
    point, (lower, upper) = definition.point(x), definition.allowed
    return bool(np.isfinite(point).all() and not ((point < lower) | (point > upper)).any())


def ran_elsewhere(problem: Problem) -> bool:
    """Whether another process may have evaluated a copy, which this one cannot count."""
    return not spent(problem)
