"""`Intervals`: what `fastgrowth.bootstrap` returns."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from ..errors import InputError, unknown
from ..intervals.bootstrap.run import Bootstrap
from ..intervals.likelihood import LikelihoodLimits
from ..output import tables
from ..output.batch import AnyIntervals, Batch
from ..pickling import FORMAT, check_format, public
from ..series.arrays import numbers
from ..series.rows import Floats, as_floats
from ..summary import Summary
from .face import Face, record_of, scalar
from .findings import Findings
from .kinds import kind_of, solution_from
from .population import Population
lazy from ..intervals.quantities.quantity import Quantity
lazy from ..intervals.quantities.table import columns_of


class Ends(Mapping[str, Any]):
    """One end of each interval, by name. Those of the growth figures are worked out when one is first asked for."""

    def __init__(self, names: tuple[str, ...], end_of: Callable[[str], Any]) -> None:
        self._names, self._end_of = names, end_of

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __getitem__(self, name: str) -> Any:
        if name not in self:
            raise KeyError(str(unknown("name", name, self)))
        return self._end_of(name)

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)

    def __repr__(self) -> str:
        return f"<limits of {', '.join(self)}>"


@public
class Intervals(Face[Bootstrap]):
    """Confidence intervals for each parameter and growth figure, as `bootstrap` returns them.

    Each holds an array with an entry for each series or, if they are of a `Fit`, a single number.

    Attributes
    ----------
    n, kind, level, seed, method
        As they were given to `bootstrap`.

    Examples
    --------
    >>> intervals = fg.bootstrap(fg.fit(fg.example("yeast"))[0])
    >>> intervals.lower["K"] < 663 < intervals.upper["K"]
    True
    """

    def __init__(self, bootstrap: Bootstrap, single: bool) -> None:
        self._record, self._single = bootstrap, single
        self.n, self.kind, self.level, self.seed, self.method = bootstrap.settings

    def __getstate__(self) -> dict[str, Any]:
        return {"format": FORMAT, "single": self._single, "bootstrap": self._record.state()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        own = check_format(state)["bootstrap"]
        solution = solution_from(own["solution"])
        Intervals.__init__(self, kind_of(solution).bootstrap.from_state(own, solution), state["single"])

    def _shaped(self, values: np.ndarray) -> Any:
        """A copy, since tables and reports are made from the record's own."""
        own = values.copy()
        return scalar(own[0]) if self._single else own

    def _ends(self, side: int) -> Ends:
        return Ends(self._record.names(derived=True), lambda name: self._shaped(self._record.ends(name)[:, side]))

    @property
    def lower(self) -> Mapping[str, Any]:
        """The lower end of each interval, by the name of a parameter or a growth figure."""
        return self._ends(0)

    @property
    def upper(self) -> Mapping[str, Any]:
        """The upper end of each interval, by the name of a parameter or a growth figure."""
        return self._ends(1)

    @property
    def kinds(self) -> Any:
        """The kind of resampling that each series got, which `kind='auto'` chooses. It is '' where there is no fit."""
        return self._shaped(self._record.kinds)

    @property
    def failed(self) -> Any:
        """How many refits failed."""
        return self._shaped(self._record.failed)

    @property
    def message(self) -> Any:
        """Which intervals have no end, and why. It is '' where there is nothing to say."""
        return self._shaped(self._record.messages(derived=False))

    @property
    def population(self) -> Population:
        """Of a mixed model: its population, with errors and intervals from the resamples of whole series."""
        return Population(self._record.solution.fitted_population(), self.level, self._record.shared_draws)

    def band(self, t: Any, *, prediction: bool = False) -> tuple[Floats, Floats]:
        """The interval of the curve at each of some times.

        Parameters
        ----------
        t : float or array
            One time, or one row of times for all series.
        prediction : bool
            Whether to give the interval of a new reading, which adds the noise.

        Returns
        -------
        low, high : array
            With a row for each series, and a last axis if there are several species.

        Examples
        --------
        >>> low, high = fg.bootstrap(fg.fit(fg.example("yeast"))).band([5, 10, 15])
        >>> low.shape, bool((low < high).all())
        ((1, 3), True)
        """
        times = as_floats(numbers("t", t))
        if times.ndim > 1:
            raise InputError(f"t must be one row of times, not of shape {times.shape}.")
        ends, species = self._record.band(times.ravel(), prediction), self._record.solution.species
        ends = ends.reshape(len(ends), *times.shape, *([species] if species > 1 else []), 2)
        return self._shaped(ends[..., 0]), self._shaped(ends[..., 1])

    def of(self, function: Callable[..., Any] | str) -> Findings:
        """The interval of any function of the parameters and growth figures, by the same method as their own.

        Parameters
        ----------
        function : callable or str
            Its arguments are named after parameters or growth figures, and any with a default keeps that. It gets
            arrays, and must treat each entry by itself. Text is a formula, such as 'log(K / x0) / r'.

        Returns
        -------
        table
            With `estimate`, `stderr`, `lower`, `upper` and `message` for each series, as attributes and as columns.

        Examples
        --------
        >>> own = fg.bootstrap(fg.fit(fg.example("yeast"))[0]).of(lambda K, x0: np.log2(K / x0))
        >>> own.lower < 6.2 < own.upper
        True
        """
        quantity, bootstrap = Quantity.of(function), self._record
        columns = columns_of(quantity, bootstrap.solution, bootstrap)
        title = f"{quantity.text}, with {self.level * 100:g}% {bootstrap.description}"
        labels = tables.labelled(bootstrap.solution.data, {})
        return Findings(Summary(title, labels, columns, label_types=self._label_types()), self._single)

    def draws(self, *, derived: bool = False) -> dict[str, Floats]:
        """What every refit found. For an interval use `of`, since percentiles of these are too narrow on few points.

        Parameters
        ----------
        derived : bool
            Whether to add the growth figures. The spline has nothing else, and always gives them.

        Returns
        -------
        dict of arrays
            By name, with a row of `n` values for each series. A failed refit is NaN.

        Examples
        --------
        >>> fg.bootstrap(fg.fit(fg.example("yeast")), n=99).draws()["K"].shape
        (1, 99)
        """
        return {name: self._shaped(values) for name, values in self._record.draws(derived).items()}

    def _as_batch(self) -> Batch:
        return Batch(self._record.solution, self._record)

    def _columns(self, derived: bool) -> tables.Columns:
        return tables.interval_columns(self._record, derived)

    def __repr__(self) -> str:
        return tables.of_intervals(self._record)


def intervals_of(intervals: Face[Any] | None) -> AnyIntervals | None:
    if intervals is None:
        return None
    record = record_of(intervals) if isinstance(intervals, Face) else None
    if not isinstance(record, Bootstrap | LikelihoodLimits):
        raise InputError(
            f"intervals must be what fg.bootstrap returned, or fg.profile, not {type(intervals).__name__}."
        )
    return record
