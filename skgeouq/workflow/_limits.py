"""The limits of a job, past which it is refused before it starts."""

MAX_PREDICTED = 10_000_000  # Cells or targets of predict.
MAX_SIMULATED = 50_000_000  # Kept cells of simulate, which holds a few numbers for each.
MAX_HELD_VALUES = 500_000_000  # Realizations of blocks: 4 GB.
MAX_TABLE_VALUES = 200_000_000
MAX_CATEGORIES = 100
MAX_REALIZATIONS = 1_000_000
MAX_DRAWS = 5_000_000_000


def check_limit(count: int, limit: int, what: str, remedy: str) -> None:
    if count > limit:
        size = f"{count:,}" if count < 1e18 else "over 10^18"
        raise ValueError(f"This needs {size} {what}; the limit is {limit:,}. {remedy}")


def check_draws(n_locations: int, n_realizations: int, remedy: str) -> None:
    check_limit(n_realizations, MAX_REALIZATIONS, "realizations", remedy)
    check_limit(n_locations * n_realizations, MAX_DRAWS, "values drawn", remedy)
