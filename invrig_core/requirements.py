"""Imported first, so that a NumPy or SciPy that is too old is named, and no puzzle deep in an import."""

import re
import sys

import numpy
import scipy

OLDEST = {"numpy": (1, 24), "scipy": (1, 10)}


def check_version(package: str, version: str, location: str) -> None:
    if tuple(map(int, re.findall(r"\d+", version)[:2])) < OLDEST[package]:
        wanted = ".".join(map(str, OLDEST[package]))
        raise ImportError(
            f"InvRig needs {package} {wanted} or later, but {location} is {version}; "
            f'run {sys.executable} -m pip install "{package}>={wanted}"',
            name=package,
        )


for _module in (numpy, scipy):
    check_version(_module.__name__, _module.__version__, _module.__path__[0])
