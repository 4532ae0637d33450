"""Where the search begins, how large a step is, and how far it may go. None of this is asked of the caller."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...errors import InputError
from ...fitting.batch import fit_all
from ...fitting.prediction import curve_table
from ...fitting.solution import Solution
from ...fitting.verdict import POOR_SHAPE, Verdict
from ...kernels.drivers import Floats, Indices, Table
from ...models.parameters import Unit
from ...series.dataset import Dataset
from ...series.rows import Rows
from ...survey.noise import SD_PER_MEDIAN
from ..membership import Members
from ..newcomers import without_single_series
from .design import Term
from .gaps import checked_gaps
from .likelihood import Likelihood, rows_for
from .links import LinkedLaw
from .plots import numbered_plots
from .search import Bounds

SAMPLE = 256  # series are enough to find the right hill on. The rest only sharpen its top.
_SAMPLE_PLOTS = 64  # at the least, if there are so many
_POOLED_READINGS = 2000  # are enough for one curve through all the series
# In reaches. A start needs some spread, or the search could not leave zero.
_LEAST_SPREAD, _USUAL_SPREAD = 0.03, 0.3
_USUAL_NOISE, _LEAST_NOISE = 0.03, 1e-7  # of a typical series' size. Under the least, rounding would be the noise.
_MOST_POWER = 5.0  # either way. Real noise has a power between about -1/2 and 2.
# Serial noise's range runs from where the nearest readings have a correlation of a millionth, to where the first and
# last of a typical series have one of 0.999. It starts at the usual gap.
_LEAST_RANGE, _MOST_RANGE = 1 / np.log(1e6), 1000.0
_NEAREST = 0.05  # the quantile of the gaps that speaks for the nearest readings
# A domain's end is at infinity on a link. So the search stops this near it, and starts no nearer than that, in the
# parameter's unit.
_NEAREST_END, _NEAREST_START = 1e-8, 0.02


class Starts:
    """Made from a sample of the members, and from their separate fits."""

    def __init__(self, members: Members, separate: Solution) -> None:
        self._members, self._law, self._rows = members, LinkedLaw.of(members.plan), rows_for(members.plan)
        self.sample = _sample_of(members)
        self._alone = separate.take(self.sample)
        self.typical = Table(members.rows, np.arange(1))
        own = members.rows
        for row in (own.origin, own.first, own.span, own.gain, *own.sizes):
            self.typical[row] = np.median(members.row(row)[self.sample])
        self._sound = np.isin(self._alone.codes % POOR_SHAPE, (Verdict.OK, Verdict.AT_LIMIT))
        self._separate_values = self._linked(self._alone)[:, self._sound]
        self._pooled_values = self._through_all_readings()
        self.short_gap = np.nan
        if self._rows.has_serial:
            self.short_gap, self._usual_gap = _short_and_usual(checked_gaps(members, separate.data.ids))

    @property
    def reference(self) -> float:
        """A size in the middle of the readings, about which the noise's size and its power are nearly unrelated."""
        return 0.5 * float(self.typical[self._members.rows.sizes[0]][0])

    @property
    def units(self) -> dict[str, float]:
        return {name: self._unit(k) for name, k in zip(self._law.names, self._law.free, strict=True)}

    @property
    def scales(self) -> dict[str, float]:
        own = self._members.rows
        rows = {"origin": own.origin, "first": own.first, "span": own.span, "size": own.sizes[0], "gain": own.gain}
        return {name: float(self.typical[row][0]) for name, row in rows.items()}

    def _unit(self, k: int) -> float:
        parameterization = self._members.plan.parameterization
        _, unit = parameterization.scale(self.typical, parameterization.rows, parameterization.parameters[k])
        return float(np.ravel(unit)[0])

    def _linked(self, fits: Solution) -> Floats:
        table = curve_table(fits, slice(None))
        return self._from_logs(fits.plan.parameterization.logs(table, list(table[table.rows.coordinates])))

    def _from_logs(self, logs: Sequence[Floats]) -> Floats:
        """On the links, and away from any limit at the end of a domain."""
        logs = list(logs)
        for k in self._law.free:
            parameter = self._law.unscaled.parameters[k]
            (low, high), room = parameter.domain, _NEAREST_START * self._unit(k)
            if k != self._law.unscaled.logged and parameter.limits[0] and parameter.search[0] <= low + _NEAREST_END:
                room = min(room, _NEAREST_START * (high - low))
                logs[k] = np.clip(logs[k], low + room, high - room)
        values = np.array(self._law.coordinates(logs))
        return np.where(np.isfinite(values), values, np.nan)

    def _through_all_readings(self) -> Floats:
        """The parameters of one curve through the sample's readings or, failing that, the median of its guesses."""
        data, subtracted = self._alone.data, self._alone.estimates.subtracted[0]
        t = np.concatenate([data.t[i] for i in range(len(data))])
        y = np.concatenate([np.ravel(data.y[i]) - subtracted[i] for i in range(len(data))])
        kept = np.argsort(t, kind="stable")[:: -(-len(t) // _POOLED_READINGS)]
        plan = without_single_series(self._alone.plan)
        plan = replace(plan, readings=replace(plan.readings, weighted=False))
        plan = plan.but(t0=self.typical[self._members.rows.origin][0], min_growth=None, method="lm", starts="auto")
        if plan.baseline is not None:
            plan = plan.but(baseline=None)
        pooled = fit_all(Dataset(Rows(t[None, kept], 1), Rows(y[None, kept], 1)), plan, self._alone.parallelism)
        values = self._linked(pooled)[:, 0]
        return self._guessed() if np.isnan(values).any() else values

    def _guessed(self) -> Floats:
        members, parameterization = self._members, self._members.plan.parameterization
        logs = np.empty((members.rows.count, len(members.group)))
        for chunk in members.chunks:
            logs[:, chunk.which] = parameterization.logs(chunk.table, list(chunk.table[members.rows.coordinates]))
        return np.nan_to_num(_medians(self._from_logs(list(logs[:, self.sample]))))

    @property
    def reach(self) -> Floats:
        """A large step of each thing that a series is given. On a logarithm it is 1."""
        means = [self._reach(place) for place in range(len(self._law.free))]
        return np.array([*means, *[1.0] * len(self._rows.noise), *(means[k] for k, _ in self._rows.root_places)])

    def _reach(self, place: int) -> float:
        k = self._law.free[place]
        if not self._law.links[place].is_identity:
            return 1.0
        if self._law.unscaled.parameters[k].unit is not Unit.NONE:
            return self._unit(k)
        sizes = abs(np.append(self._separate_values[place], self._pooled_values[place]))
        return float(np.nanmedian(sizes)) or 1.0

    def __iter__(self) -> Iterator[Floats]:
        """What a typical series might be given, the most promising first."""
        usual_noise = _USUAL_NOISE / self.typical[self._members.rows.gain][0]
        noise = np.nan_to_num(_medians(self._alone.estimates.noise[None, self._sound])[0], nan=usual_noise)
        spread = _USUAL_SPREAD * self.reach[: len(self._law.free)]
        from_pooled = self._given(self._pooled_values, spread, max(noise, usual_noise))
        centre = _medians(self._separate_values)
        if np.isnan(centre).any():
            yield from_pooled
            yield self._given(self._guessed(), spread, usual_noise)
            return
        scatter = SD_PER_MEDIAN * _medians(abs(self._separate_values - centre[:, None]))
        yield self._given(centre, np.maximum(scatter, spread * (_LEAST_SPREAD / _USUAL_SPREAD)), noise)
        yield from_pooled

    def _given(self, means: Floats, spreads: Floats, noise: float) -> Floats:
        rows = self._rows
        root = [spreads[k] if k == rows.random[j] else 0.0 for k, j in rows.root_places]
        power, log_range = [0.0] * rows.has_power, [np.log(self._usual_gap)] if rows.has_serial else []
        return np.array([*means, np.log(noise), *power, *log_range, *root])

    def bounds(self, likelihood: Likelihood) -> Bounds:
        """The caller's, or else the usual range of search. They hold for parameters that have no covariates."""
        terms = list(likelihood.terms)
        low, high = np.full((2, likelihood.size), [[-np.inf], [np.inf]])
        for place, name in enumerate(self._law.names):
            if not any(term.parameter == name and term.column for term in terms):
                low[terms.index(Term(name))], high[terms.index(Term(name))] = self._range(place)
        low[len(terms)] = np.log(_LEAST_NOISE / self.typical[self._members.rows.gain][0])
        if self._rows.has_power:
            low[len(terms) + 1], high[len(terms) + 1] = -_MOST_POWER, _MOST_POWER
        if self._rows.has_serial:
            span, last = self.typical[self._members.rows.span][0], len(terms) + len(self._rows.noise) - 1
            low[last], high[last] = np.log([_LEAST_RANGE * self.short_gap, _MOST_RANGE * max(span, self._usual_gap)])
        return Bounds(low, high)

    def _range(self, place: int) -> Floats:
        k, link = self._law.free[place], self._law.links[place]
        parameter, unit = self._law.unscaled.parameters[k], self._unit(k)
        usual = link.linked(unit * np.array(parameter.search))
        if k == self._law.unscaled.logged or parameter.unit is Unit.MOMENT:
            usual = np.array([-np.inf, np.inf])
        elif parameter.reaches[0] and not np.isfinite(usual[0]):
            usual[0] = link.linked(link.low + unit * _NEAREST_END)
        usual = np.where(np.isnan(usual), [-np.inf, np.inf], usual)
        low, high = link.linked(np.array(self._members.plan.constraints.get(parameter.name, (np.nan, np.nan))))
        return np.array(
            [np.fmin(usual[0], high) if np.isnan(low) else low, np.fmax(usual[1], low) if np.isnan(high) else high]
        )


def _short_and_usual(gaps: Floats) -> Floats:
    if not gaps.size:
        raise InputError("serial ties a series' readings together, but no series has more than one. Leave out serial.")
    return np.quantile(gaps, [_NEAREST, 0.5])


def _sample_of(members: Members) -> Indices:
    """Where there are plots it has several series of each, or it could not tell the two spreads apart."""
    included = np.flatnonzero(members.included)
    if len(included) <= SAMPLE or not members.plan.nested:
        return _evenly(included, SAMPLE)
    labels, plot = numbered_plots(members.plan.plot_labels, members.included)
    chosen = _evenly(np.arange(len(labels)), max(_SAMPLE_PLOTS, SAMPLE * len(labels) // len(included)))
    each = max(SAMPLE // len(chosen), 2)
    return np.sort(np.concatenate([_evenly(np.flatnonzero(plot == k), each) for k in chosen]))


def _evenly(items: Indices, most: int) -> Indices:
    return items[np.linspace(0, len(items) - 1, min(len(items), most)).astype(int)]


def _medians(values: Floats) -> Floats:
    """Of each row, without its NaNs."""
    known = [row[~np.isnan(row)] for row in values]
    return np.array([np.median(row) if row.size else np.nan for row in known])
