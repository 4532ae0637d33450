"""`Summary`: a small table of findings, such as group means or a test of sharing."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np


@dataclass(eq=False)
class Summary:
    title: str
    groups: dict[str, np.ndarray]  # the columns that name the rows
    columns: dict[str, np.ndarray]
    label_types: Mapping[str, Any] = field(default_factory=dict, kw_only=True)  # as a Dataset has them

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))


def as_columns(rows: list[dict[str, Any]]) -> dict[str, np.ndarray]:
    return {
        column: np.array([row[column] for row in rows], dtype=object if isinstance(x, str) else None)
        for column, x in rows[0].items()
    }
