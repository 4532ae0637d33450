"""The compiled kernels for one model under one set of options, each fetched on first use."""

import functools
from dataclasses import replace
from typing import Any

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
    """Each name in `asked_as` is an attribute too, which has that kernel's address."""

    def __init__(
        self, law: Parameterization, readings: Readings, loss: str, shared: tuple[int, ...], known_noise: bool
    ) -> None:
        model, robust = law.model, loss != "squared"
        signed = bool(model.fingerprint) and any(each.domain[0] < 0 for each in model.parameters)
        lags = "lag" in law.names and not model.fingerprint
        traits = Traits(
            model.can_fall,
            model.from_time_zero,
            law.baseline,
            signed,
            shared,
            model.is_growth,
            lags,
            model.is_time_course,
        )
        self._law, self._readings = law, readings
        self.asked_as: dict[str, tuple[Any, ...]] = {
            "first_look": (first_look, law.rows, readings, traits),
            "start": (starts.start, law),
            "measure": (cost.measure, law, readings, loss),
            "measure_nodes": (cost.measure, law, replace(readings, weighted=True), loss),
            "bare_cost": (cost.cost_only, replace(law, kind="bare"), readings, loss),
            "sandwich": (cost.sandwich, law, readings, loss),
            "step": (levenberg.step, law.rows),
            "check_step": (cost.check_step, law, readings),
            "finish": (diagnosis.finish, law, robust, False, readings.counts, known_noise),
            "finish_jointly": (diagnosis.finish, law, robust, True, readings.counts),
        }

    def __getattr__(self, name: str) -> int:
        if name not in vars(self).get("asked_as", ()):
            raise AttributeError(name)
        address = vars(self)[name] = kernel(*self.asked_as[name])
        return address

    def residuals(self, table: Table, block: Block, slopes: bool = False) -> Floats:
        """Curve minus data as the solver sees it, then any slopes: (problems, points, species, 1 + coordinates)."""
        shape = (table.rows.species, 1 + table.rows.count * slopes)
        address = kernel(cost.trace, self._law, self._readings, slopes)
        return tabulate(address, table, block, shape[0] * shape[1]).reshape(table.count, block.t.shape[1], *shape)


_engine = functools.lru_cache(maxsize=256)(lambda *fields: Engine(*fields))


def engine_for(plan: Plan) -> Engine:
    return _engine(plan.parameterization, plan.readings, plan.loss, plan.joint, plan.options.absolute_sigma)
