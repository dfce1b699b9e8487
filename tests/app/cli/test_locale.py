"""Names outside ASCII, in a locale that has nothing else."""

import json
import os
import random
import subprocess
import sys

from tests import simulate

NAMES = ["Zoë", "水稲"]
ASCII = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
# Any text file that the package opens in the locale's encoding is an error, whatever it holds.
STRICT = """
import warnings
warnings.filterwarnings("error", category=EncodingWarning, module="bubblecall")
warnings.filterwarnings("ignore", category=EncodingWarning, module=".*placement.reference")  # pybwa's, for numbers
from bubblecall.app.cli import main
main()
"""


def test_every_file_and_pipe_is_utf8(tmp_path):
    def bubblecall(arguments):
        command = [sys.executable, "-X", "warn_default_encoding", "-c", STRICT, *arguments.split()]
        done = subprocess.run(command, cwd=tmp_path, env=os.environ | ASCII, capture_output=True)
        assert done.returncode == 0, done.stderr
        return done.stdout.decode()

    rng = random.Random(1)
    genome = simulate.genome(rng, 1000)
    mutant = simulate.with_variants(genome, [(500, genome[500], simulate.other_base(rng, genome[500]))])
    for name, haplotype in {"a": genome, "b": mutant}.items():
        simulate.write_fastq(tmp_path / f"{name}.fq", simulate.reads(rng, [haplotype], 30))
    (tmp_path / "sheet.csv").write_bytes(f"sample,file\n{NAMES[0]},a.fq\n{NAMES[1]},b.fq\n".encode())
    (tmp_path / "genome.fa").write_text(f">chr1\n{genome}\n")

    bubblecall("call --samples sheet.csv -g graph -G genome.fa --out out")
    bubblecall("call --samples sheet.csv -g graph --out again")
    bubblecall("admin status --data-dir data")
    assert [sample["name"] for sample in json.loads((tmp_path / "out/report.json").read_bytes())["samples"]] == NAMES
    texts = [(tmp_path / "out" / name).read_bytes().decode() for name in ("variants.vcf", "variants.tsv")]
    texts += [bubblecall("results summary out"), bubblecall("results summary out --json")]
    assert all(name in text for name in NAMES for text in texts)
