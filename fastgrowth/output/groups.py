"""Group means or contrasts, with their intervals."""

import numpy as np
from matplotlib.figure import Figure

from ..experiments.groups.contrasts import GroupSummary
from .canvas import heading, new_figure, plain, tidy
from .labels import shortened
from .looks import BLUE, GREY

_MOST_ROWS = 80


def plot_groups(table: GroupSummary) -> Figure:
    shown, columns = slice(_MOST_ROWS), table.columns
    names = [shortened(" / ".join(labels), 24) for labels in zip(*table.groups.values(), strict=True)][shown] or ["all"]
    figure, places = new_figure(max(6, 1.5 + 0.42 * len(names)), 4.2), np.arange(len(names))
    axes = figure.subplots()
    if table.no_effect is not None:
        axes.axhline(table.no_effect, color=GREY, linewidth=1)
    axes.vlines(places, columns["lower"][shown], columns["upper"][shown], color=BLUE)
    axes.plot(places, columns["estimate"][shown], "o", color=BLUE)
    for place in places:
        counts = ((columns["n_no_growth"][place], "no growth"), (columns["n_unusable"][place], "unusable"))
        text = ", ".join(f"{count} {what}" for count, what in counts if count)
        axes.text(place + 0.1, 0.02, text, transform=axes.get_xaxis_transform(), rotation=90, **plain(8))
    axes.set_xticks(places, names, rotation=45, ha="right", rotation_mode="anchor", **plain(8))
    axes.set_xlim(-0.6, len(names) - 0.4)
    tidy(axes, " / ".join(table.groups), table.axis)
    heading(figure, table.title, *[f"The first {_MOST_ROWS} of {len(table)} are shown."] * (len(table) > _MOST_ROWS))
    return figure
