"""What the name of a column says: its role, and its unit of length."""

import math
import re

from skgeouq.io import fold, words_of

FOOT = 0.3048
UNIT_NAMES = {FOOT: "feet", 1.0: "metres", 0.01: "centimetres"}

_AXIS = "(collar|coord|utm|local)?{0}(collar|coord(inate)?|utm|local|pt)?"
# For each role, the usual names and then the looser ones.
_NAMES = {
    "hole": (
        "(bh|dh|ddh|(drill|bore)?hole)(id|name|no|number)?",
        "(collar|well|site)(id|name|no)?|id|name|furo|sondaje|sondage|taladro",
    ),
    "x": (_AXIS.format("(x|east(ing)?)"), ".*easting.*|.+east|este|leste"),
    "y": (_AXIS.format("(y|north(ing)?)"), ".*northing.*|.+north|norte"),
    "z": (_AXIS.format("(z|elev(ation)?|rl)"), ".*elevation.*|.+rl|altitude|height|cota"),
    "end": (
        "(max(imum)?|total|tot|final|end|hole|eoh|drilled)(depth|length)|depth(max|total)|eoh|td",
        "depth|length|prof(undidade?|ondeur)?",
    ),
    "depth": ("at|md|(survey|measured)?depth", "dist(ance)?|prof(undidade?|ondeur)?"),
    "azimuth": ("az[im]?|azim(uth?e?)?|brg|bearing", ".*azimuth.*|azi.+"),
    "dip": ("dip", "inc(l|lination)?|plunge|.+dip|dip.+|mergulho"),
    "from": ("(depth|samp(le)?|geol|m)?from(depth)?", "(start|top)(depth)?|depthtop|de|desde"),
    "to": (
        "(depth|samp(le)?|geol|m)?to(depth)?",
        "(end|bottom|base)(depth)?|depthbase|at[eé]|hasta",
    ),
    "label": ("domain|rock(type|code)?|lith(o|ology)?(code)?", "zone|code|unit|geology"),
    "density": ("(bulk|dry)?(sg|bd|dens(ity)?|specificgravity)(g?cm3|gcc|tm3)?",),
}
ROLES = [role for role in _NAMES if role not in ("label", "density")]
_UNIT = "(m|met(er|re)s|ft|feet|deg(rees)?)?"

# Numbers that describe a sample, and are not measured on it.
BOOKKEEPING = re.compile(
    r"samp(le)?(id|no|num|number|name)?|(lab|row|object|f)?id|(batch|job|cert).*|.*date|year|index"
    r"|column\d+|unnamed\d+|(samp(le)?)?(length|len|interval|width|thickness)(m|ft)?|(mid)?[xyz]"
    r"|[xyz]collar|collar[xyz]|az[im]?|azimuth|dip"
)
# Whole numbers under such a name are labels.
CODES = re.compile(
    r".*(dom(ain)?|zone|code|rock|lith(o|ology)?|unit|geol(ogy)?|facies|strat|seam|lode|lens|flag"
    r"|class|type|categ(ory)?|weath(ering)?|alteration|shell|horizon|layer|vein|dominio|zona"
    r"|litolog[ií]a|oxidation)(id|no|num|\d+)?|oxide|area|ug"
)


def plain(name: str) -> str:
    return re.sub(r"\W", "", fold(name))


def usual(role: str, names: dict[int, str]) -> list[int]:
    """Which of these columns have a usual name for the role."""
    for pattern in _NAMES[role]:
        found = [j for j, n in names.items() if re.fullmatch(f"({pattern}){_UNIT}", plain(n))]
        if found:
            return found
    return []


def metres_in(name: str) -> float | None:
    """The length of the unit that a name states, if it states one."""
    words, whole = words_of(name), plain(name)
    if words & {"ft", "feet", "foot", "usft", "ftus"} or whole.endswith(("ft", "feet")):
        return FOOT
    if "cm" in words:
        return 0.01
    is_joined = re.fullmatch(r"m(from|to)|(from|to|.*depth|.*ing)(m|met(er|re)s)", whole)
    return 1.0 if is_joined or words & {"m", "meters", "metres", "masl"} else None


def degrees_in(name: str) -> float:
    """The size of the unit of angle that a name states."""
    words = words_of(name)
    if words & {"rad", "radians"}:
        return 180 / math.pi
    return 0.9 if words & {"gon", "gons", "grads"} else 1.0
