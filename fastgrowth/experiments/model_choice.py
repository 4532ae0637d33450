"""Which model each series supports, by AICc and Akaike weights (Burnham and Anderson, Model Selection and Multimodel
Inference, 2002)."""

from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError
from ..fitting.batch import fit_all
from ..fitting.prediction import log_x0
from ..fitting.solution import Solution, aicc_of_counts
from ..series.dataset import subset
from ..series.rows import Floats, Indices, Rows, as_floats

_ROUNDING = 1e-9  # an RSS is worse than another only by more than this share
_LEAST_SCORE = -1e300  # an exact fit has an AICc of -inf, which cannot be subtracted
_ROWS_AT_ONCE = 4096


@dataclass(eq=False)
class ModelChoice:
    solutions: dict[str, Solution]  # by the name of the model
    aicc: Floats  # (models, series)
    weights: Floats  # Akaike's, likewise
    best: Indices  # each series' best model, or -1 if none has an AICc

    @classmethod
    def among(cls, solutions: dict[str, Solution]) -> ModelChoice:
        aicc = _criteria(list(solutions.values()))
        scores = np.where(np.isnan(aicc), np.inf, np.maximum(aicc, _LEAST_SCORE))
        best = np.where((scores < np.inf).any(axis=0), scores.argmin(axis=0), -1)
        with np.errstate(all="ignore"):
            support = np.exp((scores.min(axis=0) - scores) / 2)
            return cls(solutions, aicc, support / support.sum(axis=0), best)

    @property
    def models(self) -> tuple[str, ...]:
        return tuple(self.solutions)

    @property
    def winners(self) -> np.ndarray:
        return np.array([*self.models, ""], dtype=object)[self.best]

    @property
    def tally(self) -> dict[str, dict[str, float]]:
        decided = self.best >= 0
        return {
            name: {
                "wins": int((self.best == k).sum()),
                "mean_weight": float(self.weights[k, decided].mean()) if decided.any() else np.nan,
                "with_aicc": int((~np.isnan(self.aicc[k])).sum()),
            }
            for k, name in enumerate(self.models)
        }

    def of_winner(self, columns: list[np.ndarray]) -> np.ndarray:
        """From a column for each model, each series' entry in that of its winner, or else of its closest fit."""
        closest = np.nan_to_num([each.rss for each in self.solutions.values()], nan=np.inf).argmin(axis=0)
        return np.array(columns)[np.where(self.best < 0, closest, self.best), np.arange(len(self.best))]


def _criteria(solutions: list[Solution]) -> Floats:
    """Counts are all weighed at one dispersion: the least, since a wrong model's holds its own misfit too."""
    if not solutions[0].plan.readings.counts:
        return np.array([each.aicc for each in solutions])
    dispersion = np.fmin.reduce([each.dispersion for each in solutions])
    return np.array([aicc_of_counts(each.rss, each.n_points, each.n_free, dispersion) for each in solutions])


def choose(solutions: list[Solution]) -> ModelChoice:
    """Weigh fits of the same series, with none left worse than a model nested in it."""
    named: dict[str, Solution] = {}
    for solution in solutions:
        _check_comparable(solution, solutions[0])
        again = sum(each.model == solution.model for each in named.values())
        named[f"{solution.model} #{again + 1}" if again else solution.model] = solution
    for name in sorted(named, key=lambda name: len(named[name].params)):
        for inner in list(named.values()):
            named[name] = _no_worse_than(named[name], inner)
    return ModelChoice.among(named)


def check_loss(loss: str) -> None:
    if loss != "squared":
        raise InputError(f"AICc is not defined under loss={loss!r}. Compare with the squared loss.")


def _same(a: Rows | None, b: Rows | None) -> bool:
    if a is b or a is None or b is None:
        return a is b
    if len(a) != len(b) or (a.lengths != b.lengths).any():
        return False
    blocks = (slice(at, at + _ROWS_AT_ONCE) for at in range(0, len(a), _ROWS_AT_ONCE))
    pairs = ((as_floats(a.block(each)), as_floats(b.block(each))) for each in blocks)
    return all(np.allclose(x, y, rtol=0, atol=0, equal_nan=True) for x, y in pairs)


def _same_window(a: Solution, b: Solution) -> bool:
    if a.plan.options.window is None and b.plan.options.window is None:
        return True
    return all(np.array_equal(x, y, equal_nan=True) for x, y in zip(a.times_fitted, b.times_fitted, strict=True))


def check_has_aicc(record: type[Solution]) -> None:
    if record.why_not_compared:
        raise InputError(record.why_not_compared)


def _check_comparable(solution: Solution, first: Solution) -> None:
    check_has_aicc(type(solution))
    check_loss(solution.plan.loss)
    if solution.plan.readings.counts != first.plan.readings.counts:
        raise InputError("only some of the fits have noise='poisson', so their AICc cannot be compared.")
    if solution.plan.readings != first.plan.readings or not _same(solution.data.sigma, first.data.sigma):
        raise InputError("the fits are on different scales or weights, so their AICc cannot be compared.")
    if not (_same(solution.data.t, first.data.t) and _same(solution.data.y, first.data.y)):
        raise InputError("the fits are of different points, so their AICc cannot be compared.")
    if not _same_window(solution, first):
        raise InputError("the fits are of different points, so their AICc cannot be compared. Give them one window.")
    if first.plan.readings.log_scale and not np.array_equal(solution.estimates.subtracted, first.estimates.subtracted):
        raise InputError("on a log scale, fits with different baselines are of different values. Use one baseline.")


def _no_worse_than(outer: Solution, inner: Solution) -> Solution:
    """Refit from the nested model's answer wherever that is the better."""
    model, nested = outer.plan.model, inner.plan.model
    rss = np.where(np.isnan(outer.rss), np.inf, outer.rss)
    worse = np.flatnonzero(rss > inner.rss * (1 + _ROUNDING))
    if nested.name not in model.nests or nested.fingerprint or not worse.size:
        return outer
    known = {name: column[worse] for name, column in inner.params.items()}
    own = model.nests[nested.name](**{name: known[name] for name in nested.parameter_names})
    known |= dict(zip(model.parameter_names, own, strict=True))
    start = {name: np.asarray(known.get(name, np.nan)) for name in outer.params}
    if outer.plan.parameterization.logged is not None and (logged := log_x0(inner)) is not None:
        start["x0"] = np.where(start["x0"] > 0, start["x0"], logged[worse])  # as fitting/starts.py takes a tiny one
    again = fit_all(subset(outer.data, worse), outer.plan.select(worse).but(start=start, starts=1), outer.parallelism)
    better = np.flatnonzero(again.rss < rss[worse])
    return replace(outer, estimates=outer.estimates.replaced(worse[better], again.estimates.take(better)))
