"""A few tracked points in place of scans."""

from .naming import mapped

__all__ = ["mapped"]
