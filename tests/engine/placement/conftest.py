import re
import subprocess

import pysam
import pytest

from bubblecall.engine import ReadFile
from bubblecall.engine.model.placement import Placement
from bubblecall.engine.outputs.results import positioned_files, write_chunks
from bubblecall.engine.placement.locate import locate
from bubblecall.engine.placement.reference import open_reference
from tests.tools import program


@pytest.fixture
def place(tmp_path):
    """Place a table, have bcftools check REF and left alignment, and return the records."""

    def run(table, contigs, with_flanks=False):
        fasta = "".join(f">{name}\n{bases}\n" for name, bases in contigs.items())
        (tmp_path / "genome.fa").write_text(fasta)
        with open_reference(ReadFile(path=tmp_path / "genome.fa"), tmp_path / "cache") as reference:
            placement = locate(table, reference, with_flanks=with_flanks, threads=2, on_progress=lambda _: None)
        folder = tmp_path / f"run{len(list(tmp_path.iterdir()))}"
        folder.mkdir()
        placement.save(folder)
        for name, chunks in positioned_files(table, Placement.open(folder)).items():
            write_chunks(folder / name, chunks)
        (folder / "all.fa").write_text(fasta + (folder / "contigs.fa").read_text())
        command = [program("bcftools"), "norm", "-c", "e", "-f", "all.fa", "variants.vcf"]
        checked = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
        assert re.fullmatch(rf"Lines +total/[a-z/_]+:\t{len(table)}(/0)+\n", checked.stderr)
        run.folder = folder
        with pysam.VariantFile(folder / "variants.vcf") as vcf:
            return list(vcf)

    return run
