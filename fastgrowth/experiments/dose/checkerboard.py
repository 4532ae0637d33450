"""Two drugs on a checkerboard: each one's MIC alone, the FIC index, and the excess over Bliss independence.

The index is the least over the board (Hall, Middleton and Westmacott, J Antimicrob Chemother 11, 1983). Drugs that act
independently leave the product of the shares that each leaves alone (Bliss, Ann Appl Biol 26, 1939).
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError
from ...fitting.solution import Solution
from ...series.groups import Labels
from ...series.rows import Floats
from ...summary import Summary, as_columns
from .inhibition import ABOVE, AT_OR_BELOW, Mic, mic_of, shares_of_untreated, why_no_shares
from .wells import Wells, wells_by_curve


@dataclass(eq=False)
class BoardSummary(Summary):
    """A row for each checkerboard. docs/dose.md describes the columns."""

    grids: list[dict[str, np.ndarray]]  # for each row, the fields of its `Grid`


class Grid(NamedTuple):
    """Drug a goes across and drug b down, each rising from zero. A pair of doses with no well has NaN."""

    doses_a: Floats
    doses_b: Floats
    n: np.ndarray
    growth: Floats  # as a share of the untreated

    @property
    def expected(self) -> Floats:
        """By Bliss independence, for the pairs that have both drugs."""
        product = self.growth[:, :1] * self.growth[:1]
        return np.where(self.has_both, product, np.nan)

    @property
    def excess(self) -> Floats:
        """Above zero where the drugs inhibit more than expected."""
        return self.expected - self.growth

    @property
    def has_both(self) -> np.ndarray:
        return np.outer(self.doses_b > 0, self.doses_a > 0)

    def inhibited(self, share: float) -> np.ndarray:
        """As for an MIC, no higher doses may grow, so that one failed well is not taken for synergy."""
        grows = (self.growth > share)[::-1, ::-1]
        grows_higher = np.logical_or.accumulate(np.logical_or.accumulate(grows, axis=0), axis=1)[::-1, ::-1]
        return (self.growth <= share) & ~grows_higher


class _Fic(NamedTuple):
    fic_index: float = np.nan
    fic_bound: str = ""
    fic_dose_a: float = np.nan
    fic_dose_b: float = np.nan


def board_summary(fits: Solution, name: str, drugs: Labels, per: Labels, share: float) -> BoardSummary:
    sides = (wells_by_curve(fits, name, {drug: labels}, per) for drug, labels in drugs.items())
    boards = [_with_both_doses(a, b) for a, b in zip(*sides, strict=True)]
    if not any(((a.doses > 0) & (b.doses > 0)).any() for a, b in boards):
        raise InputError(f"no well has both {' and '.join(drugs)}, so this is no checkerboard. Give one at a time.")
    found = [_board(fits, name, list(drugs), a, b, share) for a, b in boards]
    return BoardSummary(
        title=f"Checkerboard of {' and '.join(drugs)}, by {name}, with MICs at {share * 100:g}% of the untreated",
        groups=as_columns([a.labels for a, _ in boards]),
        columns=as_columns([row for row, _ in found]),
        grids=[grid._asdict() for _, grid in found],
    )


def pairs_of(boards: BoardSummary) -> Summary:
    """A row for each pair of doses that was tried."""
    parts = []
    for i, fields in enumerate(boards.grids):
        grid = Grid(**fields)
        down, across = tried = np.nonzero(grid.n)
        part = {"board": np.full(len(down), i), "dose_a": grid.doses_a[across], "dose_b": grid.doses_b[down]}
        maps = {"n": grid.n, "growth": grid.growth, "bliss_expected": grid.expected, "bliss_excess": grid.excess}
        parts.append(part | {column: values[tried] for column, values in maps.items()})
    columns = {column: np.concatenate([part[column] for part in parts]) for column in parts[0]}
    board = columns.pop("board")
    groups = {column: labels[board] for column, labels in boards.groups.items()}
    drugs = {column: boards.columns[column][board] for column in ("drug_a", "drug_b")}
    return Summary("Growth as a share of the untreated", groups, drugs | columns, label_types=boards.label_types)


def _with_both_doses(a: Wells, b: Wells) -> tuple[Wells, Wells]:
    """The same wells and values twice, with each drug's doses."""
    in_a, in_b = np.isin(a.series, b.series), np.isin(b.series, a.series)
    lacking = a.without_dose + int((~in_a).sum())
    a = replace(a.only(in_a), mistake=a.mistake or b.mistake, without_dose=lacking)
    return a, replace(a, doses=b.doses[in_b], unit=b.unit)


def _board(
    fits: Solution, name: str, drugs: list[str], a: Wells, b: Wells, share: float
) -> tuple[dict[str, Any], Grid]:
    alone = a.only(b.doses == 0), b.only(a.doses == 0)
    if reason := a.mistake or why_no_shares(fits, name, alone[0]):
        grid = Grid(np.zeros(1), np.zeros(1), np.zeros((1, 1), int), np.full((1, 1), np.nan))
        mics, fic, notes = [Mic(), Mic()], _Fic(), [f"No MICs: {reason}"]
    else:
        grid, mics = _grid(a, b), [mic_of(wells, share) for wells in alone]
        fic = _least_fic(grid, alone, mics, share)
        notes = [f"{drug}: {mic.note}" for drug, mic in zip(drugs, mics, strict=True) if mic.note]
        notes += _remarks(grid, fic, a, share)
    row: dict[str, Any] = {"name": name}
    for side, drug, wells, mic in zip("ab", drugs, alone, mics, strict=True):
        row |= {f"drug_{side}": drug, f"mic_{side}": mic.dose, f"mic_range_{side}": mic.range}
        row[f"dose_unit_{side}"] = wells.unit
    excess = grid.excess[np.isfinite(grid.excess)]
    return row | fic._asdict() | {
        "bliss_excess": excess.mean() if excess.size else np.nan,
        "note": " ".join(notes),
    }, grid


def _grid(a: Wells, b: Wells) -> Grid:
    (doses_a, across), (doses_b, down) = (np.unique(each.doses[a.used], return_inverse=True) for each in (a, b))
    n, total = np.zeros((len(doses_b), len(doses_a)), int), np.zeros((len(doses_b), len(doses_a)))
    np.add.at(n, (down, across), 1)
    np.add.at(total, (down, across), shares_of_untreated(replace(a, doses=a.doses + b.doses)))
    return Grid(doses_a, doses_b, n, total / np.where(n, n, np.nan))


def _least_fic(grid: Grid, alone: tuple[Wells, Wells], mics: list[Mic], share: float) -> _Fic:
    """An MIC beyond the doses is taken at the nearest of them, which makes the index a bound."""
    inhibited, ranges = grid.inhibited(share) & grid.has_both, {mic.range for mic in mics}
    if not inhibited.any() or "" in ranges or ranges == {ABOVE, AT_OR_BELOW}:
        return _Fic()
    mic_a, mic_b = (min(mic.dose, wells.doses_tried[-1]) for mic, wells in zip(mics, alone, strict=True))
    sums = np.where(inhibited, grid.doses_a / mic_a + grid.doses_b[:, None] / mic_b, np.inf)
    down, across = np.unravel_index(sums.argmin(), sums.shape)
    bound = "below" if ABOVE in ranges else "at or above" if AT_OR_BELOW in ranges else ""
    return _Fic(sums[down, across], bound, grid.doses_a[across], grid.doses_b[down])


def _remarks(grid: Grid, fic: _Fic, wells: Wells, share: float) -> Iterator[str]:
    inhibited = grid.inhibited(share)
    if not (inhibited & grid.has_both).any():
        yield "No FIC index: no combination inhibits."
    elif np.isnan(fic.fic_index):
        yield "No FIC index: the MICs do not bound it. Widen the range of doses."
    if stray := int(((grid.growth <= share) & ~inhibited).sum()):
        yield f"Not counted as inhibited, since higher doses grew: {stray} of the pairs of doses."
    if grid.n[0, 0] == 1:
        yield "Every share rests on one untreated well. If it grew unusually well, the Bliss excess is too low."
    if unusable := int((~wells.used).sum()):
        yield f"Left out: {unusable} of {len(wells.doses)} wells with no usable value."
    if wells.without_dose:
        yield f"Left out: {wells.without_dose} that lack a dose. Write 0 where a well has none of a drug."
    if wells.span_note:
        yield wells.span_note
