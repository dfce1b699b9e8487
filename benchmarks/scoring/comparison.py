"""Calls on a reference against a truth VCF, by position and alleles.

Both are split into single changes and left-aligned first. Still, a complex variant that is spelt another way is wrong.
"""

import re
import subprocess
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from benchmarks.scoring.sites import Site, passing_sites
from benchmarks.scoring.tally import Counts, Tally


class Change(NamedTuple):
    sequence: str
    position: int  # from 1
    ref: str
    alt: str


def compare(
    calls: list[Site], genome: dict[str, str], truth: Path | None, confident: Path | None, errors: Path | None = None
) -> Tally:
    """Only sites that vary among the samples' haplotypes count. `errors` gets a line for each false and missed one."""
    placed = [site for site in calls if site.sequence in genome]
    called, off_genome = _changes(placed, genome), len(calls) - len(placed)
    if truth is None:
        return Tally(unjudged=len(called), off_genome=off_genome)
    judged, known = _within(called, confident), _within(_changes(passing_sites(truth), genome), confident)
    outcomes = {"true": judged & known, "false": judged - known, "missed": known - judged}
    if errors:
        wrong = sorted((*change, outcome) for outcome in ("false", "missed") for change in outcomes[outcome])
        errors.write_text("".join("\t".join(map(str, [outcome, *change])) + "\n" for *change, outcome in wrong))
    snps, indels = (
        Counts(**{name: sum((len(c.ref) == len(c.alt)) == is_snp for c in found) for name, found in outcomes.items()})
        for is_snp in (True, False)
    )
    return Tally(snps, indels, len(called - judged), off_genome)


def _changes(sites: Iterable[Site], genome: dict[str, str]) -> set[Change]:
    changes = sorted(
        Change(site.sequence, site.start + 1, site.ref, allele)
        for site in sites
        for allele in site.carried
        if site.varies and allele != site.ref and re.fullmatch("[ACGT]+", allele)
    )
    for sequence, position, ref, _ in changes:
        if not genome.get(sequence, "").startswith(ref, position - 1):
            raise ValueError(f"the reference does not have {ref} at {sequence}:{position}")
    lines = ["##fileformat=VCFv4.2", *(f"##contig=<ID={name}>" for name in genome)]
    lines += ["#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO"]
    lines += [f"{sequence}\t{position}\t.\t{ref}\t{alt}\t.\t.\t." for sequence, position, ref, alt in changes]
    vcf = "\n".join([*lines, ""])
    with tempfile.TemporaryDirectory() as scratch:
        fasta = Path(scratch) / "genome.fa"
        fasta.write_text("".join(f">{name}\n{bases}\n" for name, bases in genome.items()))
        # Shared bases are trimmed before a record is split, and the parts may then slide further.
        for step in (["-f", str(fasta)], ["--atomize"], ["-f", str(fasta)]):
            command = ["bcftools", "norm", *step, "-"]
            vcf = subprocess.run(command, input=vcf, capture_output=True, text=True, check=True).stdout
    records = (line.split("\t") for line in vcf.splitlines() if not line.startswith("#"))
    return {Change(name, int(position), ref, alt) for name, position, _, ref, alt, *_ in records if alt != "*"}


def _within(changes: set[Change], bed: Path | None) -> set[Change]:
    if bed is None:
        return changes
    rows = [line.split() for line in bed.read_text().splitlines() if line and not line.startswith("#")]
    regions = [(name, int(start), int(stop)) for name, start, stop, *_ in rows]
    return {
        c for c in changes if any(c.sequence == name and start < c.position <= stop for name, start, stop in regions)
    }
