"""What a fit returns: `Fits`, a column for each figure, and `Fit`, one series of them."""

import os
import warnings
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, overload

import numpy as np
lazy from matplotlib.figure import Figure

from ..cautions.found import cautions_of, doubted_figures, messages_of
from ..errors import InputError
from ..figures.curves import band_at, curves_of
from ..figures.derived import figures_of
from ..fitting.diameters import check_suits
from ..fitting.revisit import covariances
from ..fitting.solution import Solution
from ..intervals.bootstrap.run import check_level
from ..intervals.submodels import submodels
from ..output import tables
from ..output.advice import advice_on, as_text
from ..output.batch import Batch
from ..pickling import FORMAT, check_format, public
from ..series.arrays import is_nested, numbers
from ..series.dataset import Dataset
from ..series.rows import Floats, Indices, Rows, as_floats
from .face import Face, position_of, scalar
from .findings import Findings, Sharing, summaries_of
from .intervals import Intervals, intervals_of
from .kinds import solution_from
from .population import Population
lazy from ..experiments.site_curves import site_curves
lazy from ..output.page import write_report
lazy from ..output.plots import plot_fit, plot_fits
lazy from .profile_limits import ProfileLimits
lazy from .saved import is_table, predict_table, save_model
lazy from .site_curves import SiteCurves

_MOST_NAMED = 5  # series, in a warning

_MEANINGS = {
    "ids": "The name of the series.",
    "params": "The estimates, by parameter name.",
    "stderr": "The standard errors of the estimates, by parameter name.",
    "status": "'ok', or a word for what is wrong. `message` says what to do about it.",
    "message": "What was found, in a sentence or two, and what to do about it.",
    "poor_shape": "Whether the residuals have a strong pattern, as from a second phase of growth or a decline.",
    "cautions": "For each reason to doubt an answer, by name, whether it holds. docs/cautions.md explains them.",
    "rss": "The residual sum of squares, weighted and on the chosen scale. For Poisson counts, the deviance.",
    "r2": "The share of the readings' variation that the curve explains.",
    "aicc": "Akaike's criterion, corrected for few readings. Lower is better. NaN for a robust loss or the spline.",
    "t0": "The time at which the size is x0, and from which a lag counts.",
    "n_points": "How many readings were fitted.",
    "n_set_aside": "How many readings were left out: those with no logarithm or no sigma, and the spline's outliers.",
    "loss_scale": "The residual at which a robust loss bends, which SciPy calls f_scale.",
    "dispersion": "With noise='poisson', a count's variance over its mean: 1, or more if they scatter more. Else NaN.",
    "derived": "Growth figures read off the curve, by name, worked out on first use. docs/figures.md defines them.",
    "derived_stderr": "The standard errors of the growth figures.",
    "derived_reason": "Why a growth figure is NaN or, beside a number, why to doubt it. Otherwise ''.",
}
_OF_FIGURES = {"derived": "values", "derived_stderr": "errors"}


def _read(solution: Solution, name: str) -> Any:
    if name in _OF_FIGURES:
        return dict(getattr(figures_of(solution), _OF_FIGURES[name]))
    if name == "derived_reason":
        return dict(doubted_figures(solution).reasons)
    if name == "cautions":
        return dict(cautions_of(solution))
    return messages_of(solution) if name == "message" else getattr(solution, name)


def _column(name: str) -> Any:
    def get(self: Fits) -> Any:
        return _read(self._record, name)

    return property(get, doc=_MEANINGS[name])


def _entry(name: str) -> Any:
    def get(self: Fit) -> Any:
        return scalar(_read(self._batch, name)[self._index])

    return property(get, doc=_MEANINGS[name])


def _entries(name: str) -> Any:
    def get(self: Fit) -> dict[str, Any]:
        return {key: scalar(column[0]) for key, column in _read(self._record, name).items()}

    return property(get, doc=_MEANINGS[name])


@public
class Fits(Face[Solution]):
    """Fits of one model to many series, as `fit` returns them. Every figure is an array with an entry for each series.

    ``fits[3]`` or ``fits["A1"]`` is the `Fit` of one series. A slice, a mask or a list gives `Fits` again.

    Examples
    --------
    >>> fits = fg.fit(fg.example("yeast"))
    >>> fits.params["K"].round().tolist(), fits.status.tolist()
    ([663.0], ['ok'])
    """

    def __init__(self, solution: Solution) -> None:
        self._record = solution

    ids: np.ndarray = _column("ids")
    params: dict[str, Floats] = _column("params")
    stderr: dict[str, Floats] = _column("stderr")
    status: np.ndarray = _column("status")
    message: np.ndarray = _column("message")
    poor_shape: np.ndarray = _column("poor_shape")
    cautions: dict[str, np.ndarray] = _column("cautions")
    rss: Floats = _column("rss")
    r2: Floats = _column("r2")
    aicc: Floats = _column("aicc")
    t0: Floats = _column("t0")
    n_points: Indices = _column("n_points")
    n_set_aside: Indices = _column("n_set_aside")
    loss_scale: Floats = _column("loss_scale")
    dispersion: Floats = _column("dispersion")
    derived: dict[str, Floats] = _column("derived")
    derived_stderr: dict[str, Floats] = _column("derived_stderr")
    derived_reason: dict[str, np.ndarray] = _column("derived_reason")

    @property
    def advice(self) -> str:
        """A text to print: what holds for much of the batch, what to try next, and which series to look at."""
        return as_text(advice_on(Batch(self._record)))

    @property
    def model(self) -> str:
        """The name of the model."""
        return self._record.model

    @property
    def data(self) -> Dataset:
        """The series that were fitted."""
        return self._record.data

    @data.setter
    def data(self, data: Dataset) -> None:
        self._record.data = data

    def __getstate__(self) -> dict[str, Any]:
        return {"format": FORMAT, "solution": self._record.state()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._record = solution_from(check_format(state)["solution"])

    def __len__(self) -> int:
        return len(self._record)

    def __iter__(self) -> Iterator[Fit]:
        return (Fit(self._record, i) for i in range(len(self)))

    @overload
    def __getitem__(self, key: int | np.integer | str) -> Fit: ...
    @overload
    def __getitem__(self, key: slice | list[Any] | np.ndarray) -> Fits: ...
    def __getitem__(self, key: Any) -> Fit | Fits:
        if isinstance(key, int | np.integer | str):
            return Fit(self._record, position_of(key, self._record))
        if isinstance(key, list) and key and all(isinstance(each, str) for each in key):
            key = [position_of(each, self._record) for each in key]
        return Fits(self._record.take(np.arange(len(self))[key]))

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and name in self.ids

    def predict(self, t: Any, **options: Any) -> Any:
        """Each series' curve, with any baseline. Or a table's rows with their predictions, as from a saved model.

        Parameters
        ----------
        t : float, array, list of arrays, or table
            One time, a row of times for all series, or a row for each. Or a path, a dict of columns, or a frame that
            has the column of times.
        **options : optional
            For a table, those of `SavedModel.predict`.

        Returns
        -------
        array, list of arrays, or Predictions
            The sizes, with a row for each series, and a last axis if there are several species.

        Examples
        --------
        >>> fg.fit(fg.example("yeast")).predict([5, 10]).round().tolist()
        [[117.0, 509.0]]
        """
        if is_table(t, self._record, options):
            return predict_table(self._record, t, options)
        times, is_one_time = _rows_of_times(t, len(self))
        sizes, failed = curves_of(self._record).predict(times)
        if failed.any():
            named, why = ", ".join(self.ids[failed][:_MOST_NAMED]), curves_of(self._record).why_not_drawn
            warnings.warn(f"{failed.sum()} series ({named}) have NaN predictions: {why}", stacklevel=2)
        return sizes.values[:, 0] if is_one_time else sizes.plain()

    def site_index(self, base_age: float) -> Floats:
        """Each curve's height at a base age, by which foresters rank sites.

        Parameters
        ----------
        base_age : float
            In the unit of the times.

        Returns
        -------
        array
            A height for each series.

        Examples
        --------
        >>> fg.fit(fg.example("platycladus"), "gompertz").site_index(50).shape
        (3,)
        """
        check_suits(self._record.plan.model, {"base_age": base_age})
        if np.ndim(base_age):
            raise InputError("base_age must be one number. For several ages, use predict.")
        return self.predict(base_age)

    def site_curves(self, base_age: float | None = None, classes: Any = None, *, ages: Any = None) -> SiteCurves:
        """Of a shared or mixed fit: for each class of site, the curve that has that height at the base age.

        Parameters
        ----------
        base_age : float
            By default that of the fit.
        classes : list of float
            The site indices. By default, round numbers that cover the series'.
        ages : list of float
            At which to give the heights. By default, round numbers up to the oldest reading.

        Returns
        -------
        SiteCurves
            A table with a row for each class and age. It has a `plot`.

        Examples
        --------
        >>> fits = fg.fit(fg.example("stand"), "chapman_richards", shared=("k", "p"))
        >>> fits.site_curves(50, [15, 20], ages=[50]).height.round(6).tolist()
        [15.0, 20.0]
        """
        return SiteCurves(site_curves(self._record, base_age, classes, ages))

    def residuals(self) -> Any:
        """Data minus curve, as fitted: weighted, and on the chosen scale. For Poisson counts, over √curve.

        Returns
        -------
        array or list of arrays
            In the shape of the data, with NaN where a reading was not used.

        Examples
        --------
        >>> fg.fit(fg.example("yeast")).residuals().shape
        (1, 19)
        """
        return curves_of(self._record).residuals().plain()

    @cached_property
    def phases(self) -> Findings:
        """Of the spline: a table with a row for each phase of growth, with its start, end, greatest rates and gain."""
        return Findings(tables.phase_summary(self._record))

    @cached_property
    def population(self) -> Population:
        """With random or covariates: the fixed effects, any spread between series, the noise and the likelihood."""
        return Population(self._record.fitted_population())

    @property
    def deviations(self) -> dict[str, Floats]:
        """Of a mixed model: each series' most probable deviation from the population, by random parameter."""
        return self._record.deviations

    @property
    def submodels(self) -> Findings:
        """With covariates: the fit again with each subset of them, with its AIC and its test against this fit."""
        return Findings(submodels(self._record))

    @cached_property
    def sharing(self) -> Sharing:
        """Whether sharing is justified: AICc and an F test against the separate fits, for each group."""
        summary = self._record.sharing
        summary.label_types = {name: x for name, x in self._record.data.label_types.items() if name in summary.groups}
        return Sharing(summary, single=not summary.groups)

    def new_series(
        self, t: Any, y: Any = None, *, group: Any = None, baseline: Any = None, covariates: Any = None
    ) -> Any:
        """The curve of a new series, such as a tree measured once, from the shared parameters or the population.

        Parameters
        ----------
        t, y : float or array
            One measurement, or anything that `fit` takes. In a mixed model, two empty lists give a typical series.
        group : str or list of str
            If parameters are shared within groups: the label of one, or a label for each new series.
        baseline : float or array
            What to subtract, in place of the fit's own baseline.
        covariates : dict
            If a mixed model has any, as in ``{'site': 2}``: one value, or one for each new series. A `Dataset`'s own
            columns will do.

        Returns
        -------
        Fit or Fits
            As `fit` would return.

        Examples
        --------
        >>> ages = np.arange(10, 101, 10)
        >>> heights = fg.simulate("chapman_richards", ages, {"K": [25, 30, 35], "k": 0.03, "p": 1.5})
        >>> fits = fg.fit(ages, heights, "chapman_richards", shared=["k", "p"])
        >>> round(fits.new_series(40, 16.0).site_index(100).item(), 1)
        25.4
        """
        return fitted(*self._record.new_series(t, y, group, baseline, covariates))

    def band(self, t: Any, *, prediction: bool = False, level: float = 0.95) -> tuple[Floats, Floats]:
        """The interval of each curve at some times, from the standard errors. `bootstrap` has a band that assumes less.

        Parameters
        ----------
        t : float or array
            One time, or one row of times for all series.
        prediction : bool
            Whether to give the interval of a new reading, which adds the noise.
        level : float
            The share of such intervals that should hold the truth.

        Returns
        -------
        low, high : array
            With a row for each series, and a last axis if there are several species.

        Examples
        --------
        >>> low, high = fg.fit(fg.example("yeast")).band([5, 10])
        >>> low.shape, bool(low[0, 1] < 509 < high[0, 1])
        ((1, 2), True)
        """
        check_level(level)
        times, species = as_floats(numbers("t", t)), self._record.species
        if times.ndim > 1:
            raise InputError(f"t must be one row of times, not of shape {times.shape}.")
        ends = band_at(self._record, times.ravel(), level, prediction)
        low, high = ends.reshape(2, len(self), *times.shape, *([species] if species > 1 else []))
        return low, high

    def plot(
        self,
        kind: str = "auto",
        *,
        by: str | None = None,
        names: str | Sequence[str] | None = None,
        intervals: Intervals | ProfileLimits | None = None,
        log: bool | None = None,
    ) -> Figure:
        """A picture of the fits.

        Parameters
        ----------
        kind : str
            'grid' for a small panel a series, 'plate' to lay them out by well, 'auto' for whichever suits,
            'parameters' for the estimates with their intervals, or 'population' for a mixed model's curve,
            deviations and residuals. That is what suits a mixed model, unless `intervals` are given.
        by : str
            For 'parameters', a grouping column by which to arrange the series.
        names : str or list of str
            For 'parameters', the parameters or growth figures to show.
        intervals : Intervals or ProfileLimits
            What `bootstrap` or `profile` returned, to draw in place of what comes from the standard errors.
        log : bool
            Whether to draw the size less the baseline on a log axis, with the tangent that gives `max_specific_rate`
            and `log_lag`. By default, yes for the spline.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> fg.fit(fg.example("yeast")).plot().savefig("fits.png")
        """
        return plot_fits(self._record, kind, by, names, intervals_of(intervals), log)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Save the model, without the readings, as plain JSON. `load` opens it to predict.

        Parameters
        ----------
        path : str or path
            Where to write it. It must end in .json.

        Examples
        --------
        >>> fg.fit(fg.example("yeast")).save("model.json")
        """
        save_model(self._record, path)

    def report(
        self,
        path: str | os.PathLike[str],
        *,
        intervals: Intervals | ProfileLimits | None = None,
        tables: Sequence[Findings] = (),
    ) -> None:
        """Save one HTML file that shows the fits and how they were made, and works offline.

        Parameters
        ----------
        path : str or path
            Where to write it. It must end in .html.
        intervals : Intervals or ProfileLimits
            What `bootstrap` or `profile` returned for these fits.
        tables : list
            Results of `summarise`, `contrast`, `dose_response` or `screen`, to show with the fits.

        Examples
        --------
        >>> fg.fit(fg.example("yeast")).report("report.html")
        """
        write_report(self._record, path, intervals_of(intervals), summaries=summaries_of(tables))

    def _as_batch(self) -> Batch:
        return Batch(self._record)

    def _columns(self, derived: bool) -> tables.Columns:
        return tables.columns(self._record, derived)

    def __repr__(self) -> str:
        return tables.of_many(self._record)


def _rows_of_times(t: Any, count: int) -> tuple[Rows, bool]:
    """A row of times for each of `count` series, and whether `t` was one number."""
    is_one_time = False
    if isinstance(t, Rows):
        times = t
    elif is_nested(t) and len({len(row) for row in t}) > 1:
        times = Rows.join([as_floats(numbers("t", row)) for row in t])
    else:
        array = numbers("t", t)
        times, is_one_time = Rows(np.atleast_2d(array), len(array) if array.ndim > 1 else count), array.ndim == 0
    if times.count != count or times.values.ndim > 2:
        raise InputError(f"t must be one row of times, or a row for each of the {count} series.")
    return times, is_one_time


@public
class Fit(Face[Solution]):
    """The fit of one series. It has the names of `Fits`, and they hold single numbers.

    Examples
    --------
    >>> fit = fg.fit(fg.example("yeast"))[0]
    >>> round(fit.params["K"]), fit.status
    (663, 'ok')
    """

    def __init__(self, batch: Solution, index: int, position: int | None = None) -> None:
        # It is a view, so that looping over a million fits copies nothing. A pickle has its own series alone, and
        # keeps its position in the batch, which seeds its resamples.
        self._batch, self._index, self._position = batch, index, index if position is None else position

    @cached_property
    def _record(self) -> Solution:  # type: ignore[override]
        return self._batch if len(self._batch) == 1 else self._batch.take(np.array([self._index]))

    id: str = _entry("ids")
    ids: str = _entry("ids")
    params: dict[str, float] = _entries("params")
    stderr: dict[str, float] = _entries("stderr")
    status: str = _entry("status")
    message: str = _entry("message")
    poor_shape: bool = _entry("poor_shape")
    cautions: dict[str, bool] = _entries("cautions")
    rss: float = _entry("rss")
    r2: float = _entry("r2")
    aicc: float = _entry("aicc")
    t0: float = _entry("t0")
    n_points: int = _entry("n_points")
    n_set_aside: int = _entry("n_set_aside")
    loss_scale: float = _entry("loss_scale")
    dispersion: float = _entry("dispersion")
    derived: dict[str, float] = _entries("derived")
    derived_stderr: dict[str, float] = _entries("derived_stderr")
    derived_reason: dict[str, str] = _entries("derived_reason")

    @property
    def model(self) -> str:
        """The name of the model."""
        return self._batch.model

    @cached_property
    def phases(self) -> Findings:
        """Of the spline: a table with a row for each phase of growth, with its start, end, greatest rates and gain."""
        return Findings(tables.phase_summary(self._record))

    @cached_property
    def cov(self) -> Floats:
        """The covariance of the parameters, in the order of `params`."""
        return covariances(self._record)[0] if self.params else np.empty((0, 0))

    def __getstate__(self) -> dict[str, Any]:
        return {"format": FORMAT, "solution": self._record.state(), "position": self._position}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Fit.__init__(self, solution_from(check_format(state)["solution"]), 0, state["position"])

    def predict(self, t: Any, **options: Any) -> Any:
        """The curve, with any baseline. Or a table's rows with their predictions, as `Fits.predict` gives them.

        Parameters
        ----------
        t : float, array or table
            The times.
        **options : optional
            For a table, those of `SavedModel.predict`.

        Returns
        -------
        float, array or Predictions
            The sizes, in the shape of `t`, with a last axis if there are several species.

        Examples
        --------
        >>> round(fg.fit(fg.example("yeast"))[0].predict(10))
        509
        """
        if is_table(t, self._record, options):
            return predict_table(self._record, t, options)
        times = numbers("t", t)
        sizes, failed = curves_of(self._record).predict(Rows(times.reshape(1, -1), 1))
        if failed[0]:
            raise InputError(
                f"cannot predict at these {self._record.plan.model.against}s: {curves_of(self._record).why_not_drawn}"
            )
        return sizes[0].reshape(times.shape + sizes[0].shape[1:])[()]

    def site_index(self, base_age: float) -> float:
        """The curve's height at a base age, by which foresters rank sites.

        Parameters
        ----------
        base_age : float
            In the unit of the times.

        Returns
        -------
        float

        Examples
        --------
        >>> fit = fg.fit(fg.example("platycladus"), "gompertz")[0]
        >>> bool(fit.site_index(50) == fit.predict(50))
        True
        """
        return Fits(self._record).site_index(base_age)[0]

    def band(self, t: Any, *, prediction: bool = False, level: float = 0.95) -> tuple[Any, Any]:
        """The interval of the curve at some times, from the standard errors.

        Parameters
        ----------
        t : float or array
            One time, or a row of times.
        prediction : bool
            Whether to give the interval of a new reading, which adds the noise.
        level : float
            The share of such intervals that should hold the truth.

        Returns
        -------
        low, high : float or array
            In the shape of `t`, with a last axis if there are several species.

        Examples
        --------
        >>> low, high = fg.fit(fg.example("yeast"))[0].band(10, prediction=True)
        >>> bool(low < 509 < high)
        True
        """
        low, high = Fits(self._record).band(t, prediction=prediction, level=level)
        return low[0], high[0]

    def residuals(self) -> Floats:
        """Data minus curve, as fitted: weighted, and on the chosen scale. For Poisson counts, over √curve.

        Returns
        -------
        array
            In the shape of the readings, with NaN where one was not used.

        Examples
        --------
        >>> fg.fit(fg.example("yeast"))[0].residuals().shape
        (19,)
        """
        return curves_of(self._record).residuals().plain()[0]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Save the model, without the readings, as plain JSON. `load` opens it to predict.

        Parameters
        ----------
        path : str or path
            Where to write it. It must end in .json.

        Examples
        --------
        >>> fg.fit(fg.example("yeast"))[0].save("model.json")
        """
        save_model(self._record, path)

    def plot(self, *, intervals: Intervals | ProfileLimits | None = None, log: bool | None = None) -> Figure:
        """A picture of the readings, the curve, its band and the residuals.

        Parameters
        ----------
        intervals : Intervals or ProfileLimits
            What `bootstrap` or `profile` returned, to draw its band in place of that from the standard errors.
        log : bool
            Whether to draw the size less the baseline on a log axis, with the tangent that gives `max_specific_rate`
            and `log_lag`, and under it the specific rate over time. By default, yes for the spline.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> fg.fit(fg.example("yeast"))[0].plot().savefig("fit.png")
        """
        return plot_fit(self._record, intervals_of(intervals), log)

    def _as_batch(self) -> Batch:
        return Batch(self._record)

    def _columns(self, derived: bool) -> tables.Columns:
        return tables.columns(self._record, derived)

    def __repr__(self) -> str:
        return tables.of_one(self._record)


def fitted(solution: Solution, single: bool) -> Any:
    """The face for a record: a `Fit` if the caller gave one series, and otherwise `Fits`."""
    return Fit(solution, 0) if single else Fits(solution)


def positions_of(fits: Fits | Fit) -> Indices:
    """Each series' position in the batch that it was fitted in."""
    return np.array([fits._position]) if isinstance(fits, Fit) else np.arange(len(fits))  # noqa: SLF001
