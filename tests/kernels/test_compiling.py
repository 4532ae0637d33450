"""The disk cache, and code for other CPUs."""

import re
import shutil

import llvmlite.binding as llvm
import pytest
from conftest import PACKAGE, ROOT
from llvmlite import ir
from support import python

from fastgrowth.fitting import diagnosis, starts
from fastgrowth.fitting.first_look import first_look
from fastgrowth.fitting.parameterization import parameterize
from fastgrowth.kernels import cost, levenberg
from fastgrowth.kernels.fusing import fuse
from fastgrowth.kernels.lanes import write_kernel
from fastgrowth.models import lookup
from fastgrowth.survey.scales import Traits

FIT = """
import logging, fastgrowth as fg
logging.basicConfig(); logging.getLogger("fastgrowth").setLevel("INFO")
print(fg.fit(fg.example("yeast")).params["K"][0])
"""


def test_editing_a_kernel_or_a_model_invalidates_the_cache(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "fastgrowth", ignore=shutil.ignore_patterns("__pycache__", "prebuilt"))

    def run():
        done = python("-B", "-c", FIT, cwd=tmp_path, FASTGROWTH_CACHE_DIR=tmp_path / "cache")
        return float(done.stdout), "compiling" in done.stderr

    def edit(name, old, new):
        path = tmp_path / "fastgrowth" / name
        path.write_text(path.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")

    K, compiled = run()
    assert compiled
    assert run() == (K, False)
    edit("models/sigmoid.py", "return K / (1 + side", "return 2 * K / (1 + side")
    assert run() == (pytest.approx(K / 2), True)
    edit("kernels/cost.py", "x - point[1 + k]", "x - 4 * point[1 + k]")
    assert run() == (pytest.approx(2 * K), True)


def test_the_kernels_are_right_on_a_generic_cpu():
    assert (
        python("-c", "from fastgrowth.kernels.cpu import WIDTH; print(WIDTH)", NUMBA_CPU_NAME="generic").stdout == "4\n"
    )
    done = python(
        "-m",
        "pytest",
        "-q",
        "tests/kernels/test_lanes.py",
        "tests/kernels/test_solver.py",
        cwd=ROOT,
        NUMBA_CPU_NAME="generic",
    )
    assert done.returncode == 0, done.stdout


@pytest.mark.parametrize("model", ["richards", "cui_lawson"])
def test_the_kernels_compile_for_aarch64(model):
    law, readings, module = parameterize(lookup(model)), cost.Readings(), ir.Module()
    bodies = [
        lambda frame: first_look(frame, law.rows, readings, Traits()),
        lambda frame: starts.start(frame, law),
        lambda frame: cost.measure(frame, law, readings, "cauchy"),
        lambda frame: cost.draw(frame, law, True),
        lambda frame: levenberg.step(frame, law.rows),
        lambda frame: diagnosis.finish(frame, law, False, False),
    ]
    for k, body in enumerate(bodies):
        fuse(write_kernel(module, f"kernel{k}", body, width=4))
    module.triple = "arm64-apple-macosx"
    parsed = llvm.parse_assembly(str(module))
    parsed.verify()
    assert {each.name.split(".")[1] for each in parsed.functions if each.is_declaration} <= {
        "fabs",
        "sqrt",
        "floor",
        "fma",
    }

    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    try:
        target = llvm.Target.from_triple(module.triple)
    except RuntimeError:
        pytest.skip("the code is portable LLVM, but this llvmlite has no aarch64 back end to assemble it")
    assembly = target.create_target_machine(cpu="apple-m1").emit_assembly(parsed)
    assert re.search(r"fmla(\.2d|\s+v\d+\.2d)", assembly)  # in Apple's syntax or in ARM's
