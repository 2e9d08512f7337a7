"""The conventions that all GSLIB parameter files share."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from skgeouq.io._tables.numbers import Notation
from skgeouq.io._text import MAX_SETTINGS_BYTES, decode, read_bytes
from skgeouq.variogram import FAMILIES, Variogram, reduced_axes

_TYPES = {1: "spherical", 2: "exponential", 3: "gaussian", 5: "hole_effect"}


@dataclass(frozen=True)
class GslibStructure:
    family: str
    contribution: float
    angles: tuple[float, ...]
    ranges: tuple[float, ...]

    def model(self, axes: list[int], nugget: float) -> Variogram:
        ranges, angles = self.ranges[: len(axes)], self.angles if len(axes) == 3 else None
        if axes == [0, 1] and not any(self.angles[1:]):
            angles = self.angles[:1]
        elif len(axes) < 3:
            ranges, angles = self._section(axes)
        isotropic = len(set(ranges)) == 1
        return FAMILIES[self.family]().set_params(
            range=ranges[0] if isotropic else ranges,
            sill=self.contribution + nugget,
            nugget=nugget,
            angles=None if isotropic or not angles else angles if angles[1:] else angles[0],
        )

    def _section(self, axes: list[int]) -> tuple[tuple[float, ...], tuple[float, ...]]:
        """GSLIB holds an absent coordinate constant, which cuts through the ellipsoid."""
        if len(set(self.ranges)) == 1:
            return self.ranges[: len(axes)], ()
        lengths = [length or self.ranges[0] for length in self.ranges]
        _, rates, directions = np.linalg.svd(reduced_axes(lengths, self.angles, 3)[:, axes])
        ranges = tuple((1 / np.maximum(rates[::-1], 1 / max(lengths))).tolist())
        return ranges, (math.degrees(math.atan2(*directions[-1])) % 180,) if axes[1:] else ()


class ParameterLines:
    """The lines after START, read in turn: values first, then a comment."""

    def __init__(self, path: Path, encoding: str | None) -> None:
        text = decode(read_bytes(path, MAX_SETTINGS_BYTES), path, encoding)
        lines = enumerate(text.replace("\xa0", " ").split("\n"), 1)
        self._rest = ((number, line.strip()) for number, line in lines if line.strip())
        self._path, self._place, self._line = path, "", ""
        if not any(re.match(r"(?i)start( of param.*|\W*)$", line) for _, line in self._rest):
            raise ValueError(
                f"{path} has no line 'START OF PARAMETERS:'. Put it above the first parameter."
            )

    def _next(self, what: str) -> str:
        number, self._line = next(self._rest, (0, ""))
        if not number:
            raise ValueError(f"{self._path} ends before {what}. Add the remaining lines.")
        self._place = f"Line {number} of {self._path} should give {what}"
        return self._line

    def _demand(self, condition: object, remedy: str) -> None:
        if not condition:
            raise ValueError(f"{self._place}, but reads {self._line[:80]!r}. {remedy}")

    def file(self, what: str) -> Path:
        line = self._next(what)
        if quoted := re.match(r"""(["'])(.+?)\1""", line):
            name = quoted[2]
        else:  # A name may hold single spaces, and even " - " before its extension.
            name = re.split(r"\t|\s\s", line)[0]
            short = re.match(r"(.*?\.\w+) [-–—\\!#]", name) or re.match(r"(.*?) [-–—\\!#]", name)
            whole = re.search(r"\.\w+$", name) and short and "." not in short[1]
            name = short[1] if short and not whole else name
        numeric = all(Notation().parse(word) is not None for word in name.split())
        self._demand(not numeric and name[0] not in "-–—", "Check for a missing line.")
        return Path(name.replace("\\", "/"))

    def numbers(self, what: str, count: int) -> tuple[float, ...]:
        line, found = self._next(what), []
        for word in re.split(r"[\s,]+", line):
            # A comment may touch the last number.
            number = Notation().parse(re.sub(r"(?<=[\d.])[-\\!](\D.*|$)", "", word))
            if number is None or not math.isfinite(number):
                break
            found.append(number)
        self._demand(len(found) >= count, f"Start it with {count} number{'s' * (count > 1)}.")
        self._demand(len(found) == count or not re.search(r"\d,\d", line), "Use decimal points.")
        return tuple(found[:count])

    def integers(self, what: str, *least: int) -> tuple[int, ...]:
        found = self.numbers(what, len(least))
        valid = all(n % 1 == 0 and n >= low for n, low in zip(found, least, strict=True))
        self._demand(valid, f"Give whole numbers of at least {', '.join(map(str, least))}.")
        return tuple(map(int, found))

    def columns(self, what: str, *least: int) -> tuple[int, ...]:
        found = self.integers(what, 0, 0, 0, *least)
        self._demand(any(found[:3]), "Give at least one coordinate column.")
        return found

    def switch(self, what: str) -> bool:
        (found,) = self.numbers(what, 1)
        self._demand(found in (0, 1), "Give 0 for no or 1 for yes.")
        return bool(found)

    def limits(self, what: str, checked: bool = True) -> tuple[float, float]:
        low, high = self.numbers(what, 2)
        self._demand(low < high or not checked, "Give the lower one first.")
        return low, high

    def option(self, what: str, choices: tuple[int, ...]) -> tuple[int, float]:
        choice, parameter = self.numbers(what, 2)
        self._demand(not choices or choice in choices, f"The option is one of {choices}.")
        return int(choice), parameter

    def seed_and_variogram(self, xyz: tuple[int, ...]) -> dict:
        (seed,) = self.integers("the random seed", 0)
        count, nugget = self.numbers("the number of structures and the nugget", 2)
        self._demand(count % 1 == 0 and min(count, nugget) >= 0, "Neither can be negative.")
        structures = tuple(self._structure(xyz) for _ in range(int(count)))
        return {"seed": seed, "_nugget": nugget, "_structures": structures}

    def _structure(self, xyz: tuple[int, ...]) -> GslibStructure:
        kind, contribution, *angles = self.numbers("a structure's type, sill and angles", 5)
        known = "Use 1 (spherical), 2 (exponential), 3 (Gaussian) or 5 (hole effect)."
        self._demand(kind != 4, f"Type 4, the power model, has no covariance. {known}")
        self._demand(kind in _TYPES, known)
        self._demand(contribution >= 0, "The sill cannot be negative.")
        ranges = self.numbers("a structure's three ranges", 3)
        # Files for 2-D data often leave the vertical range at zero.
        needed = ranges if xyz[2] or any(angles[1:]) else ranges[:2]
        self._demand(min(needed) > 0 and ranges[2] >= 0, "Ranges must be above zero.")
        return GslibStructure(_TYPES[int(kind)], contribution, tuple(angles), ranges)
