"""Prints constraints for pip that hold each dependency at its floor in pyproject.toml.

Other packages stay as in constraints.txt, so that no new release changes what is tested.
"""

import re
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]


def normalised(name):
    return re.sub(r"[-_.]+", "-", name).lower()


if __name__ == "__main__":
    pins = re.findall(r"^([\w.-]+)==(\S+)", (ROOT / "constraints.txt").read_text("utf-8"), re.MULTILINE)
    versions = {normalised(name): version for name, version in pins}
    del versions["pydantic-core"]  # each pydantic names its own
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    for dependency in project["dependencies"] + project["optional-dependencies"]["learning"]:
        if not (floor := re.match(r"([\w.-]+)>=([\d.]+)", dependency)):
            sys.exit(f'pyproject.toml gives "{dependency}" no floor. Write it as NAME>=VERSION.')
        versions[normalised(floor[1])] = floor[2]
    for name, version in versions.items():
        print(f"{name}=={version}")
