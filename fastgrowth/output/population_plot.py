"""The picture of a mixed fit: the population's curve among the series, their deviations, and the residuals."""

from itertools import combinations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..errors import InputError
from ..fitting.prediction import predict
from ..fitting.revisit import residuals_of
from ..fitting.solution import Solution
from ..intervals.population import members_of, plots_table
from ..populations.mixed.curves import curves_at
from ..populations.mixed.population import PopulationModel
from ..populations.mixed.record import MixedSolution
from ..series.covariates import by_column
from ..series.rows import Floats, Rows, as_floats
from ..student import t_multiple
from .batch import DELTA_LEVEL, sample
from .canvas import Entry, heading, legend, new_figure, plain, tidy
from .labels import shortened
from .looks import BLUE, GREY, INK, PALETTE

_MOST_SERIES, _MOST_RESIDUALS = 300, 20_000  # more would only blacken the picture
_CURVE_POINTS = 80
_MOST_PAIRS = 3  # of random parameters, each with a panel
_MOST_NESTED, _MOST_LABELS = 2, 30  # parameters, each with a panel of plots; and plots that can be named on it
_LEVEL_MARKERS = "os^Dv<>P"
_ELLIPSE = 2.448  # standard deviations: it holds 95% of a normal distribution in two dimensions


def plot_population(fits: Solution) -> Figure:
    if not isinstance(fits, MixedSolution):
        raise InputError("kind='population' needs a mixed model. Give fit random= or covariates=.")
    fitted = np.flatnonzero(~np.isnan(fits.rss))
    if not fitted.size:
        raise InputError("none of these series has a fit, so there is nothing to draw.")
    shown, population = fits.take(sample(fitted, _MOST_SERIES)), fits.population
    pairs = list(combinations(population.random, 2))[:_MOST_PAIRS]

    figure = new_figure(11, 7.4)
    grid = figure.add_gridspec(2, 1, height_ratios=(1.35, 1))
    nested = population.nested[:_MOST_NESTED]
    upper = grid[0].subgridspec(1, 1 + len(nested), width_ratios=[3] + [1] * len(nested))
    upper_row = np.ravel(np.asarray(upper.subplots()))
    lower_row = np.ravel(np.asarray(grid[1].subgridspec(1, (len(pairs) or len(population.random)) + 2).subplots()))
    groups = _Groups(shown)
    with np.errstate(all="ignore"):
        entries = _curves(upper_row[0], shown, groups)
        for axes, name in zip(upper_row[1:], nested, strict=True):
            _plots(axes, population, name)
        for axes, pair in zip(lower_row, pairs, strict=False):
            _two_deviations(axes, shown, groups, pair)
            axes.locator_params("x", nbins=5)
        if len(population.random) == 1:
            _one_deviation(lower_row[0], shown)
        _residuals(lower_row[-2], lower_row[-1], shown)
    lines = [
        f"{population.model} {population.kind} of {members_of(population)}: {population.status}",
        *population.problems,
    ]
    if len(shown) < len(fitted):
        lines.append(f"A sample of {len(shown):,} of the {len(fitted):,} series is drawn.")
    heading(figure, *lines)
    legend(figure, entries)
    return figure


class _Groups:
    """The series by the first covariate that has few enough labels to colour, or else all as one."""

    def __init__(self, fits: MixedSolution) -> None:
        columns = by_column(fits.plan.options.covariates)
        few = (name for name, own in fits.population.levels.items() if own and len(own) <= len(PALETTE))
        self.column = next(few, "")
        self.levels = fits.population.levels.get(self.column) or ("",)
        labels = columns.get(self.column, np.full(len(fits), ""))
        self.members = [np.flatnonzero(labels == level) for level in self.levels]


def _curves(axes: Axes, fits: MixedSolution, groups: _Groups) -> list[Entry]:
    first, span = fits.estimates.first, np.where(fits.n_points > 1, fits.estimates.span, 0.0)
    own_times = first[:, None] + span[:, None] * np.linspace(0, 1, _CURVE_POINTS)
    own_sizes = predict(fits, Rows(own_times, len(fits)))[0].values
    times = np.linspace(first.min(), (first + span).max(), _CURVE_POINTS)
    entries: list[Entry] = [(Line2D([], [], color=GREY, linewidth=0.6, marker=".", markersize=3), "each series")]
    for level, members, colour in zip(groups.levels, groups.members, PALETTE, strict=False):
        if not members.size:
            continue
        faint = colour if groups.column else GREY
        lines = np.stack([own_times[members], own_sizes[members]], axis=2)
        axes.add_collection(LineCollection(list(lines), colors=faint, linewidths=0.6, alpha=0.35))
        t, y = (np.concatenate([np.ravel(rows[i]) for i in members]) for rows in (fits.data.t, fits.data.y))
        axes.plot(t, y, ".", color=faint, markersize=2.5, alpha=0.5)
        sizes = _typical_curve(fits.take(members), times)
        axes.plot(times, sizes, color="white", linewidth=5, zorder=3)
        (line,) = axes.plot(times, sizes, color=colour, linewidth=2.6, zorder=4)
        name = shortened(f"{groups.column} {level}", 30) if groups.column else "population"
        entries.append((line, name))
    if fits.plan.readings.log_scale:
        axes.set_yscale("log")
    unit = f" ({fits.data.time_unit})" if fits.data.time_unit else ""
    tidy(axes, fits.data.time_name + unit, fits.data.value_name)
    axes.set_title("The population's curve among the series", loc="left", **plain(9))
    return entries


def _typical_curve(fits: MixedSolution, times: Floats) -> Floats:
    """That of a series with no deviation, and with the average of these series' covariates."""
    first, point = fits.take(np.arange(1)), fits.conditional.means.mean(axis=1)[:, None]
    moved = np.median(fits.estimates.subtracted) - first.estimates.subtracted[0]
    return curves_at(first, point, times[None])[0] + moved


def _plots(axes: Axes, population: PopulationModel, name: str) -> None:
    """Each plot's deviation with its interval, in order of size."""
    table = plots_table(population)
    ((column, labels),) = table.groups.items()
    deviations, errors = table.columns[f"{name}_deviation"], table.columns[f"{name}_deviation_se"]
    order = np.argsort(deviations)[np.linspace(0, len(table) - 1, min(len(table), _MOST_SERIES)).round().astype(int)]
    rows, reach = np.arange(len(order)), t_multiple(population.between_series_df, DELTA_LEVEL) * errors[order]
    is_named = len(rows) <= _MOST_LABELS
    axes.axvline(0, color=GREY, linewidth=1)
    axes.hlines(rows, deviations[order] - reach, deviations[order] + reach, color=BLUE, linewidth=0.8, alpha=0.6)
    axes.plot(deviations[order], rows, "o", color=BLUE, markersize=3.5 if is_named else 1.5)
    tidy(axes, f"deviation of {population.links[name].label(name)}", shortened(column, 30))
    axes.locator_params("x", nbins=4)
    axes.set_yticks([])
    if is_named:
        axes.set_yticks(rows, [shortened(label, 12) for label in labels[order]], **plain(7))
    axes.set_title(f"By {shortened(column, 12)}, with {DELTA_LEVEL:.0%} intervals", loc="left", **plain(9))


def _two_deviations(axes: Axes, fits: MixedSolution, groups: _Groups, pair: tuple[str, str]) -> None:
    population, (across, up) = fits.population, (fits.deviations[name] for name in pair)
    for members, colour, marker in zip(groups.members, PALETTE, _LEVEL_MARKERS, strict=False):
        axes.plot(across[members], up[members], marker, color=colour, markersize=3, alpha=0.7)
    places = [population.random.index(name) for name in pair]
    values, vectors = np.linalg.eigh(population.covariance_of(population.estimates)[np.ix_(places, places)])
    angles = np.linspace(0, 2 * np.pi, 100)
    ellipse = _ELLIPSE * (vectors * np.sqrt(values.clip(0))) @ [np.cos(angles), np.sin(angles)]
    axes.plot(*ellipse, color=INK, linewidth=1)
    tidy(axes, *(f"deviation of {population.links[name].label(name)}" for name in pair))
    axes.set_title("Deviations, and the ellipse for 95%", loc="left", **plain(9))


def _one_deviation(axes: Axes, fits: MixedSolution) -> None:
    population, (name,) = fits.population, fits.population.random
    deviations, spread = fits.deviations[name], abs(population.root_of(population.estimates)[0, 0])
    axes.hist(deviations, bins=max(5, round(np.sqrt(len(fits)))), density=True, color=BLUE, alpha=0.6)
    z = np.linspace(-3, 3, 100)
    axes.plot(z * spread, np.exp(-(z**2) / 2) / (spread * np.sqrt(2 * np.pi)), color=INK, linewidth=1)
    tidy(axes, f"deviation of {population.links[name].label(name)}", "density")
    axes.set_title("Deviations, and the population's", loc="left", **plain(9))


def _residuals(by_time: Axes, by_size: Axes, fits: MixedSolution) -> None:
    sizes = predict(fits, fits.data.t)[0]
    t, size, residual = (
        np.concatenate([np.ravel(as_floats(rows[i])) for i in range(len(fits))])
        for rows in (fits.data.t, sizes, residuals_of(fits))
    )
    subtracted = np.repeat(fits.estimates.subtracted[0], fits.data.y.lengths)
    standardised = residual / fits.noise_at(size - subtracted)
    kept = sample(np.flatnonzero(np.isfinite(standardised)), _MOST_RESIDUALS)
    panels = (
        (by_time, t, fits.data.time_name, fits.plan.model.against),
        (by_size, size, f"fitted {fits.data.value_name}", "size"),
    )
    for axes, across, label, word in panels:
        axes.axhline(0, color=GREY, linewidth=1)
        axes.plot(across[kept], standardised[kept], ".", color=BLUE, markersize=3, alpha=0.4)
        tidy(axes, label, "residual / noise")
        axes.set_title(f"Residuals by {word}", loc="left", **plain(9))
