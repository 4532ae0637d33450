"""The `benchmark` command."""

from pathlib import Path
from typing import Annotated

import fastgrowth as fg

from ..limits import SERIES
from .declaring import Arguments, option, warn_of_unused
from .options import Model, Out, Reading, defined_in_file, listed
from .outputs import check_outputs, files_read, scripts
from .terminal import deliver, say
lazy from ..output.files import replacing

_KNOWN = "lm, grid, trf, nelder-mead, differential-evolution, or your own as file.py:name. By default all five."


def benchmark(
    files: Annotated[
        list[str] | None, Arguments("FILE is your data. By default, series are simulated.", "[FILE]...")
    ] = None,
    *,
    optimizers: Annotated[list[str] | None, option(_KNOWN, "NAMES")] = None,
    model: Model = "logistic",
    series: Annotated[int, option("How many series to simulate.", "N", shows_default=True)] = 20,
    budget: Annotated[int, option("The most evaluations of one run.", "N", shows_default=True)] = 1_000_000,
    digits: Annotated[float, option("Digits of the best RSS that count as solved.", "X", shows_default=True)] = 4,
    seed: Annotated[int, option("Seeds the series and the starts.", "N", shows_default=True)] = 0,
    runs: Annotated[bool, option("Give a row for each run, not the summary.", None, "--runs")] = False,
    out: Out = None,
    plot: Annotated[Path | None, option("Draw the profiles in this .png, .svg or .pdf file.", "FILE")] = None,
    max_series: Annotated[int | None, option(SERIES.help, "N")] = None,
    reading: Reading,
) -> None:
    """Compare optimizers on growth curves, from the same near and far starts.

    \b
    Example:
      fastgrowth benchmark --model richards --optimizers lm,grid,mine.py:search --plot profiles.png
    """
    check_outputs({"--out": out, "--plot": plot}, files_read(files, reading) + scripts(model, *listed(optimizers)))
    if files:
        warn_of_unused(["series"], "with a file", "To simulate the series, leave the file out.")
    else:
        warn_of_unused(vars(reading), "without a file", "Name the file of data.")
    chosen = [defined_in_file(name) for name in listed(optimizers)] or None
    data = fg.read(files, **reading.keywords()) if files else None
    result = fg.benchmark(
        chosen,
        data,
        model=defined_in_file(model),
        series=series,
        budget=budget,
        digits=digits,
        seed=seed,
        max_series=max_series,
    )
    say(repr(result))
    deliver((result.runs if runs else result).to_polars(), out)
    if plot:
        with replacing(plot.expanduser()) as file:
            result.plot().savefig(file, format=plot.suffix[1:].lower(), dpi=90)
        say(f"Wrote {plot}.")
