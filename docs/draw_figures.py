"""Draw the pictures of the growth figures, the walk-throughs and the optimizers, and print the optimizers' scores."""

import contextlib
import doctest
import shutil
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import fastgrowth as fg

HERE = Path(__file__).resolve().parent
t, fine = np.linspace(0, 24, 49), np.linspace(0, 24, 400)
y = fg.simulate("baranyi", t, {"r": 0.6, "K": 1, "x0": 0.04, "lag": 6}) + np.random.default_rng(1).normal(0, 0.008, 49)
fit = fg.fit(t, y, "baranyi")
figures, x = fit.derived, fit.predict(fine)

plt.style.use("tableau-colorblind10")
figure, (linear, logged) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
for ax in (linear, logged):
    ax.plot(t, y, ".", color="grey")
    ax.plot(fine, x)
    ax.set(xlabel="time", ylabel="simulated size")
linear.fill_between(fine, x, alpha=0.12)
linear.text(20, 0.4, "auc")
tangent = np.array([figures["curve_lag"], 15])
linear.plot(tangent, x[0] + figures["max_rate"] * (tangent - tangent[0]), "--", color="C1", label="slope: max_rate")
linear.annotate("", (0, 0.0), (tangent[0], 0.0), arrowprops={"arrowstyle": "<->"})
linear.text(3, 0.09, "lag")
for name in ("t10", "t50", "t90"):
    linear.plot(figures[name], fit.predict(figures[name]), "ko", markersize=5)
    linear.annotate(name, (figures[name], fit.predict(figures[name])), (-24, 6), textcoords="offset points")
steepest = np.gradient(np.log(x)).argmax()
near = fine[steepest] + np.array([-4, 4])
rise = np.exp(figures["max_specific_rate"] * (near - fine[steepest]))
logged.plot(near, x[steepest] * rise, "--", color="C1", label="slope: max_specific_rate")
logged.annotate("", (0, x[0] / 1.3), (figures["log_lag"], x[0] / 1.3), arrowprops={"arrowstyle": "<->"})
logged.text(figures["log_lag"] + 0.4, x[0] / 1.35, "log_lag")
logged.axhline(2 * np.sqrt(fit.rss / 45), linestyle=":", color="grey", label="noise floor")
logged.set_yscale("log")
for ax in (linear, logged):
    ax.legend(frameon=False, loc="upper left" if ax is linear else "center right")
figure.savefig(HERE / "images" / "figures.png", dpi=80)

with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
    for page, picture in (
        ("plate.md", "well.png"),
        ("dose.md", "ec50.png"),
        ("forest.md", "population.png"),
        ("screen.md", "screen.png"),
        ("mixed.md", "site_index.png"),
    ):
        doctest.testfile(str(HERE / page), module_relative=False, optionflags=doctest.ELLIPSIS, encoding="utf-8")
        shutil.copy(picture, HERE / "images")

    # The manual's own CMA-ES, on the whole suite
    manual = {"__name__": "__main__"}
    for example in doctest.DocTestParser().get_examples((HERE / "optimizers.md").read_text(encoding="utf-8")):
        exec(example.source, manual)

optimizers = ["lm", "grid", "trf", "nelder-mead", manual["cma_es"]]
result = fg.benchmark(optimizers, suite="growth-1", coordinates="working")
print(result.breakdown(), fg.benchmark(["lm"], suite="growth-1", coordinates="public").breakdown(), sep="\n")
for kind in ("profiles", "convergence"):
    result.plot(kind).savefig(HERE / "images" / f"{kind}.png", dpi=80)
