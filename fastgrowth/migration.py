"""Opening the pickles of format 1.

They name modules that are gone, and hold results as numbered rows of the kernels' table. `import fastgrowth` installs
a finder that answers for those modules. It hands out today's class where only the name has changed, and otherwise a
stand-in that takes the old state, rewrites it as format 2, and turns into the public class.

Nothing heavy is imported until such a pickle is opened.
"""

import importlib
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

lazy import numpy as np

State = dict[str, Any]

# The result rows of format 1, in their order, and what there is one of for each: parameter, species or series.
_RESULT_ROWS = {"params": "parameter", "stderr": "parameter"}
_RESULT_ROWS |= dict.fromkeys(("rss", "tss", "points", "verdict", "undetermined", "noise"), "series")
_RESULT_ROWS |= {"coordinates": "parameter", "origin": "series", "first": "series", "span": "series"}
_RESULT_ROWS |= {"sizes": "species", "refine": "series", "loss_scale": "series", "gain": "series"}
_RESULT_ROWS |= {"subtracted": "species", "set_aside": "series"}


class _Old:
    """An object of format 1 that only another's state refers to. Pickle gives it its attributes."""

    def __init__(self, *arguments: Any) -> None:
        pass

    def __new__(cls, *arguments: Any) -> _Old:
        old = super().__new__(cls)
        old.arguments = arguments  # the fields of a named tuple
        return old

    arguments: tuple[Any, ...]

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(name)


class _Rows:
    """Where format 1 kept each number of a problem with these parameters."""

    def __init__(self, chart: Any) -> None:
        self.names = list(chart.model.parameter_names)
        species = chart.model.species
        if chart.baseline:
            self.names += ["baseline"] if species == 1 else [f"baseline{k + 1}" for k in range(species)]
        count, at = len(self.names), 0
        self.results: dict[str, Any] = {}
        for name, each in _RESULT_ROWS.items():
            height = {"parameter": count, "species": species, "series": 1}[each]
            self.results[name] = at if each == "series" else slice(at, at + height)
            at += height
        triangle = count * (count + 1) // 2
        self.start = at + 3 * count + triangle + 12  # after the solver's rows
        self.lower, self.upper, self.t0 = (self.start + k * count for k in (1, 2, 3))
        self.min_growth = self.t0 + 1
        self.prior = range(self.t0 + 2, self.t0 + 2 + triangle)


def _constraints(wishes: dict[int, Any], rows: _Rows) -> State:
    found: dict[str, State] = {"start": {}, "fixed": {}, "bounds": {}}
    for k, name in enumerate(rows.names):
        if rows.start + k in wishes:
            found["start"][name] = wishes[rows.start + k]
        if rows.lower + k in wishes:
            lower, upper = wishes[rows.lower + k], wishes[rows.upper + k]
            if np.array_equal(lower, upper, equal_nan=True) and not np.isnan(lower).all():
                found["fixed"][name] = lower
            else:
                found["bounds"][name] = (lower, upper)
    return {option: by_name or None for option, by_name in found.items()}


def _plan(plan: Any, within: State | None = None) -> State:
    rows, wishes = _Rows(plan.chart), plan.wishes
    options = {name: getattr(plan, name) for name in ("loss", "method", "seed", "max_steps")}
    options |= _constraints(wishes, rows) | {
        "starts": plan.starts or "auto",
        "scale": "log" if plan.readings.log_scale else "linear",
        "baseline": "fit" if plan.chart.baseline and plan.baseline is None else plan.baseline,
        "t0": wishes.get(rows.t0),
        "min_growth": wishes.get(rows.min_growth),
        "shared": tuple(rows.names[k] for k in plan.shared) or None,
        "within": within or None,
    }
    return {
        "model": plan.chart.model,
        "coordinates": plan.chart.kind,
        "fits_baseline": plan.chart.baseline,
        "options": options,
        "span": wishes.get(rows.results["span"]),
        "prior": np.array([wishes[row] for row in rows.prior]).T if rows.prior[0] in wishes else None,
    }


def _solution_of(fits: Any) -> State:
    return fits.__getstate__()["solution"]


def _joint(joint: Any) -> State:
    state = {name: getattr(joint, name) for name in ("labels", "label", "spans", "group", "sizes", "origins")}
    within = {name: column[joint.label] for name, column in joint.labels.items()}
    return state | {
        "plan": _plan(joint.plan, within),
        "separate": _solution_of(joint.separate),
        "pool": {name: x for name, x in vars(joint.pool).items() if name != "arguments"},
        "loss_scales": getattr(joint, "bends", None),
    }


def _fits(old: tuple[Any, ...]) -> State:
    _, data, plan, results, running, member_of = old
    solution = {
        "kind": "separate",
        "data": data,
        "plan": _plan(plan),
        "estimates": {name: results[place] for name, place in _Rows(plan.chart).results.items()},
        "parallelism": running.arguments,
    }
    if member_of:
        joint, group = member_of
        within = {name: column[group] for name, column in joint.labels.items()}
        solution |= {"kind": "shared", "plan": _plan(plan, within), "joint": _joint(joint), "group": group}
    return {"solution": solution}


def _fit(old: State) -> State:
    return old["_fits"][old["_index"]].__getstate__()


def _dataset(old: State) -> State:
    rows = {
        name: None if old[key] is None else vars(old[key])
        for name, key in (("t", "t"), ("y", "y"), ("sigma", "_sigma"))
    }
    names = ("groups", "species", "notes", "time_unit", "time_name", "value_name")
    return rows | {name: old[name] for name in names} | {"ids": old["_ids"], "blanks": old["_blanks"]}


def _intervals(old: State) -> State:
    def limits(stored: str, names: str) -> State | None:
        if stored not in old:
            return None
        return dict(zip(("ends", "remarks", "failed"), old[stored], strict=True), names=old[names])

    bootstrap = {
        "solution": _solution_of(old["_fits"]),
        "positions": old["_places"],
        "settings": {name: old[name] for name in ("n", "kind", "level", "seed", "method")},
        "parallelism": old["_running"].arguments,
        "shared_draws": old.get("_shared_draws"),
        "parameters": limits("_of_params", "_names"),
        "figures": limits("_of_figures", "_figure_names"),
    }
    return {"single": old["_single"], "bootstrap": bootstrap}


def _comparison(old: State) -> State:
    return {"single": old["_single"], "solutions": {name: _solution_of(fits) for name, fits in old["_fits"].items()}}


def _findings(old: State, **further: Any) -> State:
    columns = old["_figures"]
    single = not hasattr(old[next(iter(columns))], "shape")
    return {
        "single": single,
        "summary": {"title": old["_title"], "groups": old["groups"], "columns": columns} | further,
    }


def _group_table(old: State) -> State:
    return _findings(old, axis=old["_axis"], no_effect=old["_even"])


def _benchmark(old: State) -> State:
    runs = old["runs"].__getstate__()["summary"]
    further = {"optimizers": old["_names"], "costs": old["_costs"], "sizes": old["_sizes"]}
    return _findings(old, run_labels=runs["groups"], run_columns=runs["columns"], **further)


def _problem(old: State) -> State:
    run = {name: old[name] for name in ("start", "bounds", "evaluations", "jacobian_evaluations")}
    return {"solution": _solution_of(old["_fit"]), "budget": old["_budget"], "run": run}


def _problem_stand_in() -> type:
    """A `Problem` also held its working objects, one of them under a name that its module has since lost."""
    importlib.import_module("fastgrowth.fitting.methods").Misses = _Old  # type: ignore[attr-defined]
    return _becomes("Problem", _problem)()


def _ends() -> type:
    """`Intervals.lower` or `.upper`, stored by itself."""

    class Ends(dict[str, Any]):
        def __setstate__(self, old: State) -> None:
            self.update(old["_owner"].upper if old["_side"] else old["_owner"].lower)

        def __reduce__(self) -> tuple[Any, ...]:
            return dict, (dict(self),)

    return Ends


def _becomes(public_name: str, rewrite: Callable[[Any], State]) -> Callable[[], type]:
    def stand_in() -> type:
        public = getattr(sys.modules["fastgrowth"], public_name)

        def take_state(self: Any, old: Any) -> None:
            self.__class__ = public
            self.__setstate__(rewrite(old) | {"format": 2})

        return type(public_name, (public,), {"__setstate__": take_state})

    return stand_in


def _now(module: str, name: str) -> Callable[[], Any]:
    return lambda: getattr(importlib.import_module(f"fastgrowth{module}"), name)


def _old() -> type:
    return _Old


# Each name that a pickle of format 1 can hold, by its module, and a function that gives what answers to it today.
_GONE: dict[str, dict[str, Callable[[], Any]]] = {
    "benchmarking.problem": {"Problem": _problem_stand_in},
    "benchmarking.runner": {"Benchmark": _becomes("Benchmark", _benchmark)},
    "fitting.chart": {"Chart": _old},
    "fitting.dataset": {"Dataset": _becomes("Dataset", _dataset), "Rows": _now(".series.rows", "Rows")},
    "fitting.parallel": {"Running": _old},
    "fitting.part": {"Part": _old, "Prepared": _old},
    "fitting.plan": {"Plan": _old},
    "fitting.results": {"Fits": _becomes("Fits", _fits), "Fit": _becomes("Fit", _fit)},
    "fitting.tabular": {"Findings": _becomes("Findings", _findings)},
    "inference": {},
    "inference.comparison": {"Comparison": _becomes("Comparison", _comparison)},
    "inference.contrasts": {"GroupTable": _becomes("GroupTable", _group_table)},
    "inference.intervals": {"Intervals": _becomes("Intervals", _intervals), "_Ends": _ends},
    "kernels.layout": {"layout": _old},
    "kernels.objective": {"Readings": _old},
    "models.formula": {"Formula": _now(".models.custom.formula", "Formula")},
    "models.model": {"Model": _now("", "Model"), "_same": _now(".models.definition", "_same")},
    "models.parameter": {name: _now(".models.parameters", name) for name in ("Axis", "Parameter", "Unit")},
    "models.user": {"_Law": _now(".models.custom.law", "Law"), "_Guess": _now(".models.custom.guess", "FirstGuess")},
    "sharing": {},
    "sharing.diagnosis": {"Pooled": _old},
    "sharing.evidence": {"Sharing": _becomes("Sharing", _findings)},
    "sharing.joint": {"Joint": _old},
}


class _Finder:
    """A finder and loader for `sys.meta_path`."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        package, _, rest = name.partition(".")
        if package != "fastgrowth" or rest not in _GONE:
            return None
        return ModuleSpec(name, self, is_package=not _GONE[rest])  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        for name, make in _GONE[module.__name__.partition(".")[2]].items():
            setattr(module, name, make())


def install() -> None:
    sys.meta_path.append(_Finder())
