"""How much may be asked for. Each limit is far above real use: it catches a slip before that takes all the memory.

Those on files are in reading/, and docs/command.md lists them all.
"""

from numbers import Real
from typing import NamedTuple

from .errors import InputError


class Limit(NamedTuple):
    option: str  # the argument that raises it. The command's flag has the same name.
    default: int
    things: str
    in_library: bool = True

    @property
    def flag(self) -> str:
        return "--" + self.option.replace("_", "-")

    @property
    def help(self) -> str:
        return f"Raise the limit of {self.default:,} {self.things}."

    def check(self, count: float, raised_to: float | None = None) -> None:
        most = self.default if raised_to is None else raised_to
        if isinstance(most, bool) or not isinstance(most, Real) or not most >= 1:
            raise InputError(f"{self.option} must be a number from 1 up, not {most!r}.")
        if count > most:
            option = f"{self.flag} ({self.option}= in Python)" if self.in_library else self.flag
            raise InputError(
                f"{count:,} {self.things} are over the limit of {most:,}. Ask for fewer, or raise it with {option}."
            )


RESAMPLES = Limit("max_resamples", 1_000_000, "resamples")  # 9,999 is many. All those of a series are held at once.
STARTS = Limit("max_starts", 100_000, "starts")  # the hardest series need some hundreds
SERIES = Limit("max_series", 100_000, "simulated series")  # a day's work for SciPy's optimizers
ROWS = Limit("max_rows", 50_000_000, "simulated rows", in_library=False)  # about 2 GB, in memory or as CSV
