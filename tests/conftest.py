import os
import signal
import sys
from pathlib import Path

import pytest

import fastgrowth

ROOT = Path(__file__).resolve().parent.parent
PACKAGE = Path(fastgrowth.__file__).parent  # the one under test, which may be an installed wheel
os.environ.setdefault("FASTGROWTH_CACHE_DIR", str(ROOT / ".pytest_cache" / "kernels"))
os.environ["MPLBACKEND"] = "agg"
# A shell starts a background job with Ctrl-C ignored, and the processes that tests interrupt would inherit that.
if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)

pytest_plugins = ["browsing"]


def unavailable(reason):
    """Skip a test that lacks something, except in CI, which must have everything."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def shared():
    folder = ROOT.parent / "shared"
    if os.environ.get("WITHOUT_PUBLIC_DATA"):
        pytest.skip("WITHOUT_PUBLIC_DATA is set")
    if not (folder / "data").is_dir():
        unavailable("needs the public data sets in ../shared/data")
    return folder


@pytest.fixture(autouse=True)
def closed_figures():
    """Matplotlib warns at twenty open figures, in whichever test happens to open the next."""
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
