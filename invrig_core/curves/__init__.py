"""Few keys with fitted tangents, in place of a key on every frame."""

from .channels import Span
from .fitting import checked_tolerance, fit_keys
from .hermite import Curve

__all__ = ["Curve", "Span", "checked_tolerance", "fit_keys"]
