"""Warnings that skgeouq raises. Bad input raises ``ValueError`` or ``TypeError``."""

__all__ = ["GeostatWarning"]


class GeostatWarning(UserWarning):
    """The data or the model needed an adjustment, or look suspect."""
