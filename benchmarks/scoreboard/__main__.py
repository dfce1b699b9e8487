"""Print every set beside its floor and its rivals, as Markdown. Exits with 1 if a floor is missed or a run fails."""

import argparse
import sys
from pathlib import Path
from typing import get_args

from benchmarks.bench import THREADS, Bench, add_folder_options
from benchmarks.rivals import Rival
from benchmarks.scoreboard.board import Board
from benchmarks.scoreboard.entries import ENTRIES

names = list(dict.fromkeys(entry.name for entry in ENTRIES))
usual = [entry.name for entry in ENTRIES if not entry.large]
parser = argparse.ArgumentParser("python -m benchmarks.scoreboard", description=__doc__)
add_folder_options(parser, seed=False)
parser.add_argument("--real", type=Path, help="holds the real sets; without it they are skipped")
parser.add_argument("--sets", nargs="+", choices=names, default=usual, metavar="SET", help=", ".join(names))
parser.add_argument("--rivals", nargs="+", choices=get_args(Rival), default=[], help="run these where no run is kept")
parser.add_argument("--calibration", action="store_true", help="also compare QUAL with the share of false calls")
parser.add_argument("--threads", type=int, default=THREADS, help="of each caller")
arguments = parser.parse_args()
board = Board(Bench(arguments.data, arguments.work), arguments.real, arguments.rivals, arguments.threads)
entries = [entry for entry in ENTRIES if entry.name in arguments.sets]
try:
    sys.exit(0 if board.print(entries, with_calibration=arguments.calibration) else 1)
except FileNotFoundError as error:
    parser.error(str(error))
