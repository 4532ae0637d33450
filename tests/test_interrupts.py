"""Ctrl-C is never lost, and never turns into another error."""

import signal

import pytest
from conftest import PACKAGE
from support import python

from fastgrowth import interrupts

YEAST = PACKAGE / "data" / "carlson_1913_yeast.csv"
# llvmlite calls these two from C, which drops their exceptions: one before Numba compiles a routine, and one after.
IN_A_CALLBACK = """
from fastgrowth.kernels import cache
cache.PREBUILT /= "nothing"
import signal
from numba.core.codegen import JITCodeLibrary as Library
def interrupting(hook):
    def interrupt_once(*arguments):
        while waiting:
            signal.raise_signal(waiting.pop())
        return hook(*arguments)
    return interrupt_once
waiting = [signal.{name}]
Library._object_{hook}_hook = interrupting(Library._object_{hook}_hook)
"""
MAIN = "\nfrom fastgrowth.cli import main; main()"


def test_a_held_signal_arrives_afterwards_and_once():
    heard = []
    before = signal.signal(signal.SIGINT, lambda *_: heard.append("signal"))
    try:
        with interrupts.held():
            with interrupts.held():
                signal.raise_signal(signal.SIGINT)
            signal.raise_signal(signal.SIGINT)
            heard.append("work")
        signal.raise_signal(signal.SIGINT)
    finally:
        signal.signal(signal.SIGINT, before)
    assert heard == ["work", "signal", "signal"]


@pytest.mark.parametrize(
    ("name", "hook", "code"), [("SIGINT", "compiled", 130), ("SIGINT", "getbuffer", 130), ("SIGTERM", "getbuffer", 143)]
)
def test_the_command_is_interrupted_inside_llvm(tmp_path, name, hook, code):
    done = python("-c", IN_A_CALLBACK.format(name=name, hook=hook) + MAIN, "fit", YEAST, FASTGROWTH_CACHE_DIR=tmp_path)
    assert (done.returncode, done.stdout) == (code, "")
    assert all(line.startswith("Compiling") for line in done.stderr.split("\n") if line)


@pytest.mark.wheel
def test_the_library_goes_on_after_an_interrupt_inside_llvm(tmp_path):
    code = """
import fastgrowth as fg
try:
    fg.fit(fg.example("yeast"))
except KeyboardInterrupt:
    print(round(fg.fit(fg.example("yeast")).params["K"][0]))
"""
    done = python("-c", IN_A_CALLBACK.format(name="SIGINT", hook="getbuffer") + code, FASTGROWTH_CACHE_DIR=tmp_path)
    assert (done.stdout, done.stderr) == ("663\n", "")


DROPPED = """
class Finalized:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)
def read(*_, **__):
    Finalized()
    for _ in range(2000):
        time.sleep(0.01)
    print("lost")
"""
DISGUISED = """
def read(*_, **__):
    try:
        signal.raise_signal(signal.SIGINT)
    except KeyboardInterrupt:
        raise ImportError("initialization failed")
"""


@pytest.mark.parametrize("mishap", [DROPPED, DISGUISED], ids=["dropped", "disguised"])
def test_the_command_stops_whatever_becomes_of_the_exception(mishap):
    done = python("-c", f"import signal, time, fastgrowth as fg{mishap}fg.read = read{MAIN}", "inspect", YEAST)
    assert (done.returncode, done.stdout, done.stderr.strip()) == (130, "", "")
