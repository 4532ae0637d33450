"""The build step: compile the usual kernels into the wheel, so that no first command waits for a compiler.

FASTGROWTH_PREBUILD lists the levels of CPU to build for, such as "x86-64-v3,x86-64-v4", or is "none".
By default it is this machine's.
"""

import importlib.util
import os
import platform
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

_MOST_SECONDS = 1200  # for one level: forty times what it takes on two cores
_NO_NUMBA = """\
fastgrowth needs Numba, which has no wheel for Intel Macs on this Python.
If this Mac has an Apple chip, this Python runs under Rosetta: install an arm64 Python, and use that.
On an Intel Mac, first install the Numba that pyproject.toml names, from conda or from its source.
Then install fastgrowth again with FASTGROWTH_PREBUILD=none."""


class Prebuild(BuildHookInterface):
    scratch = None

    def initialize(self, version, build_data):
        asked = os.environ.get("FASTGROWTH_PREBUILD", "")
        if asked == "none":
            return
        if (sys.platform, platform.machine()) == ("darwin", "x86_64") and not importlib.util.find_spec("numba"):
            self.app.abort(_NO_NUMBA)  # or pip would go on to build llvmlite, and fail far less clearly
        if version == "editable":
            folder = Path(self.root, "fastgrowth", "prebuilt")
            shutil.rmtree(folder, ignore_errors=True)
        else:
            folder = self.scratch = Path(tempfile.mkdtemp(prefix="fastgrowth-"))
            build_data["force_include"][str(folder)] = "fastgrowth/prebuilt"
        for level in asked.split(","):
            self.build(folder, level.strip())

    def build(self, folder, level):
        """Whatever fails here is compiled on first use instead."""
        command = [sys.executable, "-B", "-m", "fastgrowth.prebuilding", str(folder)]
        environment = os.environ | ({"FASTGROWTH_CPU": level} if level else {})
        try:
            subprocess.run(command, cwd=self.root, env=environment, check=True, timeout=_MOST_SECONDS)
        except (OSError, subprocess.SubprocessError) as error:
            self.app.display_warning(f"fastgrowth will compile on first use, as it could not do so now: {error}")

    def finalize(self, version, build_data, artifact_path):
        if self.scratch:
            shutil.rmtree(self.scratch, ignore_errors=True)
