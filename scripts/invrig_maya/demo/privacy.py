"""An error's text, fit to post: with no folder that names a person or a production."""

from __future__ import annotations

import re
import traceback
from pathlib import PurePath

# From a drive, a share, a home or a root, over folders that may have spaces, to the last slash.
_FOLDERS = re.compile(r"""(?:\b[A-Za-z]:|~|(?<![\w.]))[\\/]+(?:[^\\/\n'"<>|:]+[\\/]+)+""")
_HOME = re.compile(r"""(?i)(?:\b[A-Za-z]:)?[\\/]+(?:Users|home)[\\/]+[^\\/\n'"<>|:]+""")


def described(error: BaseException) -> str:
    """Its type, its text and the line that raised it."""
    text = _FOLDERS.sub(".../", _HOME.sub("~", " ".join(str(error).split())))
    places = traceback.extract_tb(error.__traceback__)[-1:]
    return "".join(
        [
            f"{type(error).__name__}: {text}",
            *(f", at {PurePath(each.filename).name}:{each.lineno}" for each in places),
        ]
    )
