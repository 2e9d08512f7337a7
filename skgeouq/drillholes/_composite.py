"""From a drilling database to samples of one length."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from skgeouq._utils import Array, check_number, warn
from skgeouq.drillholes import _assays
from skgeouq.drillholes._desurvey import Paths
from skgeouq.drillholes._pieces import Cover, Gathered, gather, snapped
from skgeouq.drillholes._result import Composites
from skgeouq.drillholes._tables import HOLE, TICKS, Database, Sheet
from skgeouq.io import Conventions, as_columns, option

# Of the composites that only repeat the one above: their share, and the most from one assay.
_MOST_REPEATED, _MOST_OF_ONE = 0.1, 10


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
    detection_limit: float | str | None = None,
    negative_limits: bool = False,
    limit_share: float = 0.5,
    density: str | int | None = None,
    where: Mapping[str | int, Any] | None = None,
    qualifier: Any = (),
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
        The columns to average. By default, all numbers but codes, sample numbers and the like.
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
        As in :func:`skgeouq.io.read_samples`, for every grade.
    limit_share : float, default=0.5
        A value below a limit counts as this share of it. One above a limit counts as the limit.
    density : str or int, optional
        A column of ``assay``. Grades are then weighted by length times density.
    where : mapping from a column to a value or a list of values, optional
        Use only these rows of ``assay``, such as those of one analyte.
    qualifier : str or list of str, optional
        Columns of codes, such as ``<``. Each describes the grade in its name, or the one before it.

    Returns
    -------
    dict of ndarray
        ``hole``, ``from``, ``to``, the sampled ``length``, the ``x``, ``y`` and ``z`` of its
        centre, the grades and the labels. A grade is NaN where it was not assayed. If some
        composite has it for only a part of its length, ``<grade>_length`` gives those parts.
        The attribute ``balance`` accounts for each metal, and ``summary()`` gives that as text.

    Raises
    ------
    DatabaseError
        With all the faults that were found, by hole and row.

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
    check_number(0 if unsampled is None else unsampled, "unsampled")
    sources = {"collar": collar, "survey": survey, "assay": assay, "intervals": intervals}
    database = Database(columns, missing, where, **sources)
    assays = database.sheets["assay"]
    log, index = database.sheets.get("intervals", assays), assays.table.index
    rules = Conventions.of(assays.table, None, nondetect, detection_limit, negative_limits)
    with database.passing_errors():
        edges, spans = snapped({sheet: sheet.spans() for sheet in dict.fromkeys((assays, log))})
        if not all(len(rows) for rows, *_ in spans.values()):
            database.check()
        log.labels = [] if log is assays and by is None else _assays.choose_labels(log, by)
        qualifiers = [*map(index, as_columns(qualifier))]
        weighing = [] if density is None else [index(density)]
        taken = [*qualifiers, *assays.labels]
        taken += [] if rules.limit_column is None else [rules.limit_column]
        chosen = [j for j in _assays.choose_values(assays, values, taken) if j not in weighing]
        is_censored = censored or bool(qualifiers) or rules != Conventions()
        reading = rules if is_censored else None, qualifiers, limit_share, signed
        grades = _read_grades(assays, chosen, *reading)
        grades = {j: g for j, g in grades.items() if values is not None or not np.isnan(g).all()}
        densities = {j: _density_of_pieces(assays, spans[assays], j, edges) for j in weighing}
        paths = Paths(database, dip_down, depth_scale)
        domain, kinds = _read_domains(log, spans[log], edges, unlogged, merge_overlaps)
        cover = _cover_assays(assays, spans[assays], grades, edges, merge_overlaps)
        paths.check(assays, cover.row, edges[cover.piece + 1])
        if log is not assays:
            paths.check_ends(log, spans[log][0], spans[log][2])
    database.check()
    caps = _read_caps(assays, cap or {}, grades)

    is_sampled = np.bincount(cover.piece, minlength=cover.size) > 0
    if unsampled is not None and where:
        warn(f"Ground that {option('where')} leaves out is unsampled, and gets {unsampled:g}.")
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

    names, partial, weights = assays.table.names, {}, np.ones(len(parts.piece))
    for j, measured in densities.items():
        weights = _fill_density(parts, measured, names[j])
    result.balance = {}
    for j, raw in grades.items():
        assayed = cover.mean(raw)
        cut = cover.mean(np.minimum(raw, caps[j])) if j in caps else assayed
        filled = cut if unsampled is None else np.where(np.isnan(cut), unsampled, cut)
        means, behind = parts.average(filled, weights)
        name = result.add(names[j], means[kept])
        if ((behind > 0) & (behind < lengths))[kept].any():
            partial[f"{name}_length"] = behind[kept]
        result.balance[name] = _balance(parts, kept, weights, assayed, cut, filled)
        result.balance[name]["n_capped"] = int(np.count_nonzero(raw > caps.get(j, np.inf)))
    result.density = None
    for j, measured in densities.items():
        is_measured = ~np.isnan(parts.average(measured)[0])
        means = np.add.reduceat(weights * parts.lengths, parts.first) / lengths
        result.density = result.add(names[j], np.where(is_measured, means, np.nan)[kept])
    named = kinds[domain[parts.piece[parts.first[kept]]]]
    result.by = [result.add(log.table.names[j], named[:, k]) for k, j in enumerate(log.labels)]
    for name, column in partial.items():
        result.add(name, column)
    if n_unlogged := np.count_nonzero((named == "").any(axis=1)):
        warn(
            f"{n_unlogged:,} of the {len(named):,} composites are in ground without a label in "
            f"{log}, so theirs is empty. To name that ground, give {option('unlogged')}."
        )
    result.assay_length = _check_lengths(cover, np.diff(edges) / TICKS, parts, kept)
    used = {*assays.used.values(), *grades, *taken, *weighing}
    result.ignored = [name for j, name in enumerate(names) if j not in used]
    result.dip_down, result.faults = paths.dip_down, database.faults()
    result.read_as = {
        kind: {role: sheet.name_of(role) for role in sheet.used}
        for kind, sheet in database.sheets.items()
    }
    return result


def _read_grades(
    sheet: Sheet,
    chosen: list[int],
    rules: Conventions | None,
    qualifiers: list[int],
    limit_share: float,
    signed: Any,
) -> dict[int, Array]:
    if rules and rules.limit_column is not None and len(chosen) > 1:
        raise ValueError(
            f"A column of limits is of one grade. Name that grade in {option('value', 'values')}."
        )
    marking = _assays.match_qualifiers(sheet, qualifiers, chosen) if chosen else {}
    is_signed, grades = {*map(sheet.table.index, as_columns(signed))}, {}
    for j in chosen:
        own = rules and replace(rules, qualifier=marking.get(j))
        grades[j] = np.zeros(len(sheet.hole))  # So that after an error overlaps are still found.
        with sheet.database.passing_errors():
            grades[j] = _assays.read_grades(sheet, j, own, limit_share, j in is_signed)
    return grades


def _read_domains(
    log: Sheet, spans: tuple[Array, ...], edges: Array, unlogged: str | None, may_overlap: bool
) -> tuple[Array, Array]:
    """A number for each piece, and the labels of each number."""
    if not log.labels:
        return np.zeros(len(edges) - 1, dtype=int), np.empty((1, 0), dtype=object)
    kind, kinds = _assays.read_labels(log, log.labels)
    logged = Cover(log, spans, kind > 0, edges)
    domain, clashes = logged.labels(kind)
    logged.report(clashes, "ground with two labels counts as unlogged", may_overlap)
    if unlogged is not None:  # It may be a label of the log too, and is then no contact.
        kinds[kinds == ""] = unlogged
        domain = np.where((kinds == unlogged).all(axis=1)[domain], 0, domain)
    return domain, kinds


def _density_of_pieces(sheet: Sheet, spans: tuple[Array, ...], j: int, edges: Array) -> Array:
    """A row may have a density and no grade."""
    density = _assays.read_density(sheet, j)
    return Cover(sheet, spans, ~np.isnan(density), edges).mean(density)


def _fill_density(parts: Gathered, density: Array, name: str) -> Array:
    """That of each part. One without it takes the mean of its composite, or else of all."""
    own = density[parts.piece]
    is_gap = np.isnan(own)
    if is_gap.all():
        raise ValueError(f"No assayed interval has a density in {name!r}. Give another column.")
    if not is_gap.any():
        return own
    whole = np.average(own[~is_gap], weights=parts.lengths[~is_gap])
    warn(
        f"Of a length of {parts.lengths.sum():g}, {parts.lengths[is_gap].sum():g} has no {name!r}. "
        f"It is weighted by the mean of its composite, or else by that of all, {whole:.3g}."
    )
    means = np.nan_to_num(parts.average(density)[0], nan=whole)
    return np.where(is_gap, parts.to_parts(means), own)


def _balance(parts: Gathered, kept: Array, density: Array, *stages: Array) -> dict[str, float]:
    """The metal of the pieces as they were assayed, once they were capped, and once filled."""
    mass, is_kept = parts.lengths * density, parts.to_parts(kept)
    assayed, cut, filled = (np.nan_to_num(grades[parts.piece]) * mass for grades in stages)
    is_behind = is_kept & ~np.isnan(stages[-1][parts.piece])
    held = float(filled[is_kept].sum())
    return {
        "length": float(parts.lengths[is_behind].sum()),
        "mean": held / float(mass[is_behind].sum()) if is_behind.any() else np.nan,
        "assayed": float(assayed.sum()),
        "capped": float((assayed - cut).sum()),
        "filled": float((filled - cut).sum()),
        "left_out": float(filled[~is_kept].sum()),
        "composited": held,
    }


def _check_lengths(cover: Cover, sizes: Array, parts: Gathered, kept: Array) -> dict[str, float]:
    """The assays' lengths. One that is cut into many composites passes for many samples."""
    sheet, lengths = cover.sheet, np.bincount(cover.row, sizes[cover.piece])
    sources = parts.repeated(cover.labels(np.arange(len(sheet.hole)) + 1)[0])[kept]
    rows, counts = np.unique(sources[sources > 0] - 1, return_counts=True)
    share = counts.sum() / len(sources)
    sheet.warn(
        f"{counts.sum():,} of the {len(sources):,} composites ({share:.0%}) only repeat the one "
        f"above, since assays of {sheet} are up to {lengths.max():g} long",
        rows if share > _MOST_REPEATED else rows[counts >= _MOST_OF_ONE],
        "A variogram takes them for samples, and finds no nugget and too long a range. Check "
        f"those depths, or give a greater {option('length')}.",
    )
    return {"median": float(np.median(lengths[lengths > 0])), "max": float(lengths.max())}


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
        sheet.database.check()  # Other faults may be why.
        raise ValueError(
            f"No interval of {sheet} has a grade. Name the columns of grades in "
            f"{option('value', 'values')}."
        )
    overlaps = np.bincount(cover.piece, minlength=cover.size) > 1
    remedy = f"If the rows are of several analytes, choose one with {option('where')}."
    cover.report(overlaps, "their grades are averaged there", may_overlap, remedy)
    return cover
