"""What a fit returns: `Fits`, a column for each figure, and `Fit`, one series of them."""

from __future__ import annotations

import functools
import os
import warnings
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError, unknown
from ..fitting import verdict
from ..fitting.chunk import Chunk
from ..fitting.curves import BLOW_UP, draw
from ..fitting.planning import Plan
from ..fitting.revisit import FittedChunk, covariances, residuals_of
from ..kernels.drivers import Indices, Table
from ..output import tables
from ..series.arrays import is_nested, numbers
from ..series.dataset import Dataset, subset
from ..series.rows import Floats, Rows, Selection, as_floats, chunks
from ..series.workers import Parallelism
from .tabular import Tabular

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..inference.bootstrap.run import Intervals
    from ..inference.derived import Figures
    from ..inference.groups.contrasts import GroupTable
    from ..populations.evidence import Sharing
    from ..populations.joint import Joint

# A pickle has the rows of kernels/layout.py by number. To change those, raise this and migrate in `__setstate__`.
_PICKLE_FORMAT = 1
_DRAWN_AT_ONCE = 1 << 18  # points


def aicc(rss: np.ndarray, n: np.ndarray, free: np.ndarray) -> Floats:
    k = free + 1
    with np.errstate(all="ignore"):
        return np.where(n > k + 1, n * np.log(rss / n) + 2 * k + 2 * k * (k + 1) / (n - k - 1), np.nan)


class Fits(Tabular):
    """Fits of one model to many series. Every figure is an array with an entry for each series."""

    def __init__(
        self,
        data: Dataset,
        plan: Plan,
        kept: Floats,
        running: Parallelism,
        member_of: tuple[Joint, Indices] | None = None,
    ) -> None:
        self._member_of = member_of  # the joint fit, if any, and each series' group in it
        kept.flags.writeable, self._running = False, running
        self.data, self._plan, self._kept, self._rows = data, plan, kept, plan.parameterization.rows

    def __getstate__(self) -> tuple[Any, ...]:
        return _PICKLE_FORMAT, self.data, self._plan, self._kept, self._running, self._member_of

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        if state[0] != _PICKLE_FORMAT:
            raise InputError("these fits were pickled by a later fastgrowth. Upgrade to open them.")
        Fits.__init__(self, *state[1:])

    def __len__(self) -> int:
        return self._kept.shape[1]

    def __iter__(self) -> Iterator[Fit]:
        return (Fit(self, i) for i in range(len(self)))

    def __getitem__(self, key: Any) -> Any:
        """A `Fit` for a position or an id. `Fits` for a slice, a mask or a list of either."""
        if isinstance(key, str):
            for i in np.flatnonzero(self.ids == key):
                return Fit(self, int(i))
            raise KeyError(str(unknown("id", key, self.ids[:1000])))
        if isinstance(key, int | np.integer):
            return Fit(self, range(len(self))[key])
        if isinstance(key, list) and key and all(isinstance(each, str) for each in key):
            key = [self[each]._index for each in key]
        return self._take(np.arange(len(self))[key])

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and name in self.ids

    def _take(self, which: Indices) -> Fits:
        member_of = self._member_of and (self._member_of[0], self._member_of[1][which])
        return Fits(subset(self.data, which), self._plan.select(which), self._kept[:, which], self._running, member_of)

    def _chunk(self, which: Selection) -> FittedChunk:
        return FittedChunk(Chunk.of(self.data, self._plan, which), self._kept[:, which])

    def _by_name(self, rows: range) -> dict[str, Floats]:
        return {name: self._kept[row] for name, row in zip(self._plan.parameterization.names, rows, strict=True)}

    @property
    def model(self) -> str:
        return self._plan.parameterization.model.name

    @property
    def ids(self) -> np.ndarray:
        return self.data.ids

    @property
    def params(self) -> dict[str, Floats]:
        return self._by_name(self._rows.params)

    @property
    def stderr(self) -> dict[str, Floats]:
        return self._by_name(self._rows.stderr)

    @property
    def rss(self) -> Floats:
        return self._kept[self._rows.rss]

    @property
    def t0(self) -> Floats:
        return self._kept[self._rows.origin]

    @functools.cached_property
    def n_points(self) -> Indices:
        return self._kept[self._rows.points].astype(np.int64)

    @functools.cached_property
    def r2(self) -> Floats:
        with np.errstate(all="ignore"):
            return np.where(self._kept[self._rows.tss] > 0, 1 - self.rss / self._kept[self._rows.tss], np.nan)

    @functools.cached_property
    def aicc(self) -> Floats:
        return aicc(self.rss, self.n_points, self._free) if self._plan.loss == "squared" else np.full(len(self), np.nan)

    @property
    def _is_free(self) -> np.ndarray:
        """For each parameter, whether each series has fitted it."""
        wishes, ends = self._plan.wishes, zip(self._rows.lower_bound, self._rows.upper_bound, strict=True)
        return np.array([np.broadcast_to(wishes.get(a, np.nan) != wishes.get(b, np.nan), len(self)) for a, b in ends])

    @property
    def _free(self) -> Floats:
        """How many parameters each series has fitted. A shared one is divided among the series of its group."""
        free = self._is_free.sum(axis=0, dtype=float)
        if self._member_of:
            joint, group = self._member_of
            free -= len(self._plan.shared) * (1 - 1 / np.maximum(joint.sizes[group], 1))
        return free

    @property
    def _freedom(self) -> Floats:
        """The degrees of freedom on which each series' noise is known."""
        if not self._member_of:
            return self.n_points - self._free
        joint, group = self._member_of
        return (joint.pool.points - joint.pool.free)[group]

    @property
    def _codes(self) -> Indices:
        return self._kept[self._rows.verdict].astype(np.int64)

    @functools.cached_property
    def status(self) -> np.ndarray:
        return np.array(verdict.STATUS_OF, dtype=object)[self._codes % verdict.POOR_SHAPE]

    @functools.cached_property
    def message(self) -> np.ndarray:
        """A sentence or two on each series. Series with the same finding share one string."""
        findings, which = np.unique(self._codes + 1j * self._kept[self._rows.undetermined], return_inverse=True)
        texts = [verdict.message(self._plan.parameterization, int(each.real), int(each.imag)) for each in findings]
        messages, readings = np.array(texts, dtype=object)[which], self._plan.readings
        if self._member_of:
            messages[self._member_of[1] < 0] += " It was left out of the joint fit."
        for count in np.unique(self.n_set_aside[self.n_set_aside > 0]):
            causes = ["at or under zero"] * readings.log_scale + ["with no sigma"] * readings.weighted
            messages[self.n_set_aside == count] += f" Set aside {count} reading(s) {' or '.join(causes)}."
        return messages

    @functools.cached_property
    def poor_shape(self) -> np.ndarray:
        """Whether the residuals have a strong pattern, as from a second phase of growth or a decline."""
        return self._codes & verdict.POOR_SHAPE > 0

    @functools.cached_property
    def n_set_aside(self) -> Indices:
        """Readings left out because they have no logarithm, or no sigma."""
        return self._kept[self._rows.set_aside].astype(np.int64)

    @functools.cached_property
    def loss_scale(self) -> Floats:
        """The residual at which a robust loss bends, which SciPy calls f_scale."""
        with np.errstate(all="ignore"):
            bends = self._kept[self._rows.loss_scale]
            return np.where((bends > 0) & ~np.isnan(self.rss), bends / self._kept[self._rows.gain], np.nan)

    @functools.cached_property
    def _figures(self) -> Figures:
        from ..inference.derived import derive

        return derive(self)

    @property
    def derived(self) -> dict[str, Floats]:
        """Growth figures read off each curve, worked out on first use. docs/figures.md defines them."""
        return dict(self._figures.values)

    @property
    def derived_stderr(self) -> dict[str, Floats]:
        return dict(self._figures.errors)

    @property
    def derived_reason(self) -> dict[str, np.ndarray]:
        """Why a figure is NaN, and "" where it is not."""
        return dict(self._figures.reasons)

    def _table(self, which: Selection) -> Table:
        """Enough of a table to draw these series' curves."""
        kept = self._kept[:, which]
        table = Table(self._rows, np.arange(kept.shape[1]))
        table[range(self._rows.result_height)] = kept
        table[self._rows.coordinates][:, np.isnan(table[self._rows.rss])] = np.nan
        return table

    def _draw(self, times: Rows) -> tuple[Rows, np.ndarray]:
        """The curves, with any baseline, at a row of times for each series; and which could not be drawn."""
        rows, ragged = self._rows, times.edges is not None
        shape = times.values.shape if ragged else (len(self), times.values.shape[1])
        sizes, failed = np.empty((*shape, rows.species)), np.zeros(len(self), bool)
        for which in chunks(times, 4096, _DRAWN_AT_ONCE):
            table, t = self._table(which), as_floats(times.block(which))
            drawn = draw(self._plan.parameterization, table, t) + table[rows.subtracted].T[:, None]
            unfitted = np.isnan(table[rows.rss])
            drawn[unfitted] = np.nan
            failed[which] = ~unfitted & (np.isnan(drawn).any(axis=2) & np.isfinite(t)).any(axis=1)
            Rows(sizes, len(self), times.edges).place(which, drawn)
        return Rows(sizes[..., 0] if rows.species == 1 else sizes, len(self), times.edges), failed

    def predict(self, t: Any) -> Any:
        """Each series' curve at the times `t`: one time, a row for all series, or a row or a list for each."""
        if isinstance(t, Rows) or (is_nested(t) and len({len(row) for row in t}) > 1):
            times, scalar = t if isinstance(t, Rows) else Rows.join([as_floats(numbers("t", row)) for row in t]), False
        else:
            array = numbers("t", t)
            times, scalar = Rows(np.atleast_2d(array), len(array) if array.ndim > 1 else len(self)), array.ndim == 0
        if times.count != len(self) or times.values.ndim > 2:
            raise InputError(f"t must be one row of times, or a row for each of the {len(self)} series.")
        sizes, failed = self._draw(times)
        if failed.any():
            named = ", ".join(self.ids[failed][:5])
            warnings.warn(f"{failed.sum()} series ({named}) have NaN predictions: {self._why_undrawn}", stacklevel=2)
        return sizes.values[:, 0] if scalar else sizes.plain()

    @property
    def _why_undrawn(self) -> str:
        return ("a time is negative, or " if self._plan.parameterization.model.from_time_zero else "") + BLOW_UP

    def site_index(self, base_age: float) -> Floats:
        """Each curve's height at the base age."""
        if np.ndim(base_age):
            raise InputError("base_age must be one number. For several ages, use predict.")
        return self.predict(base_age)

    def _joint(self, what: str) -> Joint:
        if self._member_of is None:
            raise InputError(f"{what} needs a fit with shared parameters. Give fit shared=.")
        return self._member_of[0]

    @functools.cached_property
    def sharing(self) -> Sharing:
        """Whether sharing is justified: AICc and an F test against the separate fits, for each group."""
        from ..populations.evidence import weigh

        return weigh(self._joint("sharing"))

    def new_series(self, t: Any, y: Any = None, *, group: Any = None, baseline: Any = None) -> Any:
        """The curve of a new series, such as a tree measured once, with the shared parameters as they were found.

        `t` and `y` are one measurement, or anything that `fit` takes. If parameters are shared within groups, `group`
        is the label of one, or a label for each new series. `baseline` is subtracted in place of the fit's own.
        """
        from ..populations.joint import fit_newcomers

        fits, single = fit_newcomers(self._joint("new_series"), t, y, group, baseline)
        return Fit(fits, 0) if single else fits

    def residuals(self) -> Any:
        """Data minus curve, in the shape of the data, and as fitted: weighted, and on the chosen scale."""
        return residuals_of(self).plain()

    def plot(
        self,
        kind: str = "auto",
        *,
        by: str | None = None,
        names: str | Sequence[str] | None = None,
        intervals: Intervals | None = None,
    ) -> Figure:
        """A matplotlib figure of the fits.

        kind: "grid" for small multiples, "plate" to lay them out by well, "auto" for whichever suits, or "parameters".
        by, names: for "parameters", a grouping column, and the parameters or growth figures to show.
        intervals: what `bootstrap` returned, to draw in place of the delta method's bands and intervals.
        """
        from ..output.plots import plot_fits

        return plot_fits(self, kind, by, names, intervals)

    def report(
        self, path: str | os.PathLike[str], *, intervals: Intervals | None = None, tables: Sequence[GroupTable] = ()
    ) -> None:
        """Save one HTML file that shows the fits and how they were made, and works offline. `tables` are any summaries
        and contrasts to show with them."""
        from ..output.page import write_report

        write_report(self, path, intervals, tables=tables)

    def _columns(self, derived: bool) -> tables.Columns:
        return tables.columns(self, derived)

    def __repr__(self) -> str:
        return tables.of_many(self)


def _scalar(name: str) -> Any:
    def get(fit: Fit) -> Any:
        value = getattr(fit._fits, name)[fit._index]
        return value.item() if isinstance(value, np.generic) else value

    return property(get)


def _scalars(name: str, kind: type = float) -> Any:
    return property(lambda fit: {key: kind(column[0]) for key, column in getattr(fit._alone, name).items()})


class Fit(Tabular):
    """The fit of one series: the names of `Fits`, holding scalars."""

    def __init__(self, fits: Fits, index: int) -> None:
        self._fits, self._index = fits, index

    params: dict[str, float] = _scalars("params")
    stderr: dict[str, float] = _scalars("stderr")
    derived: dict[str, float] = _scalars("derived")
    derived_stderr: dict[str, float] = _scalars("derived_stderr")
    derived_reason: dict[str, str] = _scalars("derived_reason", str)
    poor_shape: bool = _scalar("poor_shape")
    n_set_aside: int = _scalar("n_set_aside")
    loss_scale: float = _scalar("loss_scale")
    rss: float = _scalar("rss")
    aicc: float = _scalar("aicc")
    r2: float = _scalar("r2")
    t0: float = _scalar("t0")
    n_points: int = _scalar("n_points")
    status: str = _scalar("status")
    message: str = _scalar("message")
    id: str = _scalar("ids")
    ids: str = _scalar("ids")

    @property
    def model(self) -> str:
        return self._fits.model

    @functools.cached_property
    def _alone(self) -> Fits:
        return self._fits if len(self._fits) == 1 else self._fits._take(np.array([self._index]))

    @functools.cached_property
    def cov(self) -> Floats:
        """The covariance of the parameters, in the order of `params`."""
        return covariances(self._alone)[0]

    def predict(self, t: Any) -> Any:
        """The curve at the times `t`, in their shape."""
        times = numbers("t", t)
        sizes, failed = self._alone._draw(Rows(times.reshape(1, -1), 1))
        if failed[0]:
            raise InputError(f"cannot predict at these times: {self._alone._why_undrawn}")
        return sizes[0].reshape(times.shape + sizes[0].shape[1:])[()]

    def site_index(self, base_age: float) -> float:
        return self._alone.site_index(base_age)[0]

    def residuals(self) -> Floats:
        return self._alone.residuals()[0]

    def plot(self, *, intervals: Intervals | None = None) -> Figure:
        """A matplotlib figure of the data, curve, band and residuals. The band is the bootstrap's, if that is given."""
        from ..output.plots import plot_fit

        return plot_fit(self, intervals)

    def _columns(self, derived: bool) -> tables.Columns:
        return self._alone._columns(derived)

    def __repr__(self) -> str:
        return tables.of_one(self._alone[0])
