"""The SIMD value type, its maths, RK4, the objective and the solvers. Nothing here knows a model."""
