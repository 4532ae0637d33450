"""A pytest plugin. With --gather it records what each test reaches, and with --only it runs a list of tests."""

import faulthandler
import json
import os
import sys
import time
from collections import defaultdict
from pathlib import Path

import coverage
import pytest

_MOST_MEMORY = 4 << 30  # bytes: a mutant may ask for an array of any size


def pytest_addoption(parser):
    parser.addoption("--gather", type=Path, help="write what each test reaches to this file")
    parser.addoption("--only", type=Path, help="a file of the tests to run, in order, each with its time limit")


def pytest_configure(config):
    if os.name == "posix":
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (_MOST_MEMORY, _MOST_MEMORY))
    if path := config.getoption("--gather"):
        config.pluginmanager.register(Gatherer(path))
    if path := config.getoption("--only"):
        config.pluginmanager.register(Runner(path))


class Runner:
    def __init__(self, path):
        self._limits, self._stderr = json.loads(path.read_text("utf-8")), os.dup(2)

    def pytest_collection_modifyitems(self, items):
        by_id = {item.nodeid: item for item in items}
        items[:] = [by_id[name] for name in self._limits if name in by_id]  # a mutant may break an import

    def pytest_runtest_logstart(self, nodeid):
        """A signal would not stop a kernel that loops for ever, but this watchdog does."""
        faulthandler.dump_traceback_later(self._limits[nodeid], exit=True, file=self._stderr)


class _Watched(dict):
    """The process' kernels, which tells of each one that is asked for."""

    def __init__(self, tell):
        self._tell = tell

    def __getitem__(self, key):
        self._tell(key)
        return super().__getitem__(key)


def _forget():
    """Empty the package's memos, which would keep a later test from the lines and kernels that it relies on."""
    names = [name for name in sys.modules if name.startswith("fastgrowth.")]
    # The loader's memo holds the machine code itself.
    for module in [sys.modules[name] for name in names if name != "fastgrowth.kernels.native"]:
        for each in list(vars(module).values()):
            if hasattr(type(each), "cache_clear"):
                each.cache_clear()


class Gatherer:
    """A kernel's Python runs once at most, when it is traced. So each kernel has a context of coverage to itself, and
    a test is recorded with the kernels that it asked for."""

    def __init__(self, path):
        self._path, self._context, self._compiling = path, "import", 0.0
        self._tests, self._unsound, self._kernels = {}, set(), defaultdict(set)
        self._coverage = coverage.Coverage(
            data_file=None, config_file=False, include="fastgrowth/*", omit="fastgrowth/kernels/*"
        )
        self._coverage.set_option("run:core", "ctrace")  # the newer core has no contexts
        self._coverage.start()
        self._switch("import")
        self._watch_kernels()

    def _switch(self, context):
        self._context = context
        self._coverage.switch_context(context)

    def _watch_kernels(self):
        from llvmlite import ir

        from fastgrowth.kernels import cpu, native

        if Path.cwd() not in Path(native.__file__).parents:
            raise pytest.UsageError(f"fastgrowth was imported from {native.__file__}, and not from the scratch copy.")
        kernel_code, keys = native.kernel_code, {}

        def traced(body, *options):
            outer, began = self._context, time.perf_counter()
            keys[body, *options] = context = f"kernel {body.__name__}_{hash((body, *options)) & 0xFFFFFFFF:x}"
            self._switch(context)
            try:
                # One from the cache would not be traced.
                native.write_kernel(ir.Module(), "traced", lambda frame: body(frame, *options), cpu.WIDTH)
                return kernel_code(body, *options)
            finally:
                self._switch(outer)
                self._compiling += time.perf_counter() - began

        native.kernel_code = traced
        native._kernels = _Watched(lambda key: self._kernels[self._context].add(keys[key]))  # noqa: SLF001

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_protocol(self, item):
        _forget()
        self._switch(item.nodeid)
        began = time.perf_counter() - self._compiling
        result = yield
        self._tests[item.nodeid] = {
            "seconds": time.perf_counter() - self._compiling - began,
            "kernels": sorted(self._kernels[item.nodeid]),
        }
        return result

    def pytest_runtest_logreport(self, report):
        if not report.passed:
            self._unsound.add(report.nodeid)

    def pytest_sessionfinish(self):
        self._coverage.stop()
        data, lines = self._coverage.get_data(), {}
        for file in data.measured_files():
            by_context = lines[Path(file).relative_to(Path.cwd()).as_posix()] = defaultdict(list)
            for line, contexts in data.contexts_by_lineno(file).items():
                for context in contexts:
                    by_context[context].append(line)
        tests = {name: test for name, test in self._tests.items() if name not in self._unsound}
        self._path.write_text(json.dumps({"tests": tests, "lines": lines}), "utf-8")
