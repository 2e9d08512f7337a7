"""Write the tables of a synthetic zinc-lead deposit beside this script, or in a given folder.

A lens strikes at 030 and dips 55 degrees to the south-east. Thirty curving holes cross it, and
the block model is turned along its strike. Lengths are in metres, and grades in percent.
"""

import sys
from itertools import product
from pathlib import Path

import numpy as np

from skgeouq.drillholes import desurvey
from skgeouq.io import write_table

folder = Path(sys.argv[1] if len(sys.argv) > 1 else Path(__file__).parent)
rng = np.random.default_rng(0)
CENTRE, AZIMUTH, DIP = np.array([5000, 8000, 300]), np.radians(30), np.radians(55)
# The block model's axes: across the strike, along it, and up.
MODEL = np.array(
    [[np.cos(AZIMUTH), -np.sin(AZIMUTH), 0], [np.sin(AZIMUTH), np.cos(AZIMUTH), 0], [0, 0, 1]]
)
# The lens's axes: along the strike, down the dip, and through it.
LENS = np.array([[0, 1, 0], [np.cos(DIP), 0, -np.sin(DIP)], [np.sin(DIP), 0, np.cos(DIP)]]) @ MODEL


def field(scales):
    """A standard normal field, as a sum of waves, with these scales along the lens's axes."""
    waves = rng.normal(size=(300, 3)) / np.abs(rng.normal(size=(300, 1))) / scales @ LENS
    phases = rng.uniform(0, 2 * np.pi, 300)
    return lambda xyz: np.cos((xyz - CENTRE) @ waves.T + phases).sum(axis=1) / np.sqrt(150)


def is_ore(xyz):
    along, down, through = LENS @ (xyz - CENTRE).T
    return (
        np.hypot(along / 150, down / 95) ** 2 + ((through - 3 * np.sin(along / 50)) / 14) ** 2 < 1
    )


def table(names, rows):
    return dict(zip(names.split(), map(np.array, zip(*rows, strict=True)), strict=True))


collars, stations = [], []
for i, (along, across) in enumerate(product(np.linspace(-110, 110, 6), np.linspace(5, 135, 5))):
    hole, (u, v) = f"DH{i + 1:02}", rng.normal([across, along], 4)
    collars.append((hole, *(CENTRE + np.array([u, v, 110 + v / 30]) @ MODEL).round(1)))
    start, bend = rng.normal([300, -60], 3), rng.normal([0.02, 0.025], 0.01)
    stations += [(hole, at, *(start + at * bend).round(1)) for at in range(0, 271, 30)]
collar = table("BHID XCOLLAR YCOLLAR ZCOLLAR", collars)
survey = table("BHID AT AZIMUTH DIP", stations)

logged, sampled, depths = [], [], np.arange(0, 270, 0.1)
for hole in collar["BHID"]:
    path = desurvey(collar, survey, {"BHID": [hole] * len(depths), "AT": depths + 0.05})
    crossing = depths[np.abs((path - CENTRE) @ LENS[2]).argmin()].round()
    contacts = depths[1:][np.diff(is_ore(path))].round(1)
    bounds = [0, *contacts, crossing + 35]
    for k in range(len(bounds) - 1):
        logged.append((hole, bounds[k], bounds[k + 1], "ore" if k % 2 else "host"))
        # Core is cut from 30 m before the lens, and no sample crosses a contact.
        top, bottom = max(bounds[k], crossing - 30), bounds[k + 1]
        cuts = np.linspace(top, bottom, int((bottom - top) / (1 if k % 2 else 1.5)) + 2).round(1)
        sampled += [(hole, *cuts[j : j + 2]) for j in range(len(cuts) - 1) if rng.random() > 0.015]
assay = table("BHID FROM TO", sampled)
xyz = desurvey(collar, survey, assay)
ore, noise = is_ore(xyz), rng.normal(size=(2, len(xyz)))
zinc = 0.95 * np.where(ore, field([60, 40, 6])(xyz), field([40, 40, 15])(xyz)) + 0.3 * noise[0]
lead = 0.7 * zinc + 0.65 * field([50, 35, 6])(xyz) + 0.3 * noise[1]
assay["zn"] = (np.where(ore, 6, 0.3) * np.exp(np.where(ore, 0.5, 0.7) * zinc)).round(2)
assay["pb"] = (np.where(ore, 2, 0.1) * np.exp(np.where(ore, 0.6, 0.7) * lead)).round(3)

blocks, SIZE = [], np.array([10, 20, 10])
EIGHTHS = np.array([*product([-0.25, 0.25], repeat=3)]) * SIZE
for parent in product(range(-65, 70, 10), range(-110, 120, 20), range(-55, 60, 10)):
    if abs(parent @ MODEL @ LENS[2]) > 22:
        continue
    zone = "upper" if parent[2] > 20 else "middle" if parent[2] > -20 else "lower"
    is_split = len(set(is_ore(CENTRE + (parent + EIGHTHS) @ MODEL))) > 1  # At the contact.
    centres = CENTRE + (parent + EIGHTHS if is_split else np.array([parent])) @ MODEL
    for centre, in_ore in zip(centres.round(3), is_ore(centres), strict=True):
        rock = (3.4, "ore") if in_ore else (2.7, "host")
        blocks.append((*centre, *SIZE // (1 + is_split), *rock, zone))

write_table(folder / "collar.csv", collar)
write_table(folder / "survey.csv", survey)
write_table(folder / "assay.csv", assay)
write_table(folder / "geology.csv", table("BHID FROM TO rock", logged))
write_table(folder / "blocks.csv", table("x y z dx dy dz density rock zone", blocks))
