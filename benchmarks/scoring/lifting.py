"""Moving a rival's calls from its own contigs to the reference, by the contigs' alignments."""

import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from subprocess import run

import pysam

from benchmarks.scoring.bubbles import COMPLEMENT
from benchmarks.scoring.sites import Site, affected_span


@dataclass(frozen=True)
class _Alignment:
    sequence: str  # of the reference
    reverse: bool
    positions: dict[int, int]  # from the contig as it is written, to the reference


def lift(sites: list[Site], contigs: dict[str, str], genome: dict[str, str]) -> list[Site]:
    """The sites that vary. One that no alignment covers stays on its contig, under a name that the genome lacks."""
    varying = [site for site in sites if site.varies]
    alignments = _align({site.sequence: contigs[site.sequence] for site in varying}, genome)
    lifted = []
    for site in varying:
        places = (_move(site, contigs[site.sequence], each, genome) for each in alignments[site.sequence])
        lifted.append(next(filter(None, places), replace(site, sequence=f"unplaced {site.sequence}")))
    return lifted


def _align(contigs: dict[str, str], genome: dict[str, str]) -> dict[str, list[_Alignment]]:
    """Each contig's parts, best first."""
    alignments: dict[str, list[_Alignment]] = {name: [] for name in contigs}
    with tempfile.TemporaryDirectory() as scratch:
        for name, sequences in {"genome.fa": genome, "contigs.fa": contigs}.items():
            Path(scratch, name).write_text("".join(f">{title}\n{bases}\n" for title, bases in sequences.items()))
        for command in ("bwa index genome.fa", "bwa mem -Y -L 20 -o contigs.sam genome.fa contigs.fa"):
            run(command.split(), cwd=scratch, capture_output=True, check=True)
        with pysam.AlignmentFile(f"{scratch}/contigs.sam") as sam:
            for part in sam:
                if part.query_name and part.reference_name:
                    last, pairs = part.query_length - 1, part.get_aligned_pairs(matches_only=True)
                    positions = {last - on_contig if part.is_reverse else on_contig: to for on_contig, to in pairs}
                    alignments[part.query_name].append(_Alignment(part.reference_name, part.is_reverse, positions))
    return alignments


def _move(site: Site, contig: str, alignment: _Alignment, genome: dict[str, str]) -> Site | None:
    first, last = site.start, site.start + len(site.ref) - 1
    if any(len(allele) != len(site.ref) for allele in site.carried):
        # The alignment may put the same gap anywhere in the repeat, so take the bases on both sides of it.
        spans = [affected_span(contig, site.start, site.ref, allele) for allele in site.carried if allele != site.ref]
        first, last = min(first, *(start - 1 for start, _ in spans)), max(last, *(stop for _, stop in spans))
    if first not in alignment.positions or last not in alignment.positions:
        return None
    alleles = [
        contig[first : site.start] + each + contig[site.start + len(site.ref) : last + 1] for each in site.carried
    ]
    if alignment.reverse:
        alleles = [allele.translate(COMPLEMENT)[::-1] for allele in alleles]
    start, end = sorted([alignment.positions[first], alignment.positions[last]])
    return Site(alignment.sequence, start, genome[alignment.sequence][start : end + 1], tuple(alleles))
