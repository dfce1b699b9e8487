"""Sets whose variants nobody planted. Their truth comes from an aligner, so it has errors of its own."""

import re
import subprocess
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.datasets.genomes import packaged, read_bases, s_aureus
from benchmarks.datasets.sequencing import Sequencing, sequence_samples
from benchmarks.datasets.truth import TrueVariant, write_reference, write_regions, write_truth

_LEAST_BLOCK = 5_000  # shorter alignments between strains are mostly between copies of a repeat
_LEAST_READS = 3


def build_s_aureus(folder: Path, seed: int) -> list[Path]:
    """Reads simulated from strains COL and N315; the truth is where their assemblies align one to one."""
    strains = [s_aureus("COL"), s_aureus("N315")]
    write_reference(folder, strains[0])
    cover, differences = np.zeros(len(strains[0]) + 2, np.int8), []
    for start, stop, found in _align(folder, *strains, "-x", "asm10"):
        if stop - start >= _LEAST_BLOCK:
            cover[start + 1 : stop + 1] += 1
            differences += found
    edges = np.flatnonzero(np.diff(cover == 1)).tolist()
    write_regions(folder, list(zip(edges[::2], edges[1::2], strict=True)))
    write_truth(folder, [replace(v, dosages=(0, 2)) for v in differences if cover[v.position + 1] == 1])
    return sequence_samples(folder, 2, lambda sample: [strains[sample]], Sequencing(), seed)


def build_bee_viruses(folder: Path, _seed: int) -> list[Path]:
    """Real reads (SRR059298) of a mixture of two bee viruses and their recombinants, mapped to both genomes.

    A call is also true if it is a difference between the two genomes. Those have frequency 0, so none is demanded.
    """
    viruses = [read_bases(packaged("gasic-examples", f"{name}.fasta.gz")) for name in ("dwv", "vdv1")]
    spacer = "N" * 200
    write_reference(folder, spacer.join(viruses))
    reads = packaged("gasic-examples", "SRR059298_subset.fastq.gz")
    truth = {(v.position, *sorted([v.ref, v.alt])): v for v in _pileup_variants(folder, reads)}
    for offset, pair in [(0, viruses), (len(viruses[0] + spacer), viruses[::-1])]:
        for _, _, found in _align(folder, *pair, "-k11", "-w5"):
            for v in found:
                moved = replace(v, position=v.position + offset, frequencies=(0.0,))
                truth.setdefault((moved.position, *sorted([v.ref, v.alt])), moved)
    write_truth(folder, list(truth.values()))
    return [reads]


def _align(folder: Path, target: str, query: str, *options: str) -> Iterator[tuple[int, int, list[TrueVariant]]]:
    """Each alignment's start and stop on the target, and its SNPs and indels of up to 100 bases."""
    source = folder / "target.fa"
    source.write_text(f">target\n{target}\n")
    command = ["minimap2", *options, "-c", "--cs", "--secondary=no", str(source), "-"]
    paf = subprocess.run(command, input=f">query\n{query}\n", capture_output=True, text=True, check=True).stdout
    source.unlink()
    for fields in (line.split("\t") for line in paf.splitlines()):
        at, found = int(fields[7]), []
        script = next(field for field in fields[12:] if field.startswith("cs:Z:"))[5:].upper()
        for operation, text in re.findall(r"([:*+-])(\w+)", script):
            if operation == "*":
                found.append(TrueVariant(at, *text))
            elif operation != ":":
                short, long = target[at - 1], target[at - 1] + text
                found.append(TrueVariant(at - 1, short, long) if operation == "+" else TrueVariant(at - 1, long, short))
            at += int(text) if operation == ":" else {"*": 1, "+": 0, "-": len(text)}[operation]
        yield int(fields[7]), int(fields[8]), [v for v in found if v.size <= 100 and "N" not in v.ref + v.alt]


def _pileup_variants(folder: Path, reads: Path) -> Iterator[TrueVariant]:
    """Each allele with enough reads of quality 20, paired with the commonest allele of its site."""
    pipeline = (
        'set -o pipefail; bwa mem reference.fa "$0" | samtools sort -u'
        " | bcftools mpileup -f reference.fa -B -Q 20 -d 1000000 -L 1000000 -a AD -Ou -"
        r" | bcftools query -f '%POS0 %REF,%ALT [%AD]\n'"
    )
    run = subprocess.run(["bash", "-c", pipeline, reads], cwd=folder, capture_output=True, text=True, check=True)
    for position, alleles, depths in (line.split() for line in run.stdout.splitlines()):
        counts = sorted(zip(map(int, depths.split(",")), alleles.split(","), strict=True), reverse=True)
        for count, allele in counts[1:]:
            if count >= _LEAST_READS:
                share = count / sum(count for count, _ in counts)
                yield TrueVariant(int(position), counts[0][1], allele, frequencies=(share,))


REAL_SETS = {"s-aureus": build_s_aureus, "bee-viruses": build_bee_viruses}
