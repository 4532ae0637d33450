"""The words and units on axes and in legends."""

from ..fitting.solution import Solution
from .text import encodable


def residual_label(fits: Solution) -> str:
    if fits.plan.readings.counts:
        return "residual / √curve"
    label = "ln residual" if fits.plan.readings.log_scale else "residual"
    return label if fits.data.sigma is None else f"{label} / sigma"


def species_names(fits: Solution) -> list[str]:
    count = fits.species
    return ["readings"] if count == 1 else list(fits.data.species) or [f"species {k + 1}" for k in range(count)]


def shortened(text: str, most: int) -> str:
    """On one line, and cut in the middle, since names often differ only at their ends."""
    line = " ".join(encodable(str(text)).split())
    return line if len(line) <= most else f"{line[: most // 2]}…{line[-((most - 1) // 2) :]}"
