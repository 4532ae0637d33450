"""The `benchmark` command."""

from pathlib import Path
from typing import Annotated

import fastgrowth as fg

from ..limits import SERIES
from .declaring import Arguments, option, warn_of_unused
from .options import Out, Reading, defined_in_file, listed, one_file
from .outputs import check_outputs, files_read, scripts
from .terminal import deliver, deliver_picture, say, say_written

_KNOWN = (
    "lm, grid, trf, nelder-mead, differential-evolution, or your own as file.py:name or module:name. "
    "By default all five, and with --beside none."
)


def benchmark(
    files: Annotated[
        list[str] | None, Arguments("FILE is your data. By default, series are simulated.", "[FILE]...")
    ] = None,
    *,
    optimizers: Annotated[list[str] | None, option(_KNOWN, "NAMES")] = None,
    model: Annotated[
        list[str] | None, option("Laws, or your own as file.py:name. By default logistic.", "NAMES")
    ] = None,
    suite: Annotated[str | None, option("A named set of problems, such as growth-1.", "NAME")] = None,
    coordinates: Annotated[str | None, option("Those that all search in: public, log or working.", "NAME")] = None,
    series: Annotated[int, option("How many series to simulate.", "N", shows_default=True)] = 20,
    budget: Annotated[int, option("The most evaluations of one run.", "N", shows_default=True)] = 1_000_000,
    digits: Annotated[float, option("Digits of the best RSS that count as solved.", "X", shows_default=True)] = 4,
    seed: Annotated[int, option("Seeds the series and the starts.", "N", shows_default=True)] = 0,
    repeats: Annotated[int, option("How many runs from each kind of start.", "N", shows_default=True)] = 1,
    timeout: Annotated[float, option("The most seconds of one run.", "X", shows_default=True)] = 300,
    jobs: Annotated[int, option("How many processes to use, or -1 for all cores.", "N", shows_default=True)] = 1,
    progress: Annotated[bool | None, option("Whether to show a bar. By default, for long runs in a terminal.")] = None,
    beside: Annotated[list[str] | None, option("Score these saved runs too. May be given again.", "FILE")] = None,
    save: Annotated[Path | None, option("Save every run in this .json file.", "FILE")] = None,
    runs: Annotated[bool, option("Give a row for each run, not the summary.", None, "--runs")] = False,
    out: Out = None,
    plot: Annotated[Path | None, option("Draw the profiles in this .png, .svg or .pdf file.", "FILE")] = None,
    plot_targets: Annotated[Path | None, option("Draw the targets reached against the budget.", "FILE")] = None,
    plot_convergence: Annotated[Path | None, option("Draw the best RSS against evaluations.", "FILE")] = None,
    max_series: Annotated[int | None, option(SERIES.help, "N")] = None,
    reading: Reading,
) -> None:
    """Compare optimizers on growth curves, from the same near and far starts.

    \b
    Example:
      fastgrowth benchmark --model richards --optimizers lm,grid,mine.py:search --plot profiles.png
      fastgrowth benchmark --suite growth-1 --optimizers mine:search --beside old.json --save all.json
    """
    pictures = {"--plot": plot, "--plot-targets": plot_targets, "--plot-convergence": plot_convergence}
    beside = beside and [str(one_file(each)) for each in beside]
    inputs = files_read(files, reading) + scripts(*listed(model), *listed(optimizers)) + (beside or [])
    check_outputs({"--out": out, "--save": save} | pictures, inputs)
    if files:
        warn_of_unused(["series"], "with a file", "To simulate the series, leave the file out.")
    else:
        warn_of_unused(vars(reading), "without a file", "Name the file of data.")
        warn_of_unused(["series"] if suite else [], "with a suite", "To simulate the series, leave --suite out.")
    chosen = [defined_in_file(name) for name in listed(optimizers)]
    result = fg.benchmark(
        chosen if chosen or beside else None,
        fg.read(files, **reading.keywords()) if files else None,
        model=[defined_in_file(name) for name in listed(model)] or "logistic",
        series=series,
        budget=budget,
        digits=digits,
        seed=seed,
        max_series=max_series,
        suite=suite,
        coordinates=coordinates,
        repeats=repeats,
        timeout=timeout,
        beside=beside or (),
        save=save,
        n_jobs=jobs,
        progress=progress,
    )
    say(repr(result))
    if save:
        say_written(save)
    deliver((result.runs if runs else result).to_polars(), out)
    for kind, path in zip(("profiles", "targets", "convergence"), pictures.values(), strict=True):
        if path:
            deliver_picture(result.plot(kind), path)
