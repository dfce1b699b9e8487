"""The result files of a run. Formatting holds the GIL, so a large table is shared among processes."""

import os
import shutil
import subprocess
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path

from bubblecall.engine.model.placement import Placement
from bubblecall.engine.model.table import VariantTable
from bubblecall.engine.outputs.contigs import contig_chunks
from bubblecall.engine.outputs.fasta import fasta_chunks
from bubblecall.engine.outputs.haplotypes import haplotype_chunks
from bubblecall.engine.outputs.loci import locus_chunks
from bubblecall.engine.outputs.sites import WHOLE, Share
from bubblecall.engine.outputs.tsv import tsv_chunks
from bubblecall.engine.outputs.vcf import vcf_chunks

HELPER_BYTES = 256 << 20  # a further process, with the parts of the table that it has mapped

_SHARE_CELLS = 150_000  # about twice what could be written while a process starts
_SITE_CELLS = 6  # a site's own columns take as long as so many samples'
_FIRST_ERRNO_STATUS = 100  # a helper exits with this plus the number of an OSError


def write_results(table: VariantTable, folder: Path, *, processes: int = 1) -> list[str]:
    """Write every format, and return the files' names. Further processes read the table from `folder / "table"`."""
    count = max(min(processes, len(table) * (len(table.header.samples) + _SITE_CELLS) // _SHARE_CELLS), 1)
    with ExitStack() as stack:
        helpers, environment = {}, {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
        for number in range(1, count):
            command = [sys.executable, "-P", "-m", __spec__.name, str(folder), str(number), str(count)]
            helpers[Share(number, count)] = helper = stack.enter_context(subprocess.Popen(command, env=environment))
            stack.callback(helper.kill)
        names = _write_share(table, folder, Share(0, count))
        for share, helper in helpers.items():
            _wait_for(helper)
            for name in names:
                _move_onto(_path_of(folder, name, share), folder / name)
    return names


def positioned_files(
    table: VariantTable, placement: Placement | None, share: Share = WHOLE
) -> dict[str, Iterator[bytes]]:
    """The files that placing on a reference changes, if only by renaming the table's sequences."""
    files = {
        "variants.vcf": vcf_chunks(table, placement=placement, share=share),
        "contigs.fa": contig_chunks(table, placement=placement, share=share),
        "variants.tsv": tsv_chunks(table, placement=placement, share=share),
    }
    if table.has_loci:
        named = placement.renamed(table) if placement else table
        files |= {"loci.fa": locus_chunks(named, share=share), "haplotypes.tsv": haplotype_chunks(named, share=share)}
    return files


def write_chunks(path: Path, chunks: Iterable[bytes]) -> None:
    with path.open("wb") as file:
        file.writelines(chunks)


def _write_share(table: VariantTable, folder: Path, share: Share) -> list[str]:
    files = {"variants.fa": fasta_chunks(table, share=share), **positioned_files(table, None, share)}
    for name, chunks in files.items():
        write_chunks(_path_of(folder, name, share), chunks)
    return list(files)


def _path_of(folder: Path, name: str, share: Share) -> Path:
    return folder / (f"{name}.{share.number}" if share.number else name)


def _wait_for(helper: "subprocess.Popen[bytes]") -> None:
    if (status := helper.wait()) > _FIRST_ERRNO_STATUS:
        raise OSError(status - _FIRST_ERRNO_STATUS, os.strerror(status - _FIRST_ERRNO_STATUS))
    if status:
        raise subprocess.CalledProcessError(status, helper.args)


def _move_onto(part: Path, whole: Path) -> None:
    with part.open("rb") as source, whole.open("ab") as target:
        shutil.copyfileobj(source, target, 1 << 20)
    part.unlink()


if __name__ == "__main__":
    try:
        _write_share(VariantTable.open(Path(sys.argv[1], "table")), Path(sys.argv[1]), Share(*map(int, sys.argv[2:])))
    except OSError as error:
        sys.exit(_FIRST_ERRNO_STATUS + (error.errno or 1))
    except KeyboardInterrupt:  # the run that started it has been interrupted too, and says so
        sys.exit(1)
