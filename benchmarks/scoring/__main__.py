"""Score a FASTA of calls in DiscoSnp++'s format against a set's truth. Prints one line of JSON, in percent."""

import argparse
import json
from pathlib import Path

from benchmarks.scoring.bubbles import jaccard
from benchmarks.scoring.calibration import calibration
from benchmarks.scoring.score import score

parser = argparse.ArgumentParser("python -m benchmarks.scoring", description=__doc__)
parser.add_argument("folder", type=Path, help="the set")
parser.add_argument("calls", type=Path)
parser.add_argument("--min-rank", type=float, default=0)
parser.add_argument("--errors", type=Path, help="list every false, repeated and missed variant here")
parser.add_argument("--against", type=Path, help="another FASTA of calls: add the share of bubbles in common")
parser.add_argument("--calibration", action="store_true", help="also judge QUAL, in the variants.vcf beside the calls")
arguments = parser.parse_args()
result = score(arguments.folder, arguments.calls, arguments.min_rank, arguments.errors)
if arguments.against:
    result["jaccard"] = jaccard(arguments.calls, arguments.against)
print(json.dumps(result))
if arguments.calibration:
    print(calibration(arguments.folder, arguments.calls.parent))
