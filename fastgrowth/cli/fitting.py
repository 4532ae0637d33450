"""The `fit` and `compare` commands."""

from pathlib import Path
from typing import Annotated

import fastgrowth as fg

from .options import Fitting, Model, Out, Reading, Resampling, defined_in_file, listed, option
from .terminal import deliver, say


def fit(
    file: Path,
    *,
    model: Model = "logistic",
    out: Out = None,
    reading: Reading,
    fitting: Fitting,
    resampling: Resampling,
) -> None:
    """Fit a model to every series in a file."""
    fits = fg.fit(fg.read(file, **reading.keywords()), model=defined_in_file(model), **fitting.keywords())
    say(repr(fits))
    result = fg.bootstrap(fits, seed=fitting.seed, **resampling.keywords()) if resampling.bootstrap else fits
    deliver(result.to_polars(derived=True), out)


def compare(
    file: Path,
    *,
    models: Annotated[list[str], option("The models.", "NAMES")],
    out: Out = None,
    reading: Reading,
    fitting: Fitting,
) -> None:
    """Fit several models, and say which each series supports."""
    chosen = [defined_in_file(name) for name in listed(models)]
    result = fg.compare(fg.read(file, **reading.keywords()), chosen, **fitting.keywords())
    say(repr(result))
    deliver(result.to_polars(), out)
