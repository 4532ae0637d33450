"""One optimizer's run on a least-squares problem: its evaluations are counted, limited and recorded."""

import math
import mmap
import os
import threading
import time
import uuid
import weakref
from collections.abc import Callable
from typing import Any

import numpy as np

from ..errors import InputError
from ..fitting.solution import Solution
from ..pickling import FORMAT, check_format, public
from ..series.rows import Floats
from .history import History, Record
from .least_squares import LeastSquares

ELSEWHERE = "it evaluated the problem in other processes, where evaluations go uncounted. Use benchmark's n_jobs."
_IN_A_RUN = weakref.WeakValueDictionary[str, "Problem"]()  # by which a copy finds the problem that counts for it


class OutOfBudget(Exception):
    """Raised from inside an optimizer that asks for one evaluation too many, or too late."""


@public
class Problem:
    """One series' least-squares problem, as `problem` returns it, and as `benchmark` hands it to an optimizer.

    A point `x` is an array of the free parameters, or of the `coordinates` that were asked for. A matrix with a point
    in each row gives an answer for each, far sooner than a loop, and counts as so many calls.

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
    budget : int
        The most evaluations allowed, where a Jacobian counts as one for each parameter.
    seed : int
        For an optimizer's random numbers. Each repeat has its own.
    t, y : array
        The readings by rising time, less any known baseline. A missing one is NaN.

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
        self._definition, self.budget, self.names, self.seed = definition, budget, definition.names, seed
        # These are copies, as an optimizer may do as it likes with them.
        self.start = (definition.residuals.start if start is None else start).copy()
        self.bounds = definition.residuals.low.copy(), definition.residuals.high.copy()
        block, species = definition.data.block, definition.offered.table.rows.species
        self.t, self.y = block.t[0].copy(), block.y[0, :, 0 if species == 1 else slice(species)].copy()
        self.evaluations = self.jacobian_evaluations = 0
        self._spent = 0  # what is scored, since an optimizer may reset those two
        self._budget, self._size = budget, len(self.names)
        self._record, self._lock = Record(definition.allows), threading.Lock()
        self._process: int | None = os.getpid()
        self._ran_elsewhere = mmap.mmap(-1, 1)  # a flag that forked processes share
        self._run_id = uuid.uuid4().hex if budget < math.inf else None
        self._deadline, self._began = deadline, time.perf_counter()

    def __getstate__(self) -> dict[str, Any]:
        if self._run_id:
            _IN_A_RUN.setdefault(self._run_id, self)
        definition, left = self._definition, self._deadline - (time.perf_counter() - self._began)
        own = {name: getattr(self, name) for name in ("start", "bounds", "evaluations", "jacobian_evaluations", "seed")}
        terms = {"budget": self._budget, "deadline": left, "coordinates": definition.coordinates}
        return {"format": FORMAT, "solution": definition.solution.state(), "run": own, "run_id": self._run_id, **terms}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Every evaluation of a run must count. So a copy shares the state of its original, or else makes none."""
        run_id = check_format(state).get("run_id")
        if original := _IN_A_RUN.get(run_id or ""):
            self.__dict__ = vars(original)
            return
        definition = LeastSquares.of(Solution.from_state(state["solution"]), state.get("coordinates"))
        Problem.__init__(self, definition, budget=state["budget"], deadline=state.get("deadline", math.inf))
        vars(self).update(state["run"])
        self._spent = self.evaluations + self._size * self.jacobian_evaluations
        if run_id:
            self._process, self._run_id = None, run_id

    def _evaluate(
        self,
        x: Any,
        function: Callable[[Floats], Floats],
        rss_of: Callable[[Floats], Floats] | None,
        jacobians: int = 0,
    ) -> Floats:
        """Count, evaluate and record a point or a population. `rss_of` reads each one's RSS off what was found."""
        x = np.asarray(x, dtype=float, order="C")
        is_population = x.ndim == 2 and x.shape[1] == self._size
        points = x if is_population else self._definition.point(x)[None]
        if os.getpid() != self._process:
            self._ran_elsewhere[0] = 1
            if self._run_id:
                raise InputError(ELSEWHERE)
        values = 0 if rss_of is None else 1
        asked, price = len(points), values + jacobians * self._size
        with self._lock:
            if time.perf_counter() - self._began > self._deadline:
                raise OutOfBudget
            before = self._spent
            if refused := before + asked * price > self._budget:
                points = points[: max(int((self._budget - before) // price), 0)]
                asked = len(points) + 1  # the first that is refused shows that the budget was overrun
            self._spent += asked * price
            self.evaluations += asked * values
            self.jacobian_evaluations += asked * jacobians
            found = function(points)
            if rss_of is not None:
                self._note(points, rss_of(found), before, price)
        if refused:
            raise OutOfBudget
        return found if is_population else found[0]

    def _note(self, points: Floats, rss: Floats, before: int, price: int) -> None:
        """One point has a shorter way, since NumPy's calls would cost several times what its evaluation does."""
        is_single = len(points) == 1
        if is_single and not rss.item() < self._record.rss:
            return
        seconds = time.perf_counter() - self._began
        if is_single and self._definition.encloses(points[0]):
            self._record.add_feasible(points[0], rss.item(), before + price, seconds)
        else:
            self._record.add(points, rss, before, price, seconds)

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
        return self._evaluate(x, self._definition.residuals.residuals, _sums_of_squares)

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
        flat = self._evaluate(x, self._definition.residuals.jacobians, None, jacobians=1)
        return flat.reshape(*flat.shape[:-1], self._definition.residuals.seen.sum(), len(self.names))

    def cost(self, x: Any) -> Any:
        """The residual sum of squares.

        Parameters
        ----------
        x : array
            The free parameters.

        Returns
        -------
        float or array
            It is inf where the model is undefined.

        Examples
        --------
        >>> round(fg.problem(fg.example("yeast")).cost([0.547, 663.0, 9.135]))
        194
        """
        found = self._evaluate(x, self._definition.residuals.costs, _first_column)
        if found.ndim == 2:
            return np.fmin(found[:, 0], math.inf)
        rss = found.item()
        return math.inf if math.isnan(rss) else rss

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
        return 2 * self._evaluate(x, self._definition.residuals.sums, _first_column, jacobians=1)[..., 1:]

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
        every = self._definition.offered.parameters(self._definition.point(x))
        return dict(zip(self._definition.solution.params, every.tolist(), strict=True))

    def __repr__(self) -> str:
        solution = self._definition.solution
        return f"<Problem: {solution.model}({', '.join(self.names)}) on {solution.n_points[0]} points>"


def _first_column(found: Floats) -> Floats:
    return found[:, 0]


def _sums_of_squares(residuals: Floats) -> Floats:
    return np.einsum("ij,ij->i", residuals, residuals)


def spent(problem: Problem) -> int:
    """The evaluations so far. A Jacobian counts as one for each parameter."""
    return problem._spent  # noqa: SLF001


def terms_of(problem: Problem) -> tuple[LeastSquares, float]:
    """Its definition and its budget, for our own optimizers, which run in the kernels and call no Python."""
    return problem._definition, problem._budget  # noqa: SLF001


def credit(problem: Problem, trail: Floats, values: int, jacobians: int, began: float) -> None:
    """Count and record a search that has run in the kernels since `began`. Each of its passes ended at a point of the
    trail, and took so many values and Jacobians, and an equal share of the time."""
    seconds = np.linspace(began, time.perf_counter(), len(trail) + 1)[1:] - problem._began  # noqa: SLF001
    definition, budget = terms_of(problem)
    before, price = spent(problem), values + jacobians * len(problem.names)
    afforded = np.ascontiguousarray(trail[before + price * np.arange(1, len(trail) + 1) <= budget])
    problem._record.add(afforded, definition.residuals.costs(afforded)[:, 0], before, price, seconds)  # noqa: SLF001
    passes = min(len(trail), len(afforded) + 1)
    problem._spent += price * passes  # noqa: SLF001
    problem.evaluations += values * passes
    problem.jacobian_evaluations += jacobians * passes


def history_of(problem: Problem) -> History:
    return problem._record.history()  # noqa: SLF001


def best_point_of(problem: Problem) -> Floats | None:
    """The best feasible point that was evaluated, if any was."""
    return problem._record.point  # noqa: SLF001


def ran_elsewhere(problem: Problem) -> bool:
    """Whether a forked process tried to evaluate it, which cannot be counted."""
    return bool(problem._ran_elsewhere[0])  # noqa: SLF001
