"""`python -m tests.maya.mayapy FOLDER ...` runs a script as mayapy would, over the stand-in."""

import runpy
import sys

from . import standin

if __name__ == "__main__":
    standin.install()
    del sys.argv[0]
    runpy.run_path(sys.argv[0], run_name="__main__")
