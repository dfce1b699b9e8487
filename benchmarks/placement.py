"""Check positions on a reference: a set's own genome, and its reverse complement cut into 200 contigs."""

import argparse
import itertools
import subprocess
from collections import Counter
from functools import partial
from pathlib import Path
from typing import get_args

import pysam

from benchmarks.bench import BUBBLECALL, THREADS, Bench, add_folder_options
from benchmarks.datasets.recipes import RECIPES
from benchmarks.datasets.truth import TrueVariant, read_truth
from benchmarks.measure import measure
from benchmarks.scoring.bubbles import COMPLEMENT, read_bubbles
from benchmarks.scoring.matching import judge
from bubblecall.engine.model.parameters import Method

_CONTIGS = 200


def write_fragments(genome: str, path: Path) -> dict[str, int]:
    """Returns where each contig starts on the reverse complement."""
    reverse = genome.translate(COMPLEMENT)[::-1]
    edges = [len(genome) * number // _CONTIGS for number in range(_CONTIGS + 1)]
    path.write_text("".join(f">part{start}\n{reverse[start:stop]}\n" for start, stop in itertools.pairwise(edges)))
    return {f"part{start}": start for start in edges[:-1]}


def true_snps(folder: Path, results: Path) -> dict[str, TrueVariant]:
    """By ID. The scorer decides which calls are true, with its own mapping."""
    found = {}
    for verdict in judge(folder, read_truth(folder), read_bubbles(results / "variants.fa")):
        if verdict.variant and not verdict.call.size:
            number, calls = verdict.bubble.header.split("|")[0].rpartition("_")[2], verdict.bubble.calls
            found[f"{number}_{calls.index(verdict.call) + 1}" if len(calls) > 1 else number] = verdict.variant
    return found


def tally(vcf: Path, snps: dict[str, TrueVariant], starts: dict[str, int] | None, length: int) -> Counter[str]:
    """`starts` is None for the genome as it is."""
    counts = Counter[str]()
    with pysam.VariantFile(str(vcf)) as records:
        for record in records:
            status = "unplaced" if "Sd" not in record.info else "multiple" if "MULTIPLE" in record.filter else "unique"
            counts[status] += 1
            if status != "unique" or not (snp := snps.get(record.id or "")):
                continue
            position = record.start if starts is None else length - 1 - starts[record.chrom] - record.start
            alleles = [allele.translate({} if starts is None else COMPLEMENT) for allele in record.alleles or ()]
            at_site = (position, alleles) == (snp.position, [snp.ref, snp.alt])
            dosages = tuple(None if None in call["GT"] else sum(call["GT"]) for call in record.samples.values())
            counts.update(true=1, at_site=at_site, genotyped=at_site and dosages == snp.dosages)
    return counts


def passes_norm(vcf: Path, reference: Path) -> bool:
    """Of the placed records: REF is the genome's, and no indel can move left."""
    pipeline = """set -o pipefail; bcftools view -e 'Sd="."' "$0" | bcftools norm -c e -f "$1" -Ou -o /dev/null"""
    run = subprocess.run(["bash", "-c", pipeline, vcf, reference], capture_output=True, text=True, check=False)
    return not run.returncode and set(run.stderr.split()[-1].split("/")[1:]) == {"0"}


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.placement", description=__doc__)
    add_folder_options(parser)
    parser.add_argument("--set", choices=RECIPES, default="human2")
    parser.add_argument("--methods", nargs="+", choices=get_args(Method), default=get_args(Method))
    arguments = parser.parse_args()
    bench = Bench(arguments.data, arguments.work, arguments.seed)
    folder = bench.dataset(arguments.set)
    genome = (folder / "reference.fa").read_text().split()[1]
    bench.work.mkdir(parents=True, exist_ok=True)
    whole, fragments = bench.work / "whole.fa", bench.work / "fragments.fa"
    whole.write_text(f">whole\n{genome}\n")
    references = {whole: None, fragments: write_fragments(genome, fragments)}
    print("| method | reference | unique | multiple | unplaced | right site % | and genotypes % | norm | seconds |")
    print("| --- " * 9 + "|")
    for method in arguments.methods:
        results = bench.run(arguments.set, method).folder
        snps = true_snps(folder, results)
        for (reference, starts), flanks in itertools.product(references.items(), [[], ["-e"]]):
            title = " ".join([reference.stem, *flanks])
            command = [
                *BUBBLECALL,
                "place",
                str(results),
                "-G",
                str(reference),
                "-o",
                ".",
                "--threads",
                str(THREADS),
                *flanks,
            ]
            run = bench.once(f"{method} on {title}", partial(measure, command))
            counts = tally(run.folder / "variants.vcf", snps, starts, len(genome))
            cells = [method, title, counts["unique"], counts["multiple"], counts["unplaced"]]
            cells += [f"{100 * counts[key] / counts['true']:.2f}" for key in ("at_site", "genotyped")]
            cells += [
                "passes" if passes_norm(run.folder / "variants.vcf", reference) else "FAILS",
                f"{run.seconds:.1f}",
            ]
            print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main()
