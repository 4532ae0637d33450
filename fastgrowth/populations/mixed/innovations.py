"""What is new in each residual under serial noise, once the one before has had its say. If the model is right these
are independent, so it is they that are judged for a pattern."""

import numpy as np

from ...fitting.curves import draw, draw_as_fitted
from ...fitting.planning import Plan
from ...kernels.drivers import Block, Floats
from ...survey.serial import SerialSums
from ..membership import MemberChunk
from .gaps import counted_readings
from .population import PopulationModel


def packed_readings(plan: Plan, block: Block) -> Block:
    """With the readings that count moved together at the front of each series, and NaN after them."""
    counted = counted_readings(plan, block)
    if counted.all():
        return block
    order = np.argsort(~counted, axis=1, kind="stable")
    t, y = np.where(counted, block.t, np.nan), np.where(counted[..., None], block.y, np.nan)
    return Block.of(np.take_along_axis(t, order, 1), np.take_along_axis(y, order[..., None], 1))


def residuals_and_noise(plan: Plan, population: PopulationModel, block: Block, curve: Floats) -> tuple[Floats, Floats]:
    """At each reading, on the scale of the fit. The noise is a standard deviation."""
    estimates, read = population.estimates, block.y[..., 0]
    noise = population.sigma_of(estimates) * abs(curve) ** population.power_of(estimates)
    residuals = np.log(read / curve) if plan.readings.log_scale else read - curve
    return residuals, noise / block.y[..., 1] if plan.readings.weighted else noise


def innovation_sums(plan: Plan, population: PopulationModel, chunk: MemberChunk) -> SerialSums:
    """Of each member, which must be at its mode."""
    block, table = packed_readings(plan, chunk.block), chunk.table.take(np.arange(chunk.table.count))
    t = np.broadcast_to(block.t, block.y.shape[:2])
    curve = (draw_as_fitted if plan.model.flow else draw)(plan.parameterization, table, t)[..., 0]
    z = np.divide(*residuals_and_noise(plan, population, block, curve))
    ranges = np.diff(block.t) / population.range_of(population.estimates)
    z[:, 1:] = (z[:, 1:] - np.exp(-ranges) * z[:, :-1]) / np.sqrt(-np.expm1(-2 * ranges))
    return SerialSums.of(z)
