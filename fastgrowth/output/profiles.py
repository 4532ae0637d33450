"""Optimizers' performance profiles (Dolan and Moré, Math. Program. 91, 2002) and data profiles (Moré and Wild, SIAM J.
Optim. 20, 2009)."""

import itertools

from matplotlib.figure import Figure

from ..benchmarking.trials import Trials
from .canvas import heading, new_figure, plain, tidy
from .looks import BLUE, INK, VERMILION

_COLOURS, _DASHES = (
    (BLUE, VERMILION, "#009E73", INK, "#CC79A7", "#E69F00"),
    ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1))),
)


def plot_profiles(result: Trials) -> Figure:
    profiles = {
        "evaluations, over the fewest": result.performance_profile(),
        "time, over the shortest": result.performance_profile("seconds"),
        "evaluations / (parameters + 1)": result.data_profile(),
    }
    figure = new_figure(11, 3.8)
    for axes, (label, profile) in zip(figure.subplots(1, 3, sharey=True), profiles.items(), strict=True):
        end = 2 * max(x.max(initial=1) for x, _ in profile.values())
        for (x, shares), colour, dashes in zip(profile.values(), itertools.cycle(_COLOURS), itertools.cycle(_DASHES)):
            steps = [x.min(initial=end / 2), *x, end], [0, *shares, shares.max(initial=0)]
            axes.step(*steps, where="post", color=colour, linestyle=dashes)
        axes.set(xscale="log", ylim=(-0.02, 1.02))
        tidy(axes, label, "share solved" * axes.get_subplotspec().is_first_col())
    key = figure.legend(
        axes.lines, list(profile), loc="outside lower center", ncols=min(len(profile), 6), frameon=False
    )
    for text in key.get_texts():
        text.update(plain())
    heading(figure, result.title.partition(":")[0])
    return figure
