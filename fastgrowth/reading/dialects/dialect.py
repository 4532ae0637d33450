"""`Dialect`, and the `Hints` that it gives the finder."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from ..cells.grid import Grid
from ..request import Request


@dataclass(frozen=True)
class Hints:
    """The sheets without what is no reading, and defaults for what the caller did not say."""

    grids: list[Grid]
    channel: str = ""  # the one that is left in the grids, if the dialect chose
    time: str | None = None
    value: str | None = None
    by: list[str] | None = None
    skip: list[str] = field(default_factory=list)
    time_format: str | None = None
    usual_unit: str | None = None
    stated_step: float | None = None  # seconds

    def applied_to(self, request: Request) -> Request:
        return replace(
            request,
            channel=None if self.channel else request.channel,
            time=request.time or self.time,
            value=request.value or ([self.value] if self.value else []),
            by=self.by if request.by is None else request.by,
            skip=request.skip + self.skip,
            time_format=request.time_format or self.time_format,
            usual_unit=self.usual_unit,
            stated_step=self.stated_step,
        )


@dataclass(frozen=True)
class Dialect:
    """`signature` is sought in the first and last lines of each sheet, in lower case and with tabs between cells.

    A file may have been edited since, so `hints` must leave alone whatever it does not find as it expects.
    """

    name: str
    signature: str
    hints: Callable[[list[Grid], Request], Hints]
