"""The spline, as an entry among the models. It has no law and no parameters: smoothing/ fits it."""

from .definition import Model

SPLINE = Model(
    "spline",
    "no law: a penalised smooth of ln x, with its smoothness and noise taken from each series",
    parameters=(),
    guess=lambda *_: (),
    can_fall=True,
)
