"""From a drilling database to samples of one length."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from skgeouq._utils import Array, check_number, listing, number, table, warn
from skgeouq.drillholes._assays import choose_labels, choose_values, read_grades, read_labels
from skgeouq.drillholes._desurvey import Paths
from skgeouq.drillholes._pieces import Cover, gather, merged
from skgeouq.drillholes._tables import HOLE, TICKS, Database, Sheet
from skgeouq.io import Conventions, as_columns, fold, option


class Composites(dict[str, Array]):
    """A dict of columns, with what :func:`composite` found and did on the way."""

    balance: dict[str, dict[str, float]]
    by: list[str]
    dip_down: str | None
    ignored: list[str]
    read_as: dict[str, dict[str, str]]

    def describe(self) -> dict[str, Any]:
        """The numbers behind :meth:`summary`."""
        counts = {"n_composites": len(self["hole"]), "n_holes": len(set(self["hole"]))}
        return counts | {"columns": list(self), **vars(self)}

    def summary(self) -> str:
        """What was read and made, and where the metal went."""
        found, lengths = self.describe(), self["length"]
        lines = [
            f"{found['n_composites']:,} composites in {found['n_holes']:,} holes, from "
            f"{number(lengths.min())} to {number(lengths.max())} long; the median is "
            f"{number(np.median(lengths))}."
        ]
        lines += [f"They break where {' or '.join(self.by)} changes."] * bool(self.by)
        lines += [f"A {self.dip_down} dip points down."] * bool(self.dip_down)
        lines += [f"Not averaged: {listing(self.ignored, 20)}."] * bool(self.ignored)
        for kind, roles in self.read_as.items():
            if renamed := [f"{n} as {role}" for role, n in roles.items() if n.lower() != role]:
                lines.append(f"Read in the {kind} table: {', '.join(renamed)}.")
        changes = [
            k for k in ("capped", "filled", "left_out") if any(b[k] for b in self.balance.values())
        ]
        keys = ["length", "mean", "assayed", *changes, "composited"]
        rows = [[name, *(number(b[key]) for key in keys)] for name, b in self.balance.items()]
        heading = ["", *(key.replace("_", " ") for key in keys)]
        note = "The columns from 'assayed' on are metal, as grade times length."
        return "\n".join([*lines, "", table([heading, *rows]), note])


def composite(
    collar: Any,
    survey: Any,
    assay: Any,
    intervals: Any = None,
    *,
    length: float,
    values: Any = None,
    by: Any = None,
    cap: Mapping[str, float] | None = None,
    min_length: float = 0,
    unsampled: float | None = None,
    unlogged: str | None = None,
    merge_overlaps: bool = False,
    columns: Mapping[str, str | int] | None = None,
    dip_down: str | None = None,
    depth_scale: float | None = None,
    missing: Any = (),
    signed: Any = (),
    censored: bool = False,
    nondetect: Any = (),
    detection_limit: float | None = None,
    negative_limits: bool = False,
    limit_share: float = 0.5,
) -> Composites:
    """Average assays by length into samples, and place those by minimum curvature.

    Composites start afresh in each hole, at each contact, and after a gap of ``length`` or
    more. A rest of under half that length joins the composite above it. Ground without an assay
    has no weight, so the sum of grade times length is that of the assays.

    Parameters
    ----------
    collar, survey : path, Table, data frame or dict of columns
        As in :func:`desurvey`.
    assay : the same
        The hole, from, to and grades.
    intervals : the same, optional
        The hole, from, to and logged labels, such as the rock type.
    length : float
        In the unit of the depths.
    values : str or list of str, optional
        The columns to average. By default, all numbers but sample numbers and the like.
    by : str or list of str, optional
        The columns of ``intervals``, or without that table of ``assay``, at whose changes
        composites break. By default, the only label of ``intervals`` or one with a usual name.
    cap : mapping from a column to a number, optional
        Higher assays are cut to this before they are averaged.
    min_length : float, default=0
        Leave out composites with a shorter sampled length.
    unsampled : float, optional
        The grade of empty cells and gaps, as far as a hole of ``assay`` has rows in either table.
    unlogged : str, optional
        The label of ground without one, which is otherwise empty.
    merge_overlaps : bool, default=False
        Average overlapping assays, and take ground with two labels as unlogged. By default
        these are errors.
    columns, dip_down, depth_scale, missing
        As in :func:`desurvey`.
    signed : str or list of str, optional
        The columns that can be below zero. In any other, a negative number is an error.
    censored, nondetect, detection_limit, negative_limits
        As in :func:`skgeouq.io.read_samples`, for every grade; the limit must be a number.
    limit_share : float, default=0.5
        A value below a limit counts as this share of it. One above a limit counts as the limit.

    Returns
    -------
    dict of ndarray
        ``hole``, ``from``, ``to``, the sampled ``length``, the ``x``, ``y`` and ``z`` of its
        centre, the grades and the labels. A grade is NaN where it was not assayed. If some
        composite has it for only a part of its length, ``<grade>_length`` gives those parts.
        The attribute ``balance`` accounts for each metal, and ``summary()`` gives that as text.

    Examples
    --------
    >>> collar = {"hole": ["A"], "x": [0], "y": [0], "z": [100]}
    >>> survey = {"hole": ["A"], "depth": [4], "azimuth": [0], "dip": [-90]}
    >>> assay = {"hole": ["A", "A"], "from": [0, 1], "to": [1, 4], "zn": [6, 2]}
    >>> samples = composite(collar, survey, assay, length=2)
    >>> samples["z"].tolist(), samples["zn"].tolist(), samples.balance["zn"]["composited"]
    ([99.0, 97.0], [4.0, 2.0], 12.0)
    """
    step = round(TICKS * check_number(length, "length", 1 / TICKS, HOLE / TICKS / 2))
    check_number(min_length, "min_length", 0)
    check_number(limit_share, "limit_share", 0, 1)
    for name, given in (("unsampled", unsampled), ("detection_limit", detection_limit)):
        check_number(0 if given is None else given, name)
    sources = {"collar": collar, "survey": survey, "assay": assay, "intervals": intervals}
    database = Database(columns, missing, **sources)
    assays = database.sheets["assay"]
    log = database.sheets.get("intervals", assays)
    spans = {sheet: sheet.spans() for sheet in dict.fromkeys((assays, log))}
    labels = [] if log is assays and by is None else choose_labels(log, by)
    own_labels = labels if log is assays else []
    rules = Conventions.of(assays.table, None, nondetect, detection_limit, negative_limits)
    limits = rules if censored or rules != Conventions() else None
    is_signed = {*map(assays.table.index, as_columns(signed))}
    grades = {
        j: read_grades(assays, j, limits, limit_share, j in is_signed)
        for j in choose_values(assays, values, own_labels)
    }
    grades = {j: g for j, g in grades.items() if values is not None or not np.isnan(g).all()}
    caps = _read_caps(assays, cap or {}, grades)

    edges = merged(*(ends for span in spans.values() for ends in span[1:]))
    cover = _cover_assays(assays, spans[assays], grades, edges, merge_overlaps)
    paths = Paths(database, dip_down, depth_scale)
    paths.check(assays, cover.row, edges[cover.piece + 1])
    domain, kinds = np.zeros(cover.size, dtype=int), np.empty((1, 0))
    if labels:
        kind, kinds = read_labels(log, labels)
        logged = Cover(log, spans[log], kind > 0, edges)
        domain, clashes = logged.labels(kind)
        logged.report(clashes, "ground with two labels counts as unlogged", merge_overlaps)
        if unlogged is not None:  # It may be a label of the log too, and is then no contact.
            kinds[kinds == ""] = unlogged
            domain = np.where((kinds == unlogged).all(axis=1)[domain], 0, domain)
    is_sampled = np.bincount(cover.piece, minlength=cover.size) > 0
    if unsampled is not None:
        is_sampled = (np.diff(edges // HOLE) == 0) & np.isin(edges[1:] // HOLE, assays.hole)
    parts = gather(edges, is_sampled, domain, step)

    (top, bottom), lengths = parts.ends(), parts.average(np.zeros(cover.size))[1]
    kept = paths.has_collar[top // HOLE] & (lengths >= min_length)
    if not kept.any():
        flag = option("min-length", "min_length")
        raise ValueError(f"No composite is {min_length:g} long. Give a smaller {flag}.")
    result = Composites(hole=database.holes[top[kept] // HOLE])
    result.update({"from": top[kept] % HOLE / TICKS, "to": bottom[kept] % HOLE / TICKS})
    result["length"] = lengths[kept]
    result.update(zip("xyz", paths.locate(parts.centres()[kept]).T, strict=True))
    result.balance, partial, sizes = {}, {}, np.diff(edges) / TICKS
    for j, raw in grades.items():
        assayed = cover.mean(raw)
        cut = cover.mean(np.minimum(raw, caps[j])) if j in caps else assayed
        is_filled = np.isnan(cut) & is_sampled & (unsampled is not None)
        means, behind = parts.average(np.where(is_filled, unsampled or 0, cut))
        name = _add(result, assays.table.names[j], means[kept])
        metal = np.nan_to_num(means) * behind
        if ((behind > 0) & (behind < lengths))[kept].any():
            partial[f"{name}_length"] = behind[kept]
        total, held = float(behind[kept].sum()), float(metal[kept].sum())
        result.balance[name] = {
            "length": total,
            "mean": held / total if total else np.nan,
            "assayed": float(np.nansum(assayed * sizes)),
            "capped": float(np.nansum((assayed - cut) * sizes)),
            "filled": float((unsampled or 0) * sizes[is_filled].sum()),
            "left_out": float(metal[~kept].sum()),
            "composited": held,
            "n_capped": int(np.count_nonzero(raw > caps.get(j, np.inf))),
        }
    named = kinds[domain[parts.piece[parts.first[kept]]]]
    result.by = [_add(result, log.table.names[j], named[:, k]) for k, j in enumerate(labels)]
    for name, column in partial.items():
        _add(result, name, column)
    if n_unlogged := np.count_nonzero((named == "").any(axis=1)) if labels else 0:
        warn(
            f"{n_unlogged:,} of the {len(named):,} composites are in ground without a label in "
            f"{log}, so theirs is empty. To name that ground, give {option('unlogged')}."
        )
    used = {*assays.used.values(), *grades, *own_labels}
    result.ignored = [name for j, name in enumerate(assays.table.names) if j not in used]
    result.dip_down = paths.dip_down
    result.read_as = {
        kind: {role: sheet.table.names[j] for role, j in sheet.used.items()}
        for kind, sheet in database.sheets.items()
    }
    return result


def _read_caps(sheet: Sheet, cap: Mapping[str, float], grades: Mapping) -> dict[int, float]:
    caps = {sheet.table.index(name): check_number(top, "cap") for name, top in cap.items()}
    if idle := caps.keys() - grades.keys():
        raise ValueError(
            f"{sheet.table.names[min(idle)]!r} has a cap, but is not averaged. Name it in "
            f"{option('value', 'values')}, or leave the cap out."
        )
    return caps


def _cover_assays(
    sheet: Sheet, spans: tuple[Array, ...], grades: Mapping, edges: Array, may_overlap: bool
) -> Cover:
    """A row without any grade is a gap, and overlaps nothing."""
    is_assayed = np.zeros(len(sheet.hole), dtype=bool)
    for column in grades.values():
        is_assayed |= ~np.isnan(column)
    cover = Cover(sheet, spans, is_assayed, edges)
    if not len(cover.row):
        raise ValueError(
            f"No interval of {sheet} has a grade. Name the columns of grades in "
            f"{option('value', 'values')}."
        )
    overlaps = np.bincount(cover.piece, minlength=cover.size) > 1
    cover.report(overlaps, "their grades are averaged there", may_overlap)
    return cover


def _add(result: Composites, name: str, column: Array) -> str:
    """Under a name that a reader can tell from the others."""
    taken, base, count = {*map(fold, result)}, name, 1
    while fold(name) in taken:
        name = f"{base}_{(count := count + 1)}"
    result[name] = column
    return name
