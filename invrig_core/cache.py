"""Tables that are derived from an object once, and freed with it."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Callable, TypeVar

Table = TypeVar("Table")


class Cache:
    """A base for objects that never change."""

    def cached(self, make: Callable[..., Table], *arguments: Hashable) -> Table:
        """`make(self, *arguments)`, computed on first use."""
        tables = self.__dict__.setdefault("_tables", {})
        if (make, arguments) not in tables:
            tables[make, arguments] = make(self, *arguments)
        return tables[make, arguments]

    def latest(self, make: Callable[..., Table], *arguments: Hashable) -> Table:
        """The same, kept only until the arguments change: for those that come in no end of kinds."""
        tables = self.__dict__.setdefault("_tables", {})
        known = tables.get(make)
        if known is None or known[0] != arguments:
            known = tables[make] = arguments, make(self, *arguments)
        return known[1]
