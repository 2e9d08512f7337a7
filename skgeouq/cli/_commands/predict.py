"""``skgeouq predict``."""

import sys
from argparse import Namespace

from skgeouq._utils import warn
from skgeouq.cli._files.outputs import Outputs, Printed
from skgeouq.cli._files.targets import check_place_flags, read_job, read_targets
from skgeouq.cli._models import check_model_flags, fit_chosen, read_models
from skgeouq.io import write_csv
from skgeouq.workflow import MAX_PREDICTED, REALIZATIONS, Drawing, predict


def run(args: Namespace) -> Printed:
    check_model_flags(args)
    check_place_flags(args)
    if args.realizations and not args.block:
        raise ValueError("--realizations needs --block. For realizations, run skgeouq simulate.")
    outputs, count = Outputs(args, args.output, has_places=True), args.realizations or REALIZATIONS
    source, domain = read_job(args)
    data, targets = source.data, read_targets(args, source, domain, MAX_PREDICTED)
    outputs.check_fit(targets)
    outputs.check_size(data, targets.blocks(args.block))
    models = read_models(args, data, targets)
    if args.block and ((args.model or models.default) != "kriging" or targets.grid is None):
        Drawing(args.block, count).check(targets)
    (model,), findings = fit_chosen(args, models)
    result = predict(
        model,
        targets,
        quantiles=args.quantiles,
        cutoffs=args.cutoff,
        within=args.within,
        extrapolation=args.extrapolation,
        block=args.asked_block,
        discrete=args.discrete,
        n_realizations=count,
        random_state=args.seed or 0,
        n_jobs=args.jobs,
    )
    result.findings[:0] = findings
    caveat = outputs.variogram_of(model)
    if args.output is not None:
        key = outputs.results(result, f"{data.name} predicted by skgeouq, model {model.name}.")
        return outputs.finish(result, caveat, key, predictions=False)
    if caveat:
        warn(caveat)
    if not args.json:
        write_csv(sys.stdout, result.table())
    return outputs.finish(result)[0], ""
