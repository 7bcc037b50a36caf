"""Prints the lowest version that pyproject.toml allows of each dependency, for pip to install.

The `train` extra is left out, since an old torch is several gigabytes.
"""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
for requirement in project["dependencies"] + project["optional-dependencies"]["cluster"]:
    floor = re.fullmatch(r"([\w.-]+)>=([\d.]+)(,.*)?", requirement)
    if floor is None:
        sys.exit(f"{requirement!r} in pyproject.toml must begin with NAME>=VERSION")
    print(f"{floor[1]}=={floor[2]}")
