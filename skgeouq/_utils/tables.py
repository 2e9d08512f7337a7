"""Numbers and tables as plain text."""

from collections.abc import Iterable, Sequence


def number(value: float) -> str:
    """Four significant digits, with no exponent for the sizes that people read without one."""
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e13 else f"{value:.4g}"


def table(rows: Sequence[Sequence[str]], left: Iterable[int] = (0,)) -> str:
    """Aligned columns; those not in ``left`` are set to the right."""
    widths, flush_left = [max(map(len, column)) for column in zip(*rows, strict=True)], set(left)
    lines = (
        "  ".join(
            cell.ljust(widths[j]) if j in flush_left else cell.rjust(widths[j])
            for j, cell in enumerate(row)
        )
        for row in rows
    )
    return "\n".join(map(str.rstrip, lines))
