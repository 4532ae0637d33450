"""The compiled kernels for one model under one set of options, each fetched on first use."""

from __future__ import annotations

import functools
from dataclasses import replace

from ..kernels import cost, levenberg
from ..kernels.cost import Readings
from ..kernels.drivers import Block, Floats, Table, tabulate
from ..kernels.native import kernel
from ..survey.scales import Traits
from . import diagnosis, starts
from .first_look import first_look
from .parameterization import Parameterization
from .planning import Plan


class Engine:
    def __init__(
        self, parameterization: Parameterization, readings: Readings, loss: str, shared: tuple[int, ...]
    ) -> None:
        self._parameterization, self._readings, self._loss, self._shared = parameterization, readings, loss, shared

    @functools.cached_property
    def first_look(self) -> int:
        model = self._parameterization.model
        signed = bool(model.fingerprint) and any(each.domain[0] < 0 for each in model.parameters)
        traits = Traits(
            model.can_fall, model.from_time_zero, self._parameterization.baseline, signed, self._shared, model.is_growth
        )
        return kernel(first_look, self._parameterization.rows, self._readings, traits)

    @functools.cached_property
    def start(self) -> int:
        return kernel(starts.start, self._parameterization)

    @functools.cached_property
    def measure(self) -> int:
        return kernel(cost.measure, self._parameterization, self._readings, self._loss)

    @functools.cached_property
    def measure_bins(self) -> int:
        return kernel(cost.measure, self._parameterization, replace(self._readings, weighted=True), self._loss)

    @functools.cached_property
    def bare_cost(self) -> int:
        return kernel(cost.cost_only, replace(self._parameterization, kind="bare"), self._readings, self._loss)

    @functools.cached_property
    def sandwich(self) -> int:
        return kernel(cost.sandwich, self._parameterization, self._readings, self._loss)

    @functools.cached_property
    def step(self) -> int:
        return kernel(levenberg.step, self._parameterization.rows)

    @functools.cached_property
    def check_step(self) -> int:
        return kernel(cost.check_step, self._parameterization, self._readings)

    @functools.cached_property
    def finish(self) -> int:
        return kernel(diagnosis.finish, self._parameterization, self._loss != "squared", False)

    @functools.cached_property
    def finish_jointly(self) -> int:
        return kernel(diagnosis.finish, self._parameterization, self._loss != "squared", True)

    def residuals(self, table: Table, block: Block, slopes: bool = False) -> Floats:
        """Curve minus data as the solver sees it, then any slopes: (problems, points, species, 1 + coordinates)."""
        shape = (table.rows.species, 1 + table.rows.count * slopes)
        address = kernel(cost.trace, self._parameterization, self._readings, slopes)
        return tabulate(address, table, block, shape[0] * shape[1]).reshape(table.count, block.t.shape[1], *shape)


_engine = functools.lru_cache(maxsize=256)(lambda *fields: Engine(*fields))


def engine_for(plan: Plan) -> Engine:
    return _engine(plan.parameterization, plan.readings, plan.loss, plan.joint)
