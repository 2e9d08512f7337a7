"""Cutting work into chunks."""


def slices(n: int, size: int) -> list[slice]:
    """Cut ``range(n)`` into runs of at most ``size``."""
    size = max(int(size), 1)
    return [slice(start, min(start + size, n)) for start in range(0, n, size)]
