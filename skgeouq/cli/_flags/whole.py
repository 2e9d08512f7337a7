"""The flags of the commands about the whole: bootstrap, cfd and rank."""

from argparse import ArgumentParser

from skgeouq.cli._flags import shared, types


def bootstrap(parser: ArgumentParser) -> None:
    add = shared.add_samples(parser, has_par=True).add_argument
    purpose = "add the means of these columns, and their correlations with the value"
    add("--secondary", **shared.COLUMNS, help=purpose)
    shared.add_domains(add)
    purpose = "the kind of correlation to report for --secondary (default: pearson)"
    add("--correlation", choices=("pearson", "spearman"), help=purpose)
    model = shared.add_model(parser)
    purpose = "draw this many realizations (default: 1000)"
    model.add_argument("--realizations", type=types.whole(2), metavar="N", help=purpose)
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
    purpose = "move the pattern of samples to this many places (default: 100)"
    add("--configurations", type=types.whole(2), metavar="N", help=purpose)
    purpose = "resample this many times at each place, each from the last histogram (default: 100)"
    add("--orders", type=types.whole(1), metavar="N", help=purpose)
    add(
        "--translation",
        type=types.word_or_size("spacing", "domain"),
        metavar="spacing|domain|SIZE",
        help="move the samples within a window of this size, or of a share of their spacing or of "
        "their extent (default: spacing)",
    )
    add(
        "--translation-fraction",
        type=types.positive,
        metavar="SHARE",
        help="the window's share of that spacing or extent (default: 0.5)",
    )
    purpose = "turn the samples as well as moving them"
    add("--rotate", action="store_true", default=None, help=purpose)
    shared.add_limits(model, types.finite, "default: just beyond the data")
    add(
        "--lower-tail",
        type=types.tail("power"),
        metavar="TAIL",
        help="the shape of the histogram below the data: linear (default) or power:EXPONENT",
    )
    add(
        "--upper-tail",
        type=types.tail("power", "hyperbolic"),
        metavar="TAIL",
        help="the shape above the data: linear (default), power:EXPONENT or hyperbolic:EXPONENT",
    )
    parser.add_argument_group("output").add_argument(
        "--output-dir", metavar="FOLDER", help="write the Fortran program's seven files here"
    )


def rank(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("realizations").add_argument
    purpose = "a table with a column for each realization, or one after another in a column"
    add("file", metavar="FILE", help=purpose)
    purpose = "the columns of realizations (default: all but those of --coords)"
    add("--value", nargs="+", metavar="COLUMN", help=purpose)
    add("--coords", nargs="+", metavar="COLUMN", help="copy these columns to the output")
    purpose = "the column of each row's tonnage (default: the one named tonnage, if any)"
    add("--weight", metavar="COLUMN", help=purpose)
    add(
        "--grid-shape",
        nargs="+",
        type=types.whole(1),
        metavar="N",
        help="the size NX [NY [NZ]] of one realization (default: from the header, or all rows)",
    )
    ranking = parser.add_argument_group("ranking")
    add = ranking.add_argument
    add(
        "--measure",
        choices=("mean", "quantity", "proportion", "connected_volume"),
        default="mean",
        help="rank by the mean (default), or by the sum, the share or the largest connected body "
        "of the values above --cutoff",
    )
    add("--cutoff", type=types.finite, metavar="VALUE", help="count the values above this")
    purpose = "count the values equal to this instead"
    add("--category", type=types.finite, metavar="CODE", help=purpose)
    add(
        "--well",
        nargs="+",
        action="append",
        type=types.whole(1),
        metavar="INDEX",
        help="count the cells connected to the cell IX IY [IZ], from 1; it may be repeated",
    )
    add(
        "--correlation",
        type=types.correlation,
        metavar="R",
        help="say how many ranked realizations match many random ones, if the measure has this "
        "correlation with your result",
    )
    add = ranking.add_mutually_exclusive_group().add_argument
    add("--picks", type=types.whole(1), metavar="N", help="pick N, at evenly spaced quantiles")
    purpose = "pick the realizations at these quantiles of the measure (default: 0.1 0.5 0.9)"
    add("--quantiles", nargs="+", type=types.probability, metavar="P", help=purpose)
    shared.add_output(parser.add_argument_group("output"), "write a column for each pick")
