"""The `fit` command."""

from pathlib import Path

import fastgrowth as fg

from .options import Fitting, Model, Out, Reading, defined_in_file
from .terminal import deliver, say


def fit(file: Path, *, model: Model = "logistic", out: Out = None, reading: Reading, fitting: Fitting) -> None:
    """Fit a model to every series in a file."""
    fits = fg.fit(fg.read(file, **reading.keywords()), model=defined_in_file(model), **fitting.keywords())
    say(repr(fits))
    deliver(fits.to_polars(), out)
