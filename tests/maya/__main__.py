"""`mayapy -m tests.maya [pytest's arguments]`, from the checkout, runs these tests in Maya itself.

What that Python lacks is installed into a folder of the checkout, never into Maya.
"""

import importlib
import importlib.util
import os
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
PACKAGES = HERE.parents[1] / ".venv-mayapy{}{}".format(*sys.version_info)


def main():
    sys.path.append(str(PACKAGES))
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), str(PACKAGES)]))
    if missing := [name for name in ("pytest", "scipy") if importlib.util.find_spec(name) is None]:
        has_numpy = importlib.util.find_spec("numpy") is not None
        numpy = f"numpy=={importlib.import_module('numpy').__version__}" if has_numpy else "numpy"
        subprocess.check_call([sys.executable, "-m", "pip", "install", "--target", PACKAGES, numpy, *missing])
        importlib.invalidate_caches()
    status = importlib.import_module("pytest").main([str(HERE), *sys.argv[1:]])
    sys.stdout.flush()
    os._exit(status)  # Maya's own shutdown can hang, or lose the status


if __name__ == "__main__":
    main()
