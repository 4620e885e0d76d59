from .sources.tracks import *  # noqa: F403
