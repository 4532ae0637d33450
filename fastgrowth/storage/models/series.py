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
from ...fitting.revisit import FittedChunk, error_roots, slopes_of
from ...fitting.solution import Solution
from ...fitting.verdict import STATUS_OF
from ...kernels.jet import value_of, variables
from ...series.dataset import Dataset
from ...series.rows import Floats, Indices, Selection, as_floats, chunks
from ...series.workers import Parallelism
from . import plain
from .plain import Plain

_SERIES_AT_ONCE, _POINTS_AT_ONCE = 4096, 1 << 18  # to bound the memory
_NARROW = 1e-8  # an eigenvalue of the correlations, under which they hold fewer than half its digits
_MIXERS = (0xBF58476D1CE4E5B9, 0x94D049BB133111EB)  # SplitMix64's (Steele, Lea and Flood, OOPSLA 2014)


@dataclass(eq=False)
class SavedSeries(Solution):
    """Its coordinates are the public parameters, so a curve and its band follow from what the file shows."""

    kind: ClassVar[str] = "saved"

    roots: Floats  # (series, parameters, parameters): R, where R R' is the covariance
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
        is_fixed = (self.roots == 0).all(axis=2)
        curve, slopes = drawn[..., 0], np.where(is_fixed[:, None], 0.0, drawn[..., 1:])
        errors = np.linalg.norm(np.einsum("sti,sij->stj", slopes, self.roots), axis=2)
        ends = bands.around(self, slice(None), curve, errors, level)
        if prediction:
            ends = bands.with_noise(self, slice(None), curve, ends, level)
        return np.stack([curve, *ends], axis=1)


_COLUMNS = ("roots", "df", "noise_per_size", "baseline", "standing", "digests")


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
    values, roots = np.empty((count, len(names))), np.empty((count, len(names), len(names)))
    noise = np.empty((2, count))
    for which in chunks(solution.data.y, _SERIES_AT_ONCE, _POINTS_AT_ONCE):
        values[which], roots[which] = _estimates(solution, which)
        noise[:, which] = _noise(solution, which)
    values[np.isnan(solution.rss)] = roots[np.isnan(solution.rss)] = np.nan
    covariance = np.einsum("sik,sjk->sij", roots, roots)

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
    if (is_narrow := _is_narrow(covariance)).any():
        columns["root"] = [
            plain.listed(root) if narrow else None for root, narrow in zip(roots, is_narrow, strict=True)
        ]
    return columns


def _correlations(covariance: Floats) -> tuple[Floats, Floats]:
    """And the standard errors. A fixed parameter counts as unrelated to the rest, and so does an unknown error."""
    errors = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))
    with np.errstate(all="ignore"):
        correlations = covariance / errors[..., None] / errors[:, None]
    return np.where(np.isfinite(correlations), correlations, np.eye(covariance.shape[1])), errors


def _is_narrow(covariance: Floats) -> np.ndarray:
    """Whether some combination is known so much better than its parts that it needs the root, as at a law's limit."""
    return np.linalg.eigvalsh(_correlations(covariance)[0])[:, 0] < _NARROW


def _roots_from(entries: Sequence[Plain], count: int) -> Floats:
    matrices = [each["covariance"] for each in entries]
    correlations, errors = _correlations(
        plain.covariances("each series' covariance", matrices, len(entries), count, count)
    )
    values, vectors = np.linalg.eigh(correlations)
    roots = errors[..., None] * vectors * np.sqrt(np.maximum(values, 0.0))[:, None]
    for k, each in enumerate(entries):
        if each.get("root") is not None:
            roots[k] = plain.numbers("a series' root", each["root"], count, count)
    return roots


def subtracted_from(solution: Solution) -> Floats:
    data = solution.data
    blanks = 0.0 if data.blanks is None or data.blank_levels is None else np.nan_to_num(data.blank_levels)
    return solution.estimates.subtracted[0] + blanks


def _estimates(solution: Solution, which: Selection) -> tuple[Floats, Floats]:
    table = FittedChunk.of(solution, which).restore()[0]
    logs = solution.plan.parameterization.logs(table, variables(list(table[table.rows.coordinates])))
    values = np.transpose([np.broadcast_to(value_of(x), table.count) for x in logs])
    return values, error_roots(table, slopes_of(logs, table))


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
    return SavedSeries(
        data,
        plan.with_coordinates("logged"),
        Estimates.from_rows(results, rows),
        Parallelism(None, None),
        roots=_roots_from(entries, len(names)),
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
