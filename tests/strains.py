"""Two small strains that differ by three SNPs and a deletion, and their reads in clean and untidy files."""

import bz2
import gzip
import lzma
import random

from tests.engine.reads.reading import as_text, bgzf
from tests.simulate import genome, other_base, reads, with_variants

_rng = random.Random(5)
GENOME_A = genome(_rng, 1600)
GENOME_B = with_variants(
    GENOME_A,
    [*((at, GENOME_A[at], other_base(_rng, GENOME_A[at])) for at in (300, 600, 900)), (1200, GENOME_A[1200:1204], "")],
)
READS_A, READS_B = (
    [(read, "".join(_rng.choices("+5?I", k=len(read)))) for read in reads(_rng, [strain], depth=25, error_rate=0.002)]
    for strain in (GENOME_A, GENOME_B)
)
RESULTS = ("variants.vcf", "variants.fa", "variants.tsv", "contigs.fa")
ODD_NAMES = ["=1+1 forêt", '<b id=injected>"x" & y</b>', "a|b; it's (1,2)", '"日本 #1']

CLEAN = [("a.fq", as_text(READS_A)), ("b.fq", as_text(READS_B))]

_as_phred64 = [(read, "".join(chr(ord(quality) + 31) for quality in qualities)) for read, qualities in READS_B]
_as_rna = [(read.lower().replace("t", "u"), qualities) for read, qualities in READS_A]
_too_short = [("", ""), ("ACGTN.", "@+>III")]
# Neighbouring lanes name their reads differently, or they would be taken for mates.
UNTIDY = [
    ("a_L001.fq", gzip.compress(b"") + gzip.compress(as_text(_too_short + READS_A[:100], newline="\r\n"))),
    ("a_L002.fq.gz", b"\xef\xbb\xbf" + as_text(READS_A[100:200] + _too_short, width=60, plus="s{}", name="s")),
    ("a_L003.fq", bz2.compress(as_text(_as_rna[200:300], gap="\n")[:-1])),
    ("a_L004.fq", lzma.compress(as_text(READS_A[300:], name="s").decode().encode("utf-16"))),
    ("b.txt", bgzf(as_text(_as_phred64))),
]


def vcf_rows(text):
    """The header row, then the records."""
    return [line.split("\t") for line in text.splitlines() if not line.startswith("##")]


def genotypes(text):
    """For each sample, its genotype at each site."""
    header, *records = vcf_rows(text)
    return {name: [record[9 + index].split(":")[0] for record in records] for index, name in enumerate(header[9:])}
