from .sources.convention import Convention  # noqa: F401
