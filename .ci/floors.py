"""Print a pin for the lowest version of each dependency that users get, as pyproject.toml gives it."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text(encoding="utf-8"))["project"]
for requirement in [*project["dependencies"], *project["optional-dependencies"]["dask"]]:
    floor = re.match(r"([\w.-]+(?:\[.*\])?)>=([\d.]+)", requirement)
    if floor is None:
        raise SystemExit(f"pyproject.toml: {requirement!r} needs a lowest version, as in name>=1.2")
    print(f"{floor[1]}=={floor[2]}")
