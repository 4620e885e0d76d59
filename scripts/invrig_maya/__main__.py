"""`mayapy path/to/scripts/invrig_maya SCENE ...`: open a scene, solve, key and save it under a new name."""

import os
import sys
import traceback
from pathlib import Path


def _run() -> int:
    from invrig_maya import dependencies

    try:
        dependencies.require()
    except ImportError as error:
        print(f"invrig: error: {error}", file=sys.stderr)
        return 1
    from invrig_maya.commands.mayapy import main

    return main()


def _run_in_maya() -> None:
    # Run as a folder, this package's modules would pass for top-level ones.
    package = Path(__file__).resolve().parent
    sys.path[:] = [str(package.parent), *(entry for entry in sys.path if Path(entry).resolve() != package)]
    from invrig_maya.scene.host import standalone

    standalone.start()
    status = 1
    try:
        status = _run()
    except BaseException:
        traceback.print_exc()
    # Maya's own shutdown can crash, hang or lose the status, and all is saved by now.
    try:
        sys.stdout.flush()
        sys.stderr.flush()
    finally:
        os._exit(status)


if __name__ == "__main__":
    _run_in_maya()
