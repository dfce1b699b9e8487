"""Score Bubblecall's methods beside DiscoSnp++. Prints a Markdown table, a row at a time."""

import argparse
from typing import get_args

from benchmarks.bench import Bench, add_folder_options, calls_of, is_peer
from benchmarks.datasets import NAMES
from benchmarks.measure import RunFailedError
from benchmarks.scoring.bubbles import jaccard
from benchmarks.scoring.calibration import calibration
from bubblecall.engine.model.parameters import Method

_SETS = ["ecoli2", "human2", "human1", "cohort30", "human2-low"]
_COLUMNS = {
    "snp_precision": "SNP precision",
    "snp_recall": "SNP recall",
    "snp_f1": "SNP F1",
    "indel_f1": "indel F1",
    "genotypes_right": "genotypes right",
    "calls": "calls",
    "false_per_mb": "false per Mb",
}


def print_header() -> None:
    _print_row("set", "caller", *_COLUMNS.values(), "shared with DiscoSnp++", "seconds", "peak MB")
    _print_row(*["---"] * (len(_COLUMNS) + 5))


def print_scores(bench: Bench, name: str, caller: str, callers: list[str]) -> None:
    """Bubbles are compared with DiscoSnp++'s if it is among the `callers` with the same options."""
    try:
        run, peer = bench.run(name, caller), caller.replace("bubbles", "DiscoSnp++")
        comparable = peer != caller and peer in callers
        shared = jaccard(calls_of(run), calls_of(bench.run(name, peer))) if comparable else ""
    except RunFailedError as error:
        _print_row(name, caller, f"FAILED: {error}")
        return
    scores = bench.score(name, run)
    _print_row(name, caller, *(scores[key] for key in _COLUMNS), shared, f"{run.seconds:.1f}", f"{run.peak_mb:.0f}")


def _print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.accuracy", description=__doc__)
    add_folder_options(parser)
    parser.add_argument("--sets", nargs="+", choices=NAMES, default=_SETS, metavar="SET", help=", ".join(NAMES))
    parser.add_argument(
        "--callers",
        nargs="+",
        default=["DiscoSnp++", *get_args(Method)],
        metavar="CALLER",
        help='DiscoSnp++ or a method, with any options: "DiscoSnp++ -b 1" "bubbles -b 1" haplotypes',
    )
    parser.add_argument("--calibration", action="store_true", help="also compare QUAL with the share of false calls")
    arguments = parser.parse_args()
    bench = Bench(arguments.data, arguments.work, arguments.seed)
    runs = [(name, caller) for name in arguments.sets for caller in arguments.callers]
    print_header()
    for name, caller in runs:
        print_scores(bench, name, caller, arguments.callers)
    for name, caller in runs:
        if arguments.calibration and not is_peer(caller):
            print(f"\n{name}, {caller}\n\n{calibration(bench.dataset(name), bench.run(name, caller).folder)}")


if __name__ == "__main__":
    main()
