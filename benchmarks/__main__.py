"""Run each case beside its peers, check that the answers agree, and print the ratios."""

import argparse
import sys
from collections.abc import Iterator

import numpy as np

from benchmarks import against_release, block_peer, default_model, fitting, scale, simulation, speed
from benchmarks.common import print_table
from benchmarks.race import Result, race

CASES = speed.CASES | scale.CASES | fitting.CASES | simulation.CASES | against_release.CASES
CASES |= default_model.CASES | block_peer.CASES


def disagreements(case: speed.Case, results: dict[str, Result]) -> Iterator[str]:
    first, *others = results
    for name in others:
        if results[name].answer is not None:
            gap = np.abs(results[name].answer - results[first].answer).max()
            if not gap <= case.contestants[name].tolerance:
                yield f"{case.title}: {name} differs from {first} by {gap:.2g}."


def row(target: speed.Target, results: dict[str, Result]) -> list[str]:
    names = target.slower, target.faster
    cells = [
        f"{name} {np.median(results[name].seconds):.3g} s, {results[name].megabytes:,.0f} MB"
        if name in results
        else f"{name} absent"
        for name in names
    ]
    if not all(name in results for name in names):
        return [*cells, "", ""]
    ratio, verdict = results[target.slower].over(results[target.faster]), ""
    if target.bound is not None:
        is_met = ratio <= target.bound if target.at_most else ratio >= target.bound
        verdict = f"{'≤' if target.at_most else '≥'} {target.bound:g}{'' if is_met else ', missed'}"
    return [*cells, f"{ratio:.3g}", verdict]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"by default all of: {', '.join(CASES)}")
    parser.add_argument("--rounds", type=int, default=5)
    options, faults = parser.parse_args(), []
    if unknown := set(options.cases) - set(CASES):
        parser.error(f"no such case: {', '.join(unknown)}")

    def rows() -> Iterator[list[str]]:
        for case in map(CASES.__getitem__, options.cases or CASES):
            results = race(case.contestants, options.rounds)
            faults.extend(disagreements(case, results))
            for number, target in enumerate(case.targets):
                yield ["" if number else case.title, *row(target, results)]

    print_table(["Case", "A", "B", "Time A / B", "Target"], rows())
    if faults:
        sys.exit("\n".join(faults))
    print("\nAll answers agree.")


if __name__ == "__main__":
    main()
