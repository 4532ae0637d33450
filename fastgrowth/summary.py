"""`Summary`: a small table of findings, such as group means or a test of sharing."""

from dataclasses import dataclass

import numpy as np


@dataclass(eq=False)
class Summary:
    title: str
    groups: dict[str, np.ndarray]  # the columns that name the rows
    columns: dict[str, np.ndarray]

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))
