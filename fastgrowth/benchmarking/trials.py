"""From runs to tables and profiles."""

import functools
import warnings
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..errors import InputError, one_of
from ..series.rows import Floats
from ..summary import Summary, as_columns
from .history import History
from .progress import Progress, measured
from .runs import Case, Run

_LEAST_COST = 1e-9  # so that a run too short for the clock can be divided by
_BREAKDOWNS = ("model", "problem", "start", "repeat")
TARGETS = (1, 2, 3, 4, 5, 6, 7, 8)  # in digits. COCO's also end at 1e-8.

Profile = dict[str, tuple[Floats, Floats]]
Columns = dict[str, np.ndarray]


@dataclass(eq=False)
class Trials(Summary):
    """Its own columns have a row for each optimizer and kind of start."""

    optimizers: list[str]
    run_labels: Columns  # these two have a row for each run that is compared
    run_columns: Columns
    costs: dict[str, Floats]  # by measure, with a row for each optimizer: inf where a run solved nothing
    sizes: Floats  # the parameters, plus one, to go with a row of costs
    # Every record, compared or not. A pickle from before histories were kept has none.
    cases: list[Case] = field(default_factory=list)
    records: list[Run] = field(default_factory=list)
    digits: float = 4

    @classmethod
    def of(cls, cases: list[Case], runs: list[Run], digits: float) -> Trials:
        compared = _in_common(measured(cases, runs))
        title = _title(compared, len(runs) - len(compared))
        if len(compared) < len(runs):
            warnings.warn(f"The scores are of {title}.", stacklevel=3)
        labels, columns = _labels(compared), _each_run(compared, digits)
        names = list(dict.fromkeys(labels["optimizer"]))
        costs = {name: np.where(columns["solved"], columns[name], np.inf) for name in ("evaluations", "seconds")}
        costs |= {name: columns[name] for name in ("first_hit", "first_hit_seconds")}
        return cls(
            f"{title}: shares of the runs, and medians",
            *_grouped(labels | columns, ["optimizer", "start"]),
            optimizers=names,
            run_labels=labels,
            run_columns=columns,
            costs={name: x.reshape(len(names), -1) for name, x in costs.items()},
            sizes=np.array([len(each.case.names) + 1 for each in compared[: len(compared) // len(names)]]),
            cases=cases,
            records=runs,
            digits=digits,
        )

    def state(self) -> dict[str, Any]:
        """As plain dicts, tuples and arrays, for a pickle."""
        runs = [vars(run) | {"history": tuple(run.history)} for run in self.records]
        own = {name: x for name, x in vars(self).items() if name != "compared"}
        return own | {"cases": [vars(case) for case in self.cases], "records": runs}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Trials:
        runs = [Run(**run | {"history": History(*run["history"])}) for run in state.get("records", ())]
        cases = [Case(**case) for case in state.get("cases", ())]
        fields: dict[str, Any] = {**state, "cases": cases, "records": runs}
        return cls(**fields)

    @functools.cached_property
    def compared(self) -> list[Progress]:
        """In the order of the table of runs."""
        if not self.records:
            raise InputError("this benchmark was pickled before histories were kept. Run it again.")
        return _in_common(measured(self.cases, self.records))

    @property
    def runs(self) -> Summary:
        return Summary("Every run", self.run_labels, self.run_columns)

    @property
    def history(self) -> Summary:
        counts = [len(each.run.history.rss) for each in self.compared]
        every = self.run_labels | self.run_columns
        labels = {
            name: np.repeat(every[name].astype(str).astype(object), counts) for name in ("optimizer", *_BREAKDOWNS)
        }
        steps = [(*each.run.history, each.digits(each.run.history.rss)) for each in self.compared]
        columns = zip((*History._fields, "digits"), map(np.concatenate, zip(*steps, strict=True)), strict=True)
        return Summary("Each improvement of each run's best point", labels, dict(columns))

    def breakdown(self, by: Sequence[str], targets: Sequence[float]) -> Summary:
        names = ["optimizer", *(one_of("by", name, _BREAKDOWNS) for name in by), "target"]
        labelled = [self.run_labels | {"target": np.full(len(self.compared), f"{x:g}")} for x in targets]
        tables = [labels | _each_run(self.compared, x) for labels, x in zip(labelled, targets, strict=True)]
        # A run's rows for its targets lie together, so that the targets come last in the order too.
        rows = {name: np.stack([table[name] for table in tables], axis=1).ravel() for name in tables[0]}
        return Summary(self.title, *_grouped(rows, names))

    def performance_profile(self, measure: str = "evaluations") -> Profile:
        costs = np.maximum(self.costs[one_of("measure", measure, self.costs)], _LEAST_COST)
        with np.errstate(invalid="ignore"):
            return self._profile(costs / costs.min(axis=0))

    def data_profile(self, measure: str = "evaluations") -> Profile:
        counts = [name for name in self.costs if not name.endswith("seconds")]
        return self._profile(self.costs[one_of("measure", measure, counts)] / self.sizes)

    def target_profile(self, targets: Sequence[float] = TARGETS) -> Profile:
        hits = [[each.first_hit(x) / (len(each.case.names) + 1) for x in targets] for each in self.compared]
        return self._profile(np.array(hits))

    def _profile(self, costs: Floats) -> Profile:
        ordered = np.sort(costs.reshape(len(self.optimizers), -1))
        shares = np.arange(1, ordered.shape[1] + 1) / ordered.shape[1]
        named = zip(self.optimizers, ordered, strict=True)
        return {name: (x[np.isfinite(x)], shares[np.isfinite(x)]) for name, x in named}


def _in_common(runs: list[Progress]) -> list[Progress]:
    """Optimizer by optimizer, the runs on those problems, starts and repeats that every optimizer has had."""
    tried = defaultdict[str, dict[tuple[str, str, int], Progress]](dict)
    for each in runs:
        tried[each.run.optimizer][each.run.case, each.run.kind, each.run.repeat] = each
    common = [key for key in next(iter(tried.values())) if all(key in own for own in tried.values())]
    if not common:
        raise InputError(f"no problem and start was run by all of {', '.join(tried)}. Run them on the same problems.")
    return [own[key] for own in tried.values() for key in common]


def _title(compared: list[Progress], left_out: int) -> str:
    models, count = list(dict.fromkeys(each.case.model for each in compared)), len({each.case.id for each in compared})
    title = f"{models[0]} on {count} series" if len(models) == 1 else f"{len(models)} models on {count} problems"
    if (repeats := len({each.run.repeat for each in compared})) > 1:
        title += f", {repeats} repeats"
    return title + f", without {left_out} runs that not every optimizer has made" * (left_out > 0)


def _labels(compared: list[Progress]) -> Columns:
    rows = [(each.run.optimizer, each.case.series, each.run.kind) for each in compared]
    return dict(zip(("optimizer", "id", "start"), np.array(rows, dtype=object).T, strict=True))


def _each_run(compared: list[Progress], target: float) -> Columns:
    return as_columns(
        [
            {
                "solved": each.solved(target),
                "digits": each.digits(each.run.rss),
                **{name: getattr(each.run, name) for name in ("rss", "evaluations", "seconds", "failure")},
                "first_hit": each.first_hit(target),
                "first_hit_seconds": each.first_hit(target, "seconds"),
                "model": each.case.model,
                "problem": each.case.id,
                "repeat": each.run.repeat,
                "seed": each.run.seed,
            }
            for each in compared
        ]
    )


def _grouped(runs: Columns, by: list[str]) -> tuple[Columns, Columns]:
    """The labels and the figures of each group of runs, in the order in which they first occur."""
    members = defaultdict[tuple[str, ...], list[int]](list)
    for row, key in enumerate(zip(*(runs[name] for name in by), strict=True)):
        members[tuple(map(str, key))].append(row)
    groups = [{name: x[rows] for name, x in runs.items()} for rows in members.values()]
    has_spread = "repeat" not in by and len(set(runs["repeat"])) > 1
    figures = [_figures(group) | (_spread(group) if has_spread else {}) for group in groups]
    return as_columns([dict(zip(by, key, strict=True)) for key in members]), as_columns(figures)


def _figures(runs: Columns) -> dict[str, float]:
    shares = {"solved": runs["solved"].mean(), "failed": (runs["failure"] != "").mean()}
    medians = {name: np.median(runs[name]) for name in ("digits", "evaluations", "seconds", "first_hit")}
    return shares | medians | {"ert": _expected_running_time(runs["first_hit"], runs["evaluations"])}


def _expected_running_time(first_hit: Floats, evaluations: Floats) -> float:
    """All evaluations made short of the target, over the runs that hit it (Hansen et al., arXiv:1605.03560)."""
    hit = np.isfinite(first_hit)
    return np.where(hit, first_hit, evaluations).sum() / hit.sum() if hit.any() else np.inf


def _spread(runs: Columns) -> dict[str, float]:
    """The least and the most that one repeat alone scores. A deviation would not do, as a first hit may be inf."""
    repeats = [runs["repeat"] == k for k in np.unique(runs["repeat"])]
    solved, hits = [runs["solved"][k].mean() for k in repeats], [np.median(runs["first_hit"][k]) for k in repeats]
    return {
        "solved_min": min(solved),
        "solved_max": max(solved),
        "first_hit_min": min(hits),
        "first_hit_max": max(hits),
    }
