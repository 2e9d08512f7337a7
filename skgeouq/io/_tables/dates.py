"""A column of dates or times, as people and programs spell them."""

import re
from datetime import datetime, timedelta
from typing import NamedTuple

from skgeouq.io._options import option
from skgeouq.io._tables.cells import Cells
from skgeouq.io._tables.numbers import is_missing

ORDERS = ("dmy", "mdy", "ymd")

_PIVOT = 50  # As in spreadsheets, a year of 49 is 2049 and one of 50 is 1950.
_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july", "august", "september"),
    *("october", "november", "december"),
)
_FIELD = r"(\d{4}|\d\d?|[a-z]{3,9})"
_DATE = re.compile(
    rf"(?:{_FIELD}[-/., ]+{_FIELD}[-/., ]+{_FIELD}\.?|(\d{{4}})(\d\d)(\d\d)|(\d{{4}})-(\d\d)"
    r"|(\d\d?)([a-z]{3})(\d{4})|(?P<month>[a-z]{3,9})[-/., ]+(?P<year>\d{4}))"
    r"(?:[t, ]+(?P<hour>\d\d?)(?P<rest>:\d\d(?::\d\d(?:[.,]\d+)?)?) ?(?P<half>[ap]m)?"
    r" ?(?P<zone>z|utc|gmt|[+-]\d\d(?::?\d\d)?)?)?"
)
_COMPACT_TIME = re.compile(r"(?<=\d{8}t)(\d\d)(\d\d)(\d\d)?")  # As in 20140625T133000.
_END_OF_DAY = re.compile(r"^24(?=:00(:00([.,]0+)?)?(Z|[+-]|$))")
# Periods, such as Mar-21, 03/2021, 2021Q1 and 2021-W05, of which the first day is not sure.
_PERIOD = re.compile(
    rf"({'|'.join(month[:3] for month in _MONTHS)})[a-z]*\W*\d\d|\d\d\W+[a-z]{{3,9}}"
    r"|\d\d?[-/]\d{4}|\d{4}\W*([qwm]\d\d?|[a-z]{3,9}|/\d\d?)|q\d\W*\d{4}"
)


class _Written(NamedTuple):
    fields: tuple[str, ...]
    clock: str  # In ISO 8601, with its zone.

    def moment(self, order: str) -> datetime | None:
        """The time, if the fields make one in this order. A year of four digits shows its place."""
        if len(self.fields[0]) == 4 and self.fields[0].isdecimal():
            order = "ymd"
        elif self.fields[0].isalpha():
            order = "mdy"
        elif self.fields[1].isalpha() and (order == "mdy" or len(self.fields[2]) == 4):
            order = "dmy"
        year, month, day = (self.fields[order.index(letter)] for letter in "ymd")
        if month.isalpha():
            month = next((str(i) for i, m in enumerate(_MONTHS, 1) if m.startswith(month)), "")
        if len(year) == 2:
            year = ("20" if int(year) < _PIVOT else "19") + year
        clock, n_days = _END_OF_DAY.subn("00", self.clock)
        try:
            moment = datetime.fromisoformat(f"{year}-{month:0>2}-{day:0>2}T{clock}")
            return moment + timedelta(days=n_days)
        except (ValueError, OverflowError):
            return None


def _split(cell: str) -> _Written | None:
    text = _COMPACT_TIME.sub(lambda time: ":".join(filter(None, time.groups())), cell.lower())
    if not (match := _DATE.fullmatch(" ".join(text.split()))):
        return None
    *fields, month, year, hour, rest, half, zone = match.groups()
    if month:
        fields = [year, month]
    if half:
        hour = str(int(hour) % 12 + 12 * (half == "pm"))
    clock = f"{hour or 0:0>2}{rest or ':00'}{'Z' if zone and zone.isalpha() else zone or ''}"
    return _Written((*filter(None, fields), "1")[:3], clock)


def is_date(cell: str) -> bool:
    written = _split(cell)
    return written is not None and any(map(written.moment, ORDERS))


def resembles_date(cell: str) -> bool:
    """Whether it was meant as a date, though it may not be one that can be read."""
    text = " ".join(cell.lower().split())
    day = re.split(r"[t, ]+\d\d?:", text)[0]
    return bool(_PERIOD.fullmatch(text)) or is_date(day) or is_date(text.rpartition(" ")[0])


def read_times(cells: Cells, order: str | None) -> list[datetime | None]:
    """Each cell's time, in the given order of day, month and year, or the one that all prove."""
    rows = {text: row for row, text in reversed([*enumerate(cells.texts)]) if not is_missing(text)}
    written = {}
    for text in sorted(rows, key=rows.__getitem__):
        if (found := _split(text)) is None or not any(map(found.moment, ORDERS)):
            raise ValueError(
                f"{cells.at(rows[text])}, which is not a date. Write a day as in 2005-02-28, a "
                "month as in 2005-02, and a time zone as an offset, as in 2005-02-28T13:30+01:00. "
                "Empty the cell if the date is not known."
            )
        written[text] = found
    readings = [{t: w.moment(o) for t, w in written.items()} for o in ORDERS if order in (None, o)]
    _check_alike(cells, rows, written)
    whole = [reading for reading in readings if all(reading.values())]
    if all(w.fields[1].isalpha() or len(w.fields[0]) == 4 for w in written.values()):
        whole = whole[:1]  # Spreadsheets write 05-Feb-28 with the day first.
    if not whole:
        best = max(readings, key=lambda reading: sum(map(bool, reading.values())))
        raise ValueError(
            f"{cells.at(rows[next(text for text in best if best[text] is None)])}, whose day and "
            f"month are not in the order {order or 'of the other rows'}. Write all the dates one "
            "way, best as in 2005-02-28."
        )
    for text in written:
        if len(meanings := {reading[text] for reading in whole}) > 1:
            choices = " or ".join(
                f"{o} for {reading[text]:%d %B %Y}"
                for o, reading in zip(ORDERS, readings, strict=True)
                if reading in whole
            )
            raise ValueError(
                f"{cells.at(rows[text])}, which could be {len(meanings)} different dates, and no "
                f"row shows which. Give {option('date-order', 'date_order')} as {choices}."
            )
    return [whole[0].get(text) for text in cells.texts]


def _check_alike(cells: Cells, rows: dict[str, int], written: dict[str, _Written]) -> None:
    zoned = {bool(re.search("[Z+-]", w.clock)): text for text, w in written.items()}
    if len(zoned) > 1:
        raise ValueError(
            f"{cells.at(rows[zoned[False]])}, without the time zone that other rows have. Give "
            "every time its zone."
        )
    numeric = {text: w for text, w in written.items() if "".join(w.fields).isdecimal()}
    year_first = {len(w.fields[0]) == 4: text for text, w in numeric.items()}
    if len(year_first) > 1:
        raise ValueError(
            f"{cells.at(rows[year_first[False]])}, and {year_first[True]!r} in row "
            f"{cells.lines[rows[year_first[True]]]}. A spreadsheet that converts only some dates "
            "has often swapped their day and month. Check them, and write them all one way."
        )
