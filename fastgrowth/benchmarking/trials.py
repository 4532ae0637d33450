"""From runs to tables and profiles."""

from dataclasses import dataclass

import numpy as np

from ..errors import one_of
from ..series.rows import Floats
from ..summary import Summary
from .runs import Case, Run

_MOST_DIGITS = 12  # beyond these, sums of squares differ by rounding
_LEAST_COST = 1e-9  # so that a run too short for the clock can be divided by

Profile = dict[str, tuple[Floats, Floats]]


@dataclass(eq=False)
class Trials(Summary):
    """Its own columns have a row for each optimizer and kind of start."""

    optimizers: list[str]
    run_labels: dict[str, np.ndarray]  # these two have a row for each run
    run_columns: dict[str, np.ndarray]
    costs: dict[str, Floats]  # by measure: (optimizers, problems, starts), and inf where a run solved nothing
    sizes: Floats  # (problems, 1): the parameters, plus one

    @classmethod
    def of(cls, cases: list[Case], runs: list[Run], digits: float) -> Trials:
        return _scored(cases, runs, digits)

    @property
    def runs(self) -> Summary:
        return Summary("Every run", self.run_labels, self.run_columns)

    def performance_profile(self, measure: str = "evaluations") -> Profile:
        costs = np.maximum(self.costs[one_of("measure", measure, self.costs)], _LEAST_COST)
        with np.errstate(invalid="ignore"):
            return self._profile(costs / costs.min(axis=0))

    def data_profile(self) -> Profile:
        return self._profile(self.costs["evaluations"] / self.sizes)

    def _profile(self, costs: Floats) -> Profile:
        ordered = np.sort(costs.reshape(len(costs), -1))
        shares = np.arange(1, ordered.shape[1] + 1) / ordered.shape[1]
        named = zip(self.optimizers, ordered, strict=True)
        return {name: (x[np.isfinite(x)], shares[np.isfinite(x)]) for name, x in named}


def _digits(rss: Floats, problems: list[Case]) -> Floats:
    """To how many digits each run has the best RSS known, from any run or from our own fit."""
    best = np.minimum(rss.min(axis=(0, 2)), [each.rss for each in problems])[:, None]
    rounding = np.array([[1e-12 * each.tss] for each in problems])  # an exact fit's RSS is about this
    with np.errstate(all="ignore"):
        return np.clip(np.nan_to_num(-np.log10((rss - best) / (best + rounding))), 0, _MOST_DIGITS)


def _scored(problems: list[Case], runs: list[Run], digits: float) -> Trials:
    names, kinds = list(dict.fromkeys(run.optimizer for run in runs)), list(dict.fromkeys(run.kind for run in runs))
    shape, columns = (len(names), len(problems), len(kinds)), ("rss", "evaluations", "seconds", "failure")
    rss, evaluations, seconds, failure = (np.reshape([getattr(run, x) for run in runs], shape) for x in columns)
    accuracy = _digits(rss, problems)
    solved = (accuracy >= digits) & (failure == "")
    each_run = {"solved": solved, "digits": accuracy, "rss": rss, "evaluations": evaluations, "seconds": seconds}
    each_run["failure"] = failure.astype(object)
    labels = {"optimizer": names, "id": [each.series for each in problems], "start": kinds}
    grids = np.meshgrid(*(np.array(x, dtype=object) for x in labels.values()), indexing="ij")

    figures = {"solved": solved.mean(axis=1), "failed": (failure != "").mean(axis=1)}
    figures |= {name: np.median(each_run[name], axis=1) for name in ("digits", "evaluations", "seconds")}
    return Trials(
        title=f"{problems[0].model} on {len(problems)} series: shares of the runs, and medians",
        groups={"optimizer": grids[0][:, 0].ravel(), "start": grids[2][:, 0].ravel()},
        columns={name: x.ravel() for name, x in figures.items()},
        optimizers=names,
        run_labels=dict(zip(labels, map(np.ravel, grids), strict=True)),
        run_columns={name: x.ravel() for name, x in each_run.items()},
        costs={name: np.where(solved, each_run[name], np.inf) for name in ("evaluations", "seconds")},
        sizes=np.array([[len(each.names) + 1] for each in problems]),
    )
