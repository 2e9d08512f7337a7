"""Checks on the value of a single flag."""

import math
from argparse import ArgumentTypeError
from collections.abc import Callable
from datetime import UTC, datetime, timedelta


def whole(low: int, high: float = math.inf) -> Callable[[str], int]:
    def read(text: str) -> int:
        if not (text.removeprefix("-").isdecimal() and low <= int(text) <= high):
            bounds = f"from {low} to {high:,}" if high < math.inf else f"of at least {low}"
            raise ArgumentTypeError(f"needs a whole number {bounds}; got {text!r}")
        return int(text)

    return read


def _real(wanted: str, is_valid: Callable[[float], bool]) -> Callable[[str], float]:
    def read(text: str) -> float:
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not is_valid(value):
            raise ArgumentTypeError(f"needs {wanted}; got {text!r}")
        return value

    return read


finite = _real("a number", math.isfinite)
limit = _real("a number, or inf", lambda value: not math.isnan(value))
positive = _real("a number above zero", lambda value: 0 < value < math.inf)
probability = _real("a number between 0 and 1 (P90 is 0.9)", lambda value: 0 < value < 1)
correlation = _real("a number from -1 to 1", lambda value: -1 <= value <= 1)


def finite_or_date(text: str) -> float:
    """A date in ISO 8601 counts in days since 1970, as the samples' dates do."""
    try:
        moment = datetime.fromisoformat(text if "-" in text else "")  # 20050228 is a number.
    except ValueError:
        return _real("a number, or a date such as 2005-02-28", math.isfinite)(text)
    return (moment - datetime(1970, 1, 1, tzinfo=moment.tzinfo and UTC)) / timedelta(days=1)


def size_or_column(text: str) -> float | str:
    try:
        float(text)
    except ValueError:
        return text
    return positive(text)


def word_or_size(*words: str) -> Callable[[str], str | float]:
    size = _real(f"{', '.join(words)} or a size above zero", lambda value: 0 < value < math.inf)
    return lambda text: text if text in words else size(text)


def tail(*kinds: str) -> Callable[[str], str | tuple[str, float]]:
    def read(text: str) -> str | tuple[str, float]:
        kind, colon, exponent = text.partition(":")
        if text != "linear" and not (colon and kind in kinds):
            forms = " or ".join(f"{kind}:EXPONENT" for kind in kinds)
            raise ArgumentTypeError(f"needs linear or {forms}; got {text!r}")
        return (kind, positive(exponent)) if colon else text

    return read


def trend(text: str) -> int:
    """The degree of a polynomial, by name or number."""
    names = ("none", "linear", "quadratic")
    if text not in (*names, "0", "1", "2"):
        raise ArgumentTypeError(f"needs none, linear or quadratic; got {text!r}")
    return names.index(text) if text in names else int(text)


def jobs(text: str) -> int:
    return -1 if text == "-1" else whole(1, 1024)(text)


def separator(text: str) -> str:
    mark = {"tab": "\t", "\\t": "\t", "space": " "}.get(text, text)
    if mark not in (",", ";", "|", "\t", " "):
        raise ArgumentTypeError(f"needs ',', ';', '|', tab or space; got {text!r}")
    return mark
