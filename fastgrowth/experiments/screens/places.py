"""Each well's value relative to its plate's controls, before and after a correction for its place on the plate."""

from dataclasses import dataclass

import numpy as np

_FEWEST_STRAINS = 24
_MAD_TO_SD = 1.4826
_BISQUARE = 4.685


@dataclass(frozen=True)
class Correction:
    before: np.ndarray  # by well: relative to the plate's controls, or to its typical well
    after: np.ndarray  # the same, once corrected for place
    terms: np.ndarray  # by plate: how many terms of place were fitted, 0 where it was left alone
    notes: np.ndarray  # by plate: "" if there is nothing to say


def corrected(
    values: np.ndarray,
    plate: np.ndarray,
    row: np.ndarray,
    column: np.ndarray,
    strain: np.ndarray,
    is_control: np.ndarray,
) -> Correction:
    """By well. `plate` and `strain` are codes from 0, and `row` and `column` are -1 where the place is unknown."""
    counts = np.bincount(plate)
    before, after = np.full((2, len(values)), np.nan)
    terms, notes = np.zeros(len(counts)), np.full(len(counts), "", dtype=object)
    has_controls = is_control.any()
    for k, wells in enumerate(np.split(np.argsort(plate, kind="stable"), np.cumsum(counts)[:-1])):
        wells = wells[np.isfinite(values[wells])]
        own = values[wells]
        standard = is_control[wells] if has_controls else np.ones(len(wells), dtype=bool)
        if not standard.any():
            notes[k] = "left out: it has no controls"
            continue
        if np.median(own[standard]) <= 0:
            notes[k] = "left out: it did not grow"
            continue
        before[wells] = after[wells] = own / np.median(own[standard])
        usable = (own > 0) & (row[wells] >= 0)
        if len(np.unique(strain[wells][usable])) < _FEWEST_STRAINS:
            notes[k] = "not corrected for place: too few ordinary wells to tell place from treatment"
            continue
        design = _design(row[wells], column[wells])
        level = own / np.where(
            row[wells] >= 0, np.exp(design[:, 1:] @ _robust(design[usable], np.log(own[usable]))[1:]), 1
        )
        after[wells], terms[k] = level / np.median(level[standard]), design.shape[1] - 1
    return Correction(before, after, terms, notes)


def _design(row: np.ndarray, column: np.ndarray) -> np.ndarray:
    ring = np.minimum.reduce([row, row.max() - row, column, column.max() - column])
    return np.column_stack(
        [np.ones(len(row)), row / row.max() - 0.5, column / column.max() - 0.5, ring == 0, ring == 1]
    )


def _robust(design: np.ndarray, logs: np.ndarray) -> np.ndarray:
    weights = np.ones(len(logs))
    for _ in range(8):
        weighted = design.T * weights
        effects = np.linalg.solve(weighted @ design + 1e-6 * np.eye(design.shape[1]), weighted @ logs)
        misses = logs - design @ effects
        scale = max(_MAD_TO_SD * np.median(np.abs(misses)), 1e-6)
        weights = np.maximum(1 - (misses / (_BISQUARE * scale)) ** 2, 0) ** 2
    return effects
