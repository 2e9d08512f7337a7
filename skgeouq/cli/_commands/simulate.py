"""``skgeouq simulate``."""

from argparse import ArgumentTypeError, Namespace
from typing import Any

from skgeouq.cli._files.blocks import zones_of
from skgeouq.cli._files.outputs import Outputs, Printed
from skgeouq.cli._files.targets import check_place_flags, read_job, read_targets
from skgeouq.cli._flags import types
from skgeouq.cli._models import check_model_flags, fit_chosen, read_models
from skgeouq.io import fold
from skgeouq.workflow import MAX_SIMULATED, REALIZATIONS, Drawing, category_numbers, simulate


def run(args: Namespace) -> Printed:
    check_model_flags(args)
    spec = _read_spec(args)
    check_place_flags(args)
    outputs = Outputs(args, args.output, args.save_realizations, has_places=True)
    source, domain = read_job(args)
    data, cells = source.data, read_targets(args, source, domain, MAX_SIMULATED)
    models = read_models(args, data, cells, data.labels_most_of(cells))
    outputs.check_fit(cells)
    units = dict(zip((data.name, *data.secondary), _units(args), strict=True))
    others = [name for name in data.secondary if cells.count_unknown(name) == len(cells)]
    if args.total is not None and len(others) < len(data.secondary):
        raise ValueError("--total draws every part, so the targets must not give any of them.")
    names = {fold(name): name for name in (data.name, *others)}
    count, zones = args.realizations or REALIZATIONS, zones_of(args, source.samples, cells)
    Drawing(args.block, count).check(cells, 1 + len(others), len(zones), len(args.cutoff))
    saved = cells.cells(args.block) if data.is_categorical else cells.blocks(args.block)
    if args.output is not None:
        outputs.check_size(data, cells.blocks(args.block))
    if args.save_realizations is not None:
        outputs.check_realizations(args.save_realizations, saved, count)
    paths = [args.save_realizations, *outputs.beside(args.save_realizations, others)]

    fitted, findings = fit_chosen(args, models, others)
    model, metals = fitted[0], {each.data.name: each for each in fitted}
    kept = {"table": args.output, "report": args.report}
    kept["realizations"] = None if data.is_categorical else args.save_realizations
    result: Any = simulate(
        metals,
        cells,
        cutoffs=args.cutoff,
        block=args.asked_block,
        discrete=args.discrete,
        spec={names.get(key, key): ends for key, ends in spec.items()},
        zones=zones,
        grade_unit=args.grade_unit and [units[name] for name in metals],
        within=args.within,
        quantiles=args.quantiles,
        extrapolation=args.extrapolation,
        n_realizations=count,
        parameter_uncertainty=args.parameter_uncertainty is not False,
        check_totals=args.check_totals,
        keep=[part for part, path in kept.items() if path is not None],
        random_state=args.seed or 0,
        n_jobs=args.jobs,
    )
    result.findings[:0] = findings

    key = (
        "" if args.output is None else outputs.results(result, f"{data.name} simulated by skgeouq.")
    )
    if args.save_realizations is not None and data.is_categorical:
        numbers, key = category_numbers(model.estimator.classes_)
        outputs.realizations(args.save_realizations, saved, numbers[result.codes], data.name)
    elif args.save_realizations is not None:
        weights = result.tonnage if args.target_size else None
        values = result.realizations.reshape(len(saved), len(metals), count).swapaxes(0, 1)
        for path, own, name in zip(paths, values, metals, strict=True):
            outputs.realizations(path, saved, own, name, weights)
    if args.statement is not None:
        outputs.table(args.statement, result.statement.table(), format="csv")
    return outputs.finish(result, outputs.variogram_of(model), key)


def _read_spec(args: Namespace) -> dict[str, tuple[float, float]]:
    """The limits by folded name. A variable that is not yet named becomes a secondary one."""
    spec = {}
    for name, *ends in args.spec:
        try:
            low, high = map(types.limit, ends)
        except ArgumentTypeError as error:
            raise ValueError(f"--spec takes a column, and then each limit {error}.") from None
        if not low < high or fold(name) in spec:
            raise ValueError(f"--spec {name} needs one low limit, and then a higher one.")
        spec[fold(name)] = low, high
        if fold(name) not in map(fold, [args.value, *args.secondary]):
            args.secondary = [*args.secondary, name]
    return spec


def _units(args: Namespace) -> list[str]:
    n_metals, units = 1 + len(args.secondary), args.grade_unit or ["fraction"]
    if len(units) not in (1, n_metals):
        raise ValueError("--grade-unit needs one unit, or one for --value and each --secondary.")
    return units * n_metals if len(units) == 1 else units
