"""Maya's own Qt: PySide2 until 2024, and PySide6 from 2025."""

import importlib.util
import sys
from typing import TYPE_CHECKING

# Someone may have installed the other one too; the one that Maya has loaded is the one that works.
if TYPE_CHECKING or ("PySide2.QtCore" not in sys.modules and importlib.util.find_spec("PySide6")):
    import shiboken6 as shiboken
    from PySide6 import QtCore, QtGui, QtWidgets
else:
    import shiboken2 as shiboken
    from PySide2 import QtCore, QtGui, QtWidgets

Qt = QtCore.Qt

__all__ = ["Qt", "QtCore", "QtGui", "QtWidgets", "shiboken"]
