"""The compiled kernels for one model under one set of options, each fetched on first use."""

from __future__ import annotations

import functools
from dataclasses import replace

from ..kernels import levenberg, objective
from ..kernels.drivers import Block, Floats, Table, tabulate
from ..kernels.native import kernel
from ..kernels.objective import Readings
from . import diagnosis, starts, survey
from .chart import Chart
from .plan import Plan


class Engine:
    def __init__(self, chart: Chart, readings: Readings, loss: str, shared: tuple[int, ...]) -> None:
        self._chart, self._readings, self._loss, self._shared = chart, readings, loss, shared

    @functools.cached_property
    def survey(self) -> int:
        model = self._chart.model
        signed = bool(model.fingerprint) and any(each.domain[0] < 0 for each in model.parameters)
        traits = survey.Traits(model.can_fall, model.from_time_zero, self._chart.baseline, signed, self._shared)
        return kernel(survey.survey, self._chart.rows, self._readings, traits)

    @functools.cached_property
    def start(self) -> int:
        return kernel(starts.start, self._chart)

    @functools.cached_property
    def measure(self) -> int:
        return kernel(objective.measure, self._chart, self._readings, self._loss)

    @functools.cached_property
    def bare_cost(self) -> int:
        return kernel(objective.cost_only, replace(self._chart, kind="bare"), self._readings, self._loss)

    @functools.cached_property
    def sandwich(self) -> int:
        return kernel(objective.sandwich, self._chart, self._readings, self._loss)

    @functools.cached_property
    def step(self) -> int:
        return kernel(levenberg.step, self._chart.rows)

    @functools.cached_property
    def check_step(self) -> int:
        return kernel(objective.check_step, self._chart, self._readings)

    @functools.cached_property
    def finish(self) -> int:
        return kernel(diagnosis.finish, self._chart, self._loss != "squared", False)

    @functools.cached_property
    def finish_jointly(self) -> int:
        return kernel(diagnosis.finish, self._chart, self._loss != "squared", True)

    def misses(self, table: Table, block: Block, slopes: bool = False) -> Floats:
        """Curve minus data as the solver sees it, then any slopes: (problems, points, species, 1 + coordinates)."""
        shape = (table.rows.species, 1 + table.rows.count * slopes)
        address = kernel(objective.trace, self._chart, self._readings, slopes)
        return tabulate(address, table, block, shape[0] * shape[1]).reshape(table.count, block.t.shape[1], *shape)


_engine = functools.lru_cache(maxsize=256)(lambda *fields: Engine(*fields))


def engine_for(plan: Plan) -> Engine:
    return _engine(plan.chart, plan.readings, plan.loss, plan.shared)
