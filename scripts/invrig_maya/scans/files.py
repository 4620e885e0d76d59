from .sources.files import *  # noqa: F403
