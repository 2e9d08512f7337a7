"""``skgeouq assess``."""

from argparse import Namespace
from typing import Any

from skgeouq.cli._files.outputs import Outputs, Printed
from skgeouq.cli._files.targets import check_place_flags, read_ground, read_job
from skgeouq.cli._models import check_model_flags, read_models
from skgeouq.workflow import assess_models


def run(args: Namespace) -> Printed:
    check_model_flags(args)
    check_place_flags(args)
    outputs = Outputs(args)
    source, domain = read_job(args)
    data, ground = source.data, read_ground(args, source, domain)
    keeps_labels = not ground.is_given or data.labels_most_of(ground.targets)
    models = read_models(args, data, ground.targets if ground.is_given else None, keeps_labels)
    result: Any = assess_models(models, args.model or (), ground, args.seed or 0)
    if args.save_variogram is None:
        return outputs.finish(result)
    saved = result.best_with_variogram
    remark = "" if saved is result.model else f"That cannot be saved, so {saved.name} stands in."
    return outputs.finish(result, remark, outputs.variogram_of(saved))
