"""Warnings that skgeouq raises. Bad input raises ``ValueError`` or ``TypeError``."""

__all__ = ["GeostatWarning"]


class GeostatWarning(UserWarning):
    """The data or the model needed an adjustment, or look suspect."""


INPUT_ERRORS = (ValueError, OSError, ImportError, MemoryError)  # Those that a user can mend.


def describe_error(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "The job does not fit in this machine's memory. Make it smaller."
    if isinstance(error, OSError) and error.filename:
        return f"Cannot use {error.filename}: {error.strerror}."
    return str(error) if isinstance(error, INPUT_ERRORS) else f"{type(error).__name__}: {error}"
