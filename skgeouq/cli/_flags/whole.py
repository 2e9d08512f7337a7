"""The flags of the commands about the whole: bootstrap, cfd and rank."""

from argparse import ArgumentParser

from skgeouq.cli._flags import shared, types


def bootstrap(parser: ArgumentParser) -> None:
    add = shared.add_samples(parser, has_par=True).add_argument
    add("--secondary", **shared.COLUMNS, help="add their means, and correlations with the value")
    shared.add_domains(add)
    add("--correlation", choices=("pearson", "spearman"), help="default: pearson")
    model = shared.add_model(parser)
    model.add_argument("--realizations", type=types.whole(2), metavar="N", help="default: 1000")
    shared.add_targets(model, model, "resample at these locations instead of the samples'")
    output = parser.add_argument_group("output")
    output.add_argument(
        "--cutoff",
        type=types.finite,
        metavar="VALUE",
        help="add the proportion and the mean of the values above this",
    )
    output.add_argument("--save-realizations", metavar="FILE", help="write every value drawn")
    shared.add_output(output, "write each realization's statistics")


def cfd(parser: ArgumentParser) -> None:
    shared.add_samples(parser, has_par=True)
    model = shared.add_model(parser)
    add = model.add_argument
    add("--configurations", type=types.whole(2), metavar="N", help="default: 100")
    add("--orders", type=types.whole(1), metavar="N", help="default: 100")
    add(
        "--translation",
        type=types.word_or_size("spacing", "domain"),
        metavar="spacing|domain|SIZE",
        help="the window in which the samples move (default: spacing)",
    )
    add(
        "--translation-fraction",
        type=types.positive,
        metavar="SHARE",
        help="the window's share of the spacing or the domain (default: 0.5)",
    )
    add("--rotate", action="store_true", default=None, help="also turn the samples")
    shared.add_limits(model, types.finite, "default: just beyond the data")
    add(
        "--lower-tail",
        type=types.tail("power"),
        metavar="TAIL",
        help="linear (default) or power:EXPONENT",
    )
    add(
        "--upper-tail",
        type=types.tail("power", "hyperbolic"),
        metavar="TAIL",
        help="linear (default), power:EXPONENT or hyperbolic:EXPONENT",
    )
    parser.add_argument_group("output").add_argument(
        "--output-dir", metavar="FOLDER", help="write the Fortran program's seven files here"
    )


def rank(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("realizations").add_argument
    add("file", metavar="FILE", help="one realization a column, or one after another")
    add("--value", nargs="+", metavar="COLUMN", help="their columns (default: all but --coords)")
    add("--coords", nargs="+", metavar="COLUMN", help="columns to copy to the output")
    add("--weight", metavar="COLUMN", help="each row's tonnage (default: a column named tonnage)")
    add(
        "--grid-shape",
        nargs="+",
        type=types.whole(1),
        metavar="N",
        help="NX [NY [NZ]] of one realization (default: from a GSLIB header, or all rows)",
    )
    ranking = parser.add_argument_group("ranking")
    add = ranking.add_argument
    add(
        "--measure",
        choices=("mean", "quantity", "proportion", "connected_volume"),
        default="mean",
        help="the mean (default), or above --cutoff the sum, the share or the connected cells",
    )
    add("--cutoff", type=types.finite, metavar="VALUE", help="a value counts if above this")
    add("--category", type=types.finite, metavar="CODE", help="or if it equals this")
    add(
        "--well",
        nargs="+",
        action="append",
        type=types.whole(1),
        metavar="INDEX",
        help="IX IY [IZ] of a well's cell, from 1, to which cells must connect; may be repeated",
    )
    add(
        "--correlation",
        type=types.correlation,
        metavar="R",
        help="between the measure and the true response; adds how many picks are enough",
    )
    add = ranking.add_mutually_exclusive_group().add_argument
    add("--picks", type=types.whole(1), metavar="N", help="pick N, evenly spaced")
    add("--quantiles", nargs="+", type=types.probability, metavar="P", help="default: 0.1 0.5 0.9")
    shared.add_output(parser.add_argument_group("output"), "write the picks, one a column")
