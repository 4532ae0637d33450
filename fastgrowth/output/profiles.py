"""Optimizers' performance profiles (Dolan and Moré, Math. Program. 91, 2002), data profiles (Moré and Wild, SIAM J.
Optim. 20, 2009), shares of targets reached (Hansen et al., arXiv:1605.03560) and convergence."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..benchmarking.progress import MOST_DIGITS, Progress
from ..benchmarking.trials import TARGETS, Profile, Trials
from ..errors import one_of
from .canvas import heading, legend, new_figure, tidy
from .looks import BLUE, INK, VERMILION

_COLOURS, _DASHES = (
    (BLUE, VERMILION, "#009E73", INK, "#CC79A7", "#E69F00"),
    ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1))),
)
_WIDEST_GAP = 1e6  # the top of a convergence plot, above which a curve is nowhere near the readings
_BUDGETS = 400  # at which the runs' gaps are read: about one for each pixel


def plot_profiles(result: Trials) -> Figure:
    # An old pickle knows only what a run had spent when it stopped.
    count, time = ("first_hit", "first_hit_seconds") if result.records else ("evaluations", "seconds")
    profiles = {
        "evaluations, over the fewest": result.performance_profile(count),
        "time, over the shortest": result.performance_profile(time),
        "evaluations / (parameters + 1)": result.data_profile(count),
    }
    figure = new_figure(11, 3.8)
    for axes, (label, profile) in zip(figure.subplots(1, 3, sharey=True), profiles.items(), strict=True):
        _draw_profile(axes, profile)
        tidy(axes, label, "share solved" * axes.get_subplotspec().is_first_col())
    return _finished(figure, result, f". To the first hit of {result.digits:g} digits." * bool(result.records))


def plot_targets(result: Trials) -> Figure:
    figure = new_figure(7, 4.2)
    _draw_profile(axes := figure.subplots(), result.target_profile())
    tidy(axes, "evaluations / (parameters + 1)", "share of targets reached")
    return _finished(figure, result, f". Targets of {TARGETS[0]} to {TARGETS[-1]} digits.")


def plot_convergence(result: Trials, problem: str | None) -> Figure:
    shown = result.compared
    if problem is not None:
        one_of("problem", problem, dict.fromkeys(each.case.id for each in shown))
        shown = [each for each in shown if each.case.id == problem]
    figure = new_figure(11, 4.2)
    for axes, measure in zip(figure.subplots(1, 2, sharey=True), ("evaluations", "seconds"), strict=True):
        spent = np.concatenate([getattr(each.run.history, measure) for each in shown])
        spent = spent[spent > 0] if spent.any() else np.ones(1)
        budgets = np.geomspace(spent.min(), 2 * spent.max(), _BUDGETS)
        for name, style in zip(result.optimizers, _styles(), strict=False):
            _draw_gaps(axes, [each for each in shown if each.run.optimizer == name], budgets, measure, style)
        axes.set(xscale="log", yscale="log", ylim=(0.3 * 10.0**-MOST_DIGITS, _WIDEST_GAP))
        tidy(axes, measure, "(RSS − best) / best" * axes.get_subplotspec().is_first_col())
    return _finished(
        figure, result, f". The median and quartiles of the runs{f' on {problem} alone' if problem else ''}."
    )


def _draw_gaps(axes: Axes, runs: list[Progress], budgets: np.ndarray, measure: str, style: dict[str, Any]) -> None:
    gaps = np.clip([each.gap_after(budgets, measure) for each in runs], 10.0**-MOST_DIGITS, 10 * _WIDEST_GAP)
    low, high = np.quantile(gaps, [0.25, 0.75], axis=0, method="inverted_cdf")
    axes.step(budgets, np.median(gaps, axis=0), where="post", **style)
    axes.fill_between(budgets, low, high, step="post", color=style["color"], alpha=0.1, linewidth=0)


def _draw_profile(axes: Axes, profile: Profile) -> None:
    end = 2 * max(x.max(initial=1) for x, _ in profile.values())
    for (x, shares), style in zip(profile.values(), _styles(), strict=False):
        axes.step([x.min(initial=end / 2), *x, end], [0, *shares, shares.max(initial=0)], where="post", **style)
    axes.set(xscale="log", ylim=(-0.02, 1.02))


def _styles() -> Iterator[dict[str, Any]]:
    pairs = zip(itertools.cycle(_COLOURS), itertools.cycle(_DASHES))
    return ({"color": colour, "linestyle": dashes} for colour, dashes in pairs)


def _finished(figure: Figure, result: Trials, remark: str) -> Figure:
    legend(figure, list(zip(figure.axes[0].lines, result.optimizers, strict=True)))
    heading(figure, result.title.rpartition(":")[0] + remark)
    return figure
