"""The artist's panel. `show()` opens it; importing this package needs neither Qt nor numpy.

`session.Session` holds all that the panel knows and does, and only `widgets` and `dock` use Qt.
Shelves and workspaces store calls to the functions here, so their names are a stored format.
"""

from __future__ import annotations

import sys

from .. import dependencies
from ..scene.host import application, launchers

__all__ = [
    "install_ui",
    "load_plugin",
    "remove_ui",
    "restore",
    "show",
    "show_demo",
    "show_self_check",
    "stand_down",
]


def show() -> None:
    """Open the panel, or bring it to the front."""
    load_plugin()
    from . import dock

    dock.show()


def show_demo() -> None:
    """Add the demo face and its scan to the scene, and open the panel on them."""
    load_plugin()
    from . import dock

    dock.show_demo()


def show_self_check() -> None:
    """Run the self-check, and show its text for copying."""
    load_plugin()
    from . import dock

    dock.show_self_check()


def restore() -> None:
    """Maya calls this to fill the dock: when it opens, and when a workspace brings it back."""
    dependencies.require()
    from . import dock

    dock.fill()


def stand_down() -> None:
    """Maya calls this as the dock closes. It cancels a solve, and takes away the preview and the heat map."""
    if dock := sys.modules.get(f"{__name__}.dock"):
        dock.stand_down()


def load_plugin() -> None:
    dependencies.require()  # here, since Maya would bury its advice under a failure to load
    application.load_plugin()


def install_ui() -> None:
    """Add the menu and the shelf button."""
    launchers.install()


def remove_ui() -> None:
    """Close the panel, and take away the menu."""
    if dock := sys.modules.get(f"{__name__}.dock"):
        dock.remove()
    launchers.remove()
