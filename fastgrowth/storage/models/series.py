"""`SavedSeries`: the curve of each series that was fitted, with its uncertainty and without its readings."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from ...figures import bands
from ...figures.scatter import scatter_factor
from ...fitting.curves import draw
from ...fitting.estimates import Estimates
from ...fitting.planning import Plan
from ...fitting.prediction import curve_table
from ...fitting.revisit import FittedChunk, coordinate_covariance, slopes_of
from ...fitting.solution import Solution
from ...fitting.verdict import STATUS_OF
from ...kernels.jet import value_of, variables
from ...series.dataset import Dataset
from ...series.rows import Floats, Indices, Selection, as_floats, chunks
from ...series.workers import Parallelism
from . import plain
from .plain import Plain

_SERIES_AT_ONCE, _POINTS_AT_ONCE = 4096, 1 << 18  # to bound the memory
_MIXERS = (0xBF58476D1CE4E5B9, 0x94D049BB133111EB)  # SplitMix64's (Steele, Lea and Flood, OOPSLA 2014)


@dataclass(eq=False)
class SavedSeries(Solution):
    """Its coordinates are the public parameters, so a curve and its band follow from what the file shows."""

    kind: ClassVar[str] = "saved"

    covariance: Floats  # (series, parameters, parameters)
    df: Floats
    noise_per_size: Floats  # the noise is hypot(noise, noise_per_size × size) × size^power
    baseline: Floats  # what was subtracted from the readings, with any blanks
    standing: np.ndarray  # the status of each
    digests: np.ndarray  # of its readings
    power: float = 0.0
    in_population: bool = False

    def take(self, which: Indices) -> Self:
        own = {name: x[which] for name, x in vars(self).items() if name in _COLUMNS}
        return replace(super().take(which), **own)

    @property
    def interval_df(self) -> Floats:
        return self.df

    @property
    def errors_are_factors(self) -> bool:
        return super().errors_are_factors or (self.in_population and not self.may_be_negative)

    def noise_at(self, sizes: Floats, which: Selection = slice(None)) -> Floats:
        even, growing = self.estimates.noise[which, None], self.noise_per_size[which, None]
        return np.hypot(even, growing * sizes) * abs(sizes) ** self.power

    @np.errstate(all="ignore")
    def with_band(self, times: Floats, level: float, prediction: bool) -> Floats:
        """As `Curves.with_band`, by the delta method."""
        drawn = draw(self.plan.parameterization, curve_table(self, slice(None)), times, slopes=True)[:, :, 0]
        is_fixed = np.diagonal(self.covariance, axis1=1, axis2=2) == 0
        curve, slopes = drawn[..., 0], np.where(is_fixed[:, None], 0.0, drawn[..., 1:])
        errors = np.sqrt(np.maximum(np.einsum("sti,sij,stj->st", slopes, self.covariance, slopes), 0.0))
        ends = bands.around(self, slice(None), curve, errors, level)
        if prediction:
            ends = bands.with_noise(self, slice(None), curve, ends, level)
        return np.stack([curve, *ends], axis=1)


_COLUMNS = ("covariance", "df", "noise_per_size", "baseline", "standing", "digests")


def estimate_names(plan: Plan) -> list[str]:
    """As in the table of results, an x0 that can be too small for a float goes by its logarithm."""
    law = plan.parameterization
    return [f"log_{name}" if k == law.logged else name for k, name in enumerate(law.names)]


@np.errstate(all="ignore")
def digests_of(data: Dataset) -> np.ndarray:
    """A word for each series' readings, whatever their order, by which to know them again. Single precision forgives
    a trip through text."""
    totals = np.zeros(len(data), np.uint64)
    for which in chunks(data.y, _SERIES_AT_ONCE, _POINTS_AT_ONCE):
        pairs = np.stack(np.broadcast_arrays(as_floats(data.t.block(which)), as_floats(data.y.block(which))), axis=2)
        bits = np.ascontiguousarray(pairs + 0.0, "<f4").view("<u8")[..., 0]
        for mixer in _MIXERS:
            bits = (bits ^ (bits >> 31)) * np.uint64(mixer)
        totals[which] = (bits ^ (bits >> 31)).sum(axis=1, where=np.isfinite(pairs).all(axis=2))
    return np.array([f"{total:016x}" for total in totals.tolist()], object)


@np.errstate(all="ignore")
def series_to_plain(solution: Solution) -> dict[str, list[Any]]:
    """As columns."""
    count, names = len(solution), estimate_names(solution.plan)
    values, covariance = np.empty((count, len(names))), np.empty((count, len(names), len(names)))
    noise = np.empty((2, count))
    for which in chunks(solution.data.y, _SERIES_AT_ONCE, _POINTS_AT_ONCE):
        values[which], covariance[which] = _estimates(solution, which)
        noise[:, which] = _noise(solution, which)
    values[np.isnan(solution.rss)] = covariance[np.isnan(solution.rss)] = np.nan

    columns = {
        "status": solution.status.tolist(),
        "estimates": [dict(zip(names, row, strict=True)) for row in plain.listed(values)],
        "covariance": plain.listed(covariance),
        "noise": plain.listed(noise[0]),
        "df": plain.listed(solution.interval_df),
        "t0": plain.listed(solution.t0),
        "times": plain.listed(np.transpose(solution.times_fitted)),
        "readings": solution.n_points.tolist(),
        "digest": digests_of(solution.data).tolist(),
    }
    for name, column in (("noise_per_size", noise[1]), ("baseline", subtracted_from(solution))):
        if np.nan_to_num(column).any():
            columns[name] = plain.listed(column)
    return columns


def subtracted_from(solution: Solution) -> Floats:
    data = solution.data
    blanks = 0.0 if data.blanks is None or data.blank_levels is None else np.nan_to_num(data.blank_levels)
    return solution.estimates.subtracted[0] + blanks


def _estimates(solution: Solution, which: Selection) -> tuple[Floats, Floats]:
    table = FittedChunk.of(solution, which).restore()[0]
    logs = solution.plan.parameterization.logs(table, variables(list(table[table.rows.coordinates])))
    slopes = slopes_of(logs, table)
    covariance = slopes @ coordinate_covariance(table) @ slopes.mT
    covariance[~plain.are_covariances(covariance)] = np.nan  # as where the readings leave a parameter wholly open
    return np.transpose([np.broadcast_to(value_of(x), table.count) for x in logs]), (covariance + covariance.mT) / 2


def _noise(solution: Solution, which: Selection) -> tuple[Floats, Floats]:
    """Its even part, and the part that goes with the size, which is read off at a typical size."""
    size = solution.estimates.sizes[0, which]
    sizes = np.column_stack([np.zeros(len(size)), size])
    growing = 1.0 if solution.plan.readings.counts else scatter_factor(solution, which, sizes)
    factors = np.broadcast_to(growing, sizes.shape).T
    noise = (solution.noise_at(np.ones((len(size), 1)), which) * bands.typical_sigma(solution, which))[:, 0]
    return noise * factors[0], noise * np.sqrt(np.maximum(factors[1] ** 2 - factors[0] ** 2, 0.0)) / size


def series_from(entries: Sequence[Plain], data: Dataset, plan: Plan) -> SavedSeries:
    count, names, rows = len(entries), estimate_names(plan), plan.parameterization.rows

    def column(name: str, *shape: int, usual: Any = ...) -> Floats:
        given = [each[name] if usual is ... else each.get(name, usual) for each in entries]
        return plain.numbers(f"each series' {name}", given, count, *shape)

    given = [plain.in_order("each series' estimates", each["estimates"], names) for each in entries]
    values = plain.numbers("each series' estimates", given, count, len(names)).T
    _check_domains(plan, values)
    results = np.zeros((rows.result_height, count))
    first, last = column("times", 2).T
    results[rows.coordinates], results[rows.rss] = values, np.where(np.isnan(values).any(axis=0), np.nan, 0.0)
    results[rows.origin], results[rows.first], results[rows.span] = column("t0"), first, last - first
    results[rows.noise] = plain.at_least("a series' noise", column("noise"), 0.0)
    results[rows.points] = plain.finite("each series' readings", column("readings"), count, least=0)

    standing = np.array([plain.text("a status", each["status"]) for each in entries], object)
    if strangers := set(standing) - set(STATUS_OF):
        raise ValueError(f"{min(strangers)!r} is no status")
    matrices = [each["covariance"] for each in entries]
    return SavedSeries(
        data,
        plan.with_coordinates("logged"),
        Estimates.from_rows(results, rows),
        Parallelism(None, None),
        covariance=plain.covariances("each series' covariance", matrices, count, len(names), len(names)),
        df=column("df"),
        noise_per_size=column("noise_per_size", usual=0.0),
        baseline=column("baseline", usual=0.0),
        standing=standing,
        digests=np.array([plain.text("a digest", each["digest"]) for each in entries], object),
    )


def _check_domains(plan: Plan, values: Floats) -> None:
    law = plan.parameterization
    for k, (parameter, column) in enumerate(zip(law.parameters, values, strict=True)):
        low, high = parameter.domain
        if k != law.logged and ((column < low) | (column > high)).any():
            raise ValueError(f"a series has {parameter.name} outside {low:g} to {high:g}")
