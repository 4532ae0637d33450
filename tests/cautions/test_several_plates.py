"""Cautions and advice where several plates are read together."""

import numpy as np
from support import logistic

import fastgrowth as fg

HOURS = np.arange(0, 24.01, 0.25)


def plate(path, medium, inoculum=0.01, sterile=4, rate=0.6, content=None, last="H12"):
    """A long table of eight cultures, and then the sterile wells."""
    sizes = [logistic(HOURS, rate, 1, inoculum)] * 8 + [0 * HOURS] * sterile
    readings = medium + np.array(sizes) + np.random.default_rng(0).normal(0, 0.001, np.shape(sizes))
    wells = [*(f"A{k}" for k in range(1, len(sizes))), last]
    lines = ["well,time,od" + ",content" * bool(content)]
    for k, (well, own) in enumerate(zip(wells, readings, strict=True)):
        label = f",{content} {k // 2}" if content else ""
        lines += [f"{well},{t},{y:.4f}{label}" for t, y in zip(HOURS, own, strict=True)]
    path.write_text("\n".join(lines))
    return str(path)


def labelled(sizes, **groups):
    """With ids that are made of all the labels."""
    data = fg.fit(HOURS, np.array(sizes) + np.random.default_rng(0).normal(0, 0.001, np.shape(sizes))).data
    ids = ["/".join(labels) for labels in zip(*groups.values(), strict=True)]
    return fg.Dataset(data.t, data.y, ids=ids, groups={name: np.array(x, object) for name, x in groups.items()})


def test_a_well_is_known_whatever_labels_follow_its_name():
    sizes = [0.04 + logistic(HOURS, 0.6, 1, 0.05)] * 3
    data = labelled(sizes, well=["A1", "A2", "flask"], content=["", "sample x", ""])
    assert fg.fit(data, "spline").cautions["baseline"].tolist() == [True, True, False]
