"""Build read sets with known variants, and print their folders."""

import argparse
from pathlib import Path

from benchmarks.datasets import NAMES, dataset

parser = argparse.ArgumentParser("python -m benchmarks.datasets", description=__doc__)
parser.add_argument("names", nargs="+", choices=NAMES, metavar="SET", help=", ".join(NAMES))
parser.add_argument("--data", type=Path, required=True, help="the folder that holds the sets")
parser.add_argument("--seed", type=int, default=1)
arguments = parser.parse_args()
try:
    for name in arguments.names:
        print(dataset(name, arguments.data, arguments.seed), flush=True)
except FileNotFoundError as error:
    parser.error(str(error))
