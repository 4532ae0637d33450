"""`fastgrowth.compare`: which model each series supports."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..api.fits import Fit, Fits
from ..api.fitting import fit, fit_all, gather
from ..api.tabular import Tabular
from ..errors import InputError, unknown
from ..models import lookup
from ..models.definition import Model
from ..output import tables
from ..series.dataset import Dataset, subset
from ..series.rows import Floats, Rows, as_floats
from .landmarks import NAMES

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BY_PARAMETER = ("start", "fixed", "bounds")


def compare(t: Any, y: Any = None, models: Sequence[str | Model] | None = None, **options: Any) -> Comparison:
    """Fit several models to the same series, and weigh them by AICc.

    Call it as `compare(t, y, models)`, as `compare(data, models)`, or on a list of fits that are already made. The
    options are those of `fit`. One that names a parameter applies to the models that have it.
    """
    if isinstance(t, list | tuple) and t and all(isinstance(each, Fits | Fit) for each in t):
        if y is not None or models is not None or options:
            raise InputError("fits that are already made take no other argument. Give the data to fit them afresh.")
        made = [each._alone if isinstance(each, Fit) else each for each in t]
        return Comparison(_consistent(made), isinstance(t[0], Fit))
    if isinstance(t, Dataset) and models is None:
        y, models = None, y
    if isinstance(models, str) or not isinstance(models, Sequence) or len(models) < 2:
        raise InputError(f"models must list two or more, such as logistic and richards, not {models!r}.")
    _check_loss(options.get("loss", "squared"))
    chosen = [lookup(model) for model in models]
    if len({model.species for model in chosen}) > 1:
        raise InputError("the models have different numbers of species, so cannot fit the same data.")
    names = {name for model in chosen for name in model.parameter_names} | {"baseline", "baseline1", "baseline2"}
    for name in {name for argument in _BY_PARAMETER for name in options.get(argument) or ()} - names:
        raise unknown("parameter", name, sorted(names))
    data, single = gather(t, y, chosen[0].species)
    return Comparison(_consistent([fit(data, model=model, **_options_for(model, options)) for model in chosen]), single)


def _options_for(model: Model, options: Mapping[str, Any]) -> dict[str, Any]:
    def own(given: Mapping[str, Any]) -> dict[str, Any]:
        return {name: x for name, x in given.items() if name in model.parameter_names or name.startswith("baseline")}

    return {name: own(x) if name in _BY_PARAMETER and isinstance(x, Mapping) else x for name, x in options.items()}


def _check_loss(loss: str) -> None:
    if loss != "squared":
        raise InputError(f"AICc is not defined under loss={loss!r}. Compare with the squared loss.")


def _same(a: Rows | None, b: Rows | None) -> bool:
    if a is b or a is None or b is None:
        return a is b
    if len(a) != len(b) or (a.lengths != b.lengths).any():
        return False
    blocks = ((a.block(slice(at, at + 4096)), b.block(slice(at, at + 4096))) for at in range(0, len(a), 4096))
    return all(np.allclose(as_floats(x), as_floats(y), rtol=0, atol=0, equal_nan=True) for x, y in blocks)


def _check_comparable(fits: Fits, first: Fits) -> None:
    _check_loss(fits._plan.loss)
    if fits._plan.shared:
        raise InputError("fits with shared parameters have one AICc between them. Compare their sharing.aicc.")
    if fits._plan.readings != first._plan.readings or not _same(fits.data.sigma, first.data.sigma):
        raise InputError("the fits are on different scales or weights, so their AICc cannot be compared.")
    if not (_same(fits.data.t, first.data.t) and _same(fits.data.y, first.data.y)):
        raise InputError("the fits are of different points, so their AICc cannot be compared.")
    own, other = (each._kept[each._rows.subtracted] for each in (fits, first))
    if first._plan.readings.log_scale and not np.array_equal(own, other):
        raise InputError("on a log scale, fits with different baselines are of different values. Use one baseline.")


def _consistent(all_fits: list[Fits]) -> dict[str, Fits]:
    """The fits by name, with none left worse than a model nested in it."""
    named: dict[str, Fits] = {}
    for fits in all_fits:
        _check_comparable(fits, all_fits[0])
        again = sum(each.model == fits.model for each in named.values())
        named[f"{fits.model} #{again + 1}" if again else fits.model] = fits
    for name in sorted(named, key=lambda name: named[name]._rows.count):
        for inner in list(named.values()):
            named[name] = _no_worse_than(named[name], inner)
    return named


def _no_worse_than(outer: Fits, inner: Fits) -> Fits:
    """Refit from the nested model's answer wherever that is the better."""
    model, rows = outer._plan.parameterization.model, outer._rows
    rss = np.where(np.isnan(outer.rss), np.inf, outer.rss)
    worse = np.flatnonzero(rss > inner.rss * (1 + 1e-9))
    if inner.model not in model.nests or inner._plan.parameterization.model.fingerprint or not worse.size:
        return outer
    known = {name: column[worse] for name, column in inner.params.items()}
    own = model.nests[inner.model](**{name: known[name] for name in inner._plan.parameterization.model.parameter_names})
    start, plan = known | dict(zip(model.parameter_names, own, strict=True)), outer._plan.select(worse)
    wishes = {
        row: np.asarray(start.get(name, np.nan))
        for row, name in zip(rows.start, plan.parameterization.names, strict=True)
    }
    again = fit_all(
        subset(outer.data, worse), replace(plan, wishes={**plan.wishes, **wishes}, starts=1), outer._running
    )
    better, kept = again[rows.rss] < rss[worse], outer._kept.copy()
    kept[:, worse[better]] = again[:, better]
    return Fits(outer.data, outer._plan, kept, outer._running)


class Comparison(Tabular):
    """`aicc`, `weights` and `fits` map each of `models` to its results. `winner` names each series' best model, or is
    "" where no model has an AICc. For one series, all hold scalars."""

    def __init__(self, fits: dict[str, Fits], single: bool) -> None:
        self.models, self._fits, self._single = tuple(fits), fits, single
        self._aicc = np.array([each.aicc for each in fits.values()])
        scores = np.where(np.isnan(self._aicc), np.inf, np.maximum(self._aicc, -1e300))
        self._best = np.where((scores < np.inf).any(axis=0), scores.argmin(axis=0), -1)
        self._winners = np.array([*self.models, ""], dtype=object)[self._best]
        with np.errstate(all="ignore"):
            support = np.exp((scores.min(axis=0) - scores) / 2)
            self._weights = support / support.sum(axis=0)

    def _by_model(self, values: Floats) -> dict[str, Any]:
        return dict(zip(self.models, values[:, 0].tolist() if self._single else values, strict=True))

    @property
    def aicc(self) -> dict[str, Any]:
        return self._by_model(self._aicc)

    @property
    def weights(self) -> dict[str, Any]:
        return self._by_model(self._weights)

    @property
    def fits(self) -> dict[str, Any]:
        return {name: each[0] if self._single else each for name, each in self._fits.items()}

    @property
    def winner(self) -> Any:
        return self._winners[0] if self._single else self._winners

    @property
    def summary(self) -> dict[str, dict[str, float]]:
        """For each model: its wins, its mean weight over the series that have a winner, and how many have an AICc."""
        decided = self._best >= 0
        return {
            name: {
                "wins": int((self._best == k).sum()),
                "mean_weight": float(self._weights[k, decided].mean()) if decided.any() else np.nan,
                "with_aicc": int((~np.isnan(self._aicc[k])).sum()),
            }
            for k, name in enumerate(self.models)
        }

    def plot(self) -> Figure:
        """A matplotlib figure of the models side by side, each with its residuals and its weight."""
        from ..output.plots import plot_comparison

        return plot_comparison(self)

    def _columns(self, derived: bool) -> dict[str, np.ndarray]:
        def of_winner(columns: list[np.ndarray]) -> np.ndarray:
            return np.array(columns)[np.where(self._best < 0, closest, self._best), np.arange(len(self._best))]

        every, columns = list(self._fits.values()), {"winner": self._winners}
        closest = np.nan_to_num([fits.rss for fits in every], nan=np.inf).argmin(axis=0)
        columns |= {name: of_winner([getattr(fits, name) for fits in every]) for name in ("status", "poor_shape")}
        for label, values in (("aicc", self._aicc), ("weight", self._weights)):
            columns |= {f"{label}_{name}": column for name, column in zip(self.models, values, strict=True)}
        if derived and every[0].derived:
            figures = of_winner([np.array(list(fits.derived.values())).T for fits in every]).T
            columns |= dict(zip(NAMES, np.where(self._best < 0, np.nan, figures), strict=True))
        return tables.labelled(every[0].data, columns)

    def __repr__(self) -> str:
        rows = self.summary
        table: dict[str, Any] = {
            "model": list(rows),
            **{key: [row[key] for row in rows.values()] for key in rows[self.models[0]]},
        }
        undecided = f", {(self._best < 0).sum():,} with no winner" * bool((self._best < 0).any())
        return f"{len(self._best):,} series compared by AICc{undecided}\n{tables.text_table(table)}"
