"""The result files of a run."""

from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from bubblecall.engine.outputs.contigs import contig_chunks
from bubblecall.engine.outputs.fasta import fasta_chunks
from bubblecall.engine.outputs.tsv import tsv_chunks
from bubblecall.engine.outputs.vcf import vcf_chunks
from bubblecall.engine.placement.stored import Placement
from bubblecall.engine.table import VariantTable


def write_results(table: VariantTable, folder: Path, *, threads: int) -> list[str]:
    """Write every format, and return the files' names."""
    files = {"variants.fa": fasta_chunks(table), **positioned_files(table, None)}
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(write_chunks, [folder / name for name in files], files.values()))
    return list(files)


def positioned_files(table: VariantTable, placement: Placement | None) -> dict[str, Iterator[bytes]]:
    """The files that placing on a reference changes."""
    return {
        "variants.vcf": vcf_chunks(table, placement=placement),
        "contigs.fa": contig_chunks(table, placement=placement),
        "variants.tsv": tsv_chunks(table, placement=placement),
    }


def write_chunks(path: Path, chunks: Iterable[bytes]) -> None:
    with path.open("wb") as file:
        file.writelines(chunks)
