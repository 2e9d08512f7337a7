"""``skgeouq composite``."""

from argparse import ArgumentTypeError, Namespace

from skgeouq.cli._files.inputs import missing
from skgeouq.cli._files.outputs import Outputs, Printed
from skgeouq.cli._flags import types
from skgeouq.cli._flags.drillholes import TABLES
from skgeouq.cli._flags.shared import TABLE_OPTIONS
from skgeouq.drillholes import DatabaseError, composite
from skgeouq.io import Table, named_as_flags, read_table
from skgeouq.workflow import paragraphs, stage

_PASSED_ON = (
    *("length", "min_length", "unsampled", "unlogged", "merge_overlaps", "dip_down", "depth_scale"),
    *("signed", "censored", "nondetect", "detection_limit", "negative_limits", "limit_share"),
    *("density", "where", "qualifier"),
)


def run(args: Namespace) -> Printed:
    outputs = Outputs(args, args.output)
    try:
        cap = {name: types.finite(top) for name, top in args.cap}
    except ArgumentTypeError as error:
        raise ValueError(f"--cap takes a column, and then {error}.") from None
    tables = [_read(args, kind) for kind in TABLES]
    try:
        with stage("Compositing"):
            samples = composite(
                *tables,
                values=args.value or None,
                by=args.by or None,
                cap=cap,
                columns=dict(args.column),
                missing=missing(args),
                **{name: vars(args)[name] for name in _PASSED_ON},
            )
    except DatabaseError as error:
        if args.faults is not None:
            outputs.table(args.faults, error.faults, format="csv")
        raise
    if args.faults is not None:
        outputs.table(args.faults, samples.faults, format="csv")
    if args.output is not None:
        outputs.table(args.output, samples, title=f"Composites of {args.length:g}")
    closing = outputs.summary()
    if args.output is None:
        closing += " To write the composites, give --output FILE."
    document = samples.describe() | {"files": outputs.paths}
    return document, paragraphs(samples.summary(), closing.strip())


def _read(args: Namespace, kind: str) -> Table | None:
    """A table's own reading flags go before those of all tables."""
    given = vars(args)
    if given[kind] is None:
        return None
    own = {name: given[f"{kind}_{name}"] for name in TABLE_OPTIONS}
    options = {name: given[name] if value is None else value for name, value in own.items()}
    with named_as_flags(f"--{kind}-"):
        return read_table(given[kind], **options)
