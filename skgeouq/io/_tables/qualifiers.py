"""What laboratories write beside a number, or in its place, to say that it is only a limit."""

import re
import unicodedata
from collections.abc import Collection

from skgeouq.io._tables.numbers import Notation, is_missing

# Once signs and letter case are made plain, and spaces and punctuation are gone.
_LIMIT = (
    r"(?:the|method|instrument|system|daily|samplespecific|practical|lower|upper|limitof)*"
    r"(?:[lmpq]?[dqr]l|[ul]?lo[dqr]|l[dq]|[nb]g|nwg"
    r"|(?:detect(?:ion)?|reporting|quanti(?:fic|t)ation)(?:limits?|level)?)"
)
_BELOW = re.compile(
    rf"<?(?:n/?d|nn|bd|b{_LIMIT}|uj?|undetected)<?|lt|lessthan"
    rf"|[<*]?no[tn]detect(?:ed|s)?(?:at{_LIMIT})?<?"
    rf"|(?:<|(?:present)?below|lessthan){_LIMIT}?=?"
)
# "Above the detection limit" is said of ordinary measurements too, so it is left to the user.
_ABOVE = re.compile(
    rf"(?!(?!.*upper).*(?:detect|report))(?:gt|tntc|(?:>|(?:present)?above|greaterthan){_LIMIT}?=?)"
)
_MEASURED = ("=", "j", "detect", "detected", "estimated")
# The US EPA's letters: undetected; estimated, also in the blank, diluted, and over the calibration.
# Others, such as L and N, mean different things in different laboratories.
_LETTERS = re.compile(r"[UJBDE][UJBDE*+,; -]*")
_BETWEEN = re.compile(r"[~,;|]")
_AROUND = re.compile(r"(\D*?)([-+−]?[.,]?\d(?:.*\d)?\.?)(\D*)", re.DOTALL)
_UNIT_WORDS = {"ppm", "ppb", "pct", "perc", "percent", "wt", "gpt", "gt", "opt", "oz", "g", "t"}
_UNIT_WORDS |= {"ug", "kg", "l", "ugl", "mgl", "mgkg"}
# Databases run the words of a name together, as in MUNIT and UNITCODE.
_UNITS = re.compile(r"\w*(units?|uom|einheit|eenheid)(code|name|id)?|unit[ée]|unidade?")


def words_of(name: str) -> set[str]:
    """Those of a column's name, which capitals, spaces or signs may part."""
    return set(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()))


def stem_of(name: str) -> set[str]:
    """Its words without a unit, by which Au_ppm is known in Au_flag."""
    return words_of(name) - _UNIT_WORDS or words_of(name)


def names_units(name: str) -> bool:
    return any(map(_UNITS.fullmatch, words_of(name)))


def plain(code: str) -> str:
    """One spelling for all the ways to write a code, which may be a number."""
    if (number := Notation().parse(code)) is not None and not is_missing(code):
        return repr(number)
    text = unicodedata.normalize("NFKC", code).casefold().replace("≤", "<").replace("≥", ">")
    return re.sub(r"(?<=[<>])=|[\s.:_()\[\]]|(?<=[a-z])-(?=[a-z])", "", text)


def mark_of(code: str, below: Collection[str] = ()) -> str | None:
    """``<`` or ``>``, empty for a measured value, or ``None`` if the qualifier is not known.

    ``below`` has the user's own codes for a value below the limit, made :func:`plain`.
    """
    word = plain(code)
    if word in below or _BELOW.fullmatch(word):
        return "<"
    if _ABOVE.fullmatch(word):
        return ">"
    if _LETTERS.fullmatch(code.strip(" ()[]")):
        return "<" * ("U" in code)
    if word in _MEASURED or is_missing(code):
        return ""
    # Of several codes in a cell, such as <~Q, one that marks a limit is enough.
    parts = _BETWEEN.split(code)
    marks = {mark_of(part, below) for part in parts if len(parts) > 1} - {"", None}
    return marks.pop() if len(marks) == 1 else None


def split_censored(cell: str, below: Collection[str] = ()) -> tuple[str, str]:
    """The mark and the number of a cell such as ``ND<0.5``; a bare ``ND`` has no number.

    A cell that is not understood comes back whole, without a mark.
    """
    if (word := plain(cell)) and word in below:
        return "<", ""
    if not (match := _AROUND.fullmatch(cell)):
        mark = mark_of(cell)
        return (mark, "") if mark else ("", cell)
    before, number, after = match.groups()
    codes = [code for code in (before, after) if plain(code)]
    marks = {None if is_missing(code) else mark_of(code, below) for code in codes}
    # 100< means above 100 in some countries and below it in others, and (5) may be minus five.
    if not codes or None in marks or {"<", ">"} <= marks or plain(after).startswith(("<", ">")):
        return "", cell
    return "".join(filter(None, marks)), number
