"""The flags that write curves: each series' on a grid of times, and a family of site curves."""

import dataclasses
from pathlib import Path
from typing import Annotated, Any

lazy import numpy as np

from ..errors import InputError
from .declaring import option, warn_of_unused
from .options import grid
from .terminal import deliver, deliver_picture, say, say_written
lazy from ..api.face import record_of
lazy from ..output.batch import Batch
lazy from ..output.curve_table import curve_blocks, usual_times
lazy from ..output.files import write_blocks

_MOST_NUMBERS = 100_000  # in a range. More is a slip in its step.


@dataclasses.dataclass
class Tabulating:
    curves: Annotated[Path | None, option("Also write each curve and its band, at --times.", "FILE")] = None
    times: Annotated[str | None, option("As 0:100:5 or 10,20,50. By default, over the readings.", "TIMES")] = None
    site_curves: Annotated[Path | None, option("Also write site curves, for --base-age, at --times.", "FILE")] = None
    site_plot: Annotated[Path | None, option("Draw the site curves in this .png, .svg or .pdf file.", "FILE")] = None
    classes: Annotated[str | None, option("Their site indices, as 10:30:5 or 18,22,26.", "HEIGHTS")] = None

    def keywords(self) -> dict[str, Any]:
        """Those of `site_curves`."""
        return {"classes": _numbers("--classes", self.classes), "ages": _numbers("--times", self.times)}

    @property
    def outputs(self) -> dict[str, Path | None]:
        return {"--curves": self.curves, "--site-curves": self.site_curves, "--site-plot": self.site_plot}

    @property
    def has_sites(self) -> bool:
        return bool(self.site_curves or self.site_plot or self.classes)

    def check(self, options: dict[str, Any]) -> None:
        """Before any work. `options` are those of the fit."""
        self.keywords()
        if self.has_sites and options.get("base_age") is None:
            raise InputError("site curves need a base age. Give --base-age too.")
        if self.has_sites and not (options.get("shared") or options.get("random")):
            raise InputError("site curves need series that are fitted together. Give --shared or --random too.")
        if not (self.curves or self.has_sites):
            warn_of_unused(["times"], "without --curves or --site-curves", "Give one of them a file.")

    def sites_of(self, fits: Any) -> tuple[Any, InputError | None]:
        """The site curves, if any were asked for, or their refusal. That can wait until the fits are saved."""
        try:
            return fits.site_curves(**self.keywords()) if self.has_sites else None, None
        except InputError as refusal:
            return None, refusal

    def write_sites(self, sites: Any, typed: bool) -> None:
        """The terminal gets their table only if no file of theirs was asked for."""
        record = record_of(sites)
        say("", *([record.title, record.note] if self.site_curves or self.site_plot else [repr(sites)]))
        if self.site_curves:
            deliver(sites.to_polars(typed=typed), self.site_curves)
        if self.site_plot:
            deliver_picture(sites.plot(), self.site_plot)

    def write_curves(self, batch: Batch, typed: bool) -> None:
        if self.curves:
            fits, given = batch.fits, _numbers("--times", self.times)
            times = usual_times(fits) if given is None else np.array(given)
            write_blocks(curve_blocks(batch, times, typed), len(fits) * len(times) * fits.species, self.curves)
            say_written(self.curves)
            first, last = fits.times_fitted
            if not fits.follows_law and times.size and ((times.min() < first) | (times.max() > last)).any():
                say("A spline has no values beyond its series' first and last reading, so those cells are empty.")


def _numbers(flag: str, text: str | None) -> list[float] | None:
    def check_count(count: int) -> None:
        if count > _MOST_NUMBERS:
            raise InputError(
                f"{flag} makes {count:,} numbers, over the limit of {_MOST_NUMBERS:,}. Take a longer step."
            )

    if text is None:
        return None
    values = grid(flag, text, check_count)
    if not np.isfinite(values).all():
        raise InputError(f"{flag} needs finite numbers, not {text!r}.")
    return [float(f"{x:.15g}") for x in values]  # or 0:1:0.1 would have 0.30000000000000004
