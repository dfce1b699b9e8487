"""loci.fa and haplotypes.tsv."""

import csv
import io
import random
import subprocess

import pytest

from bubblecall.engine.outputs import haplotypes
from bubblecall.engine.outputs.haplotypes import haplotype_chunks
from bubblecall.engine.outputs.loci import locus_chunks
from bubblecall.engine.outputs.results import write_results
from bubblecall.engine.outputs.sites import Share
from tests.engine.outputs.test_formats import text
from tests.locus_tables import GAP, known_copies, locus_table, random_loci
from tests.tables import Site
from tests.tools import program

LOCUS = "TGCAGATTACAGCTTTGCAT" + GAP + "CCGGATCA"


def rows_of(table):
    return list(csv.reader(io.StringIO(text(haplotype_chunks(table))), delimiter="\t"))


def test_every_locus_is_written_with_its_samples_depth_and_mark():
    table = locus_table([LOCUS, "ACGT", "GGCC"], [], depths=[[10, 5], [0, 65535], [0, 0]], paralogs=[1])
    assert text(locus_chunks(table)).splitlines() == [
        *(">locus_1 samples=2 mean_depth=7.5 paralog=no", LOCUS),
        *(">locus_2 samples=1 mean_depth=65535.0 paralog=yes", "ACGT"),
        *(">locus_3 samples=0 mean_depth=0.0 paralog=no", "GGCC"),
    ]
    assert rows_of(table) == [["locus", "sites", "ids", "positions", "alleles", "haplotypes:S1", "haplotypes:S2"]]


def test_only_a_known_phase_is_written():
    sites = [
        Site(1, 0, "TC", ["1|0", "0/1", "0/1", "./.", "./."], phase_set=[1, 0, 0, 0, 0]),
        Site(1, 5, "AG", ["0|1", "0|1", "1/1", "./.", "./."], phase_set=[1, 6, 0, 0, 0], filters=4),
        Site(1, 12, ("CT", "C"), ["0|1", "1|0", "0/0", "1/1", "./."], phase_set=[1, 6, 0, 0, 0]),
        Site(1, 37, "AGT", ["2|0", "0|1", "./.", "./.", "./."], phase_set=[1, 6, 0, 0, 0]),
    ]
    table = locus_table(["ACGT", LOCUS], sites, depths=[[9] * 5, [9, 9, 9, 9, 0]])
    assert rows_of(table)[1:] == [
        [
            *("locus_2", "3", "1;3;4", "1;13;38", "T/C;CT/C;A/G/T"),
            *("C[CT]T/T[C]A", "N[C]A/N[CT]G", "T[CT]N/C[CT]N", "N[C]N/N[C]N", "."),
        ]
    ]


@pytest.mark.parametrize("ploidies", [[2] * 5, [1, 1], [4, 2, 1, 0, 3, 8], [0, 2]])
@pytest.mark.parametrize("batch_sites", [3, 4096])
def test_haplotypes_are_those_of_plain_python(ploidies, batch_sites, monkeypatch):
    monkeypatch.setattr(haplotypes, "_BATCH_SITES", batch_sites)
    table, sequences, sites = random_loci(random.Random(1), ploidies)
    expected = []
    for locus in range(len(sequences)):
        if own := [site for site in sites if site.sequence == locus and not site.filters]:
            row = [f"locus_{locus + 1}", ";".join(str(site.position + 1) for site in own)]
            forms = ["[{}]" if max(map(len, site.alleles)) > 1 else "{}" for site in own]
            for sample in (sample for sample, ploidy in enumerate(ploidies) if ploidy):
                spelled = [
                    "".join(form.format(allele) if allele else "N" for form, allele in zip(forms, copy, strict=True))
                    for copy in zip(*known_copies(own, sample), strict=True)
                ]
                row.append("/".join(spelled) if table.locus_depth[locus, sample] else ".")
            expected.append(row)
    assert len(expected) > 15
    assert [[row[0], row[3], *row[5:]] for row in rows_of(table)[1:]] == expected


@pytest.mark.parametrize("options", [{"ploidies": [0, 0]}, {"genotyped": False}])
def test_without_genotypes_only_the_sites_are_listed(options):
    table = locus_table([LOCUS], [Site(0, 0, "TC", ["0/1", "1/1"])], **options)
    assert rows_of(table) == [["locus", "sites", "ids", "positions", "alleles"], ["locus_1", "1", "1", "1", "T/C"]]


def test_names_stay_whole_cells_and_never_formulas():
    table = locus_table([LOCUS], [], samples=["=1+1", 'a\t"b"', 'a "b"'])
    assert rows_of(table)[0][5:] == ["haplotypes:=1+1", 'haplotypes:a "b"', 'haplotypes:a "b"_']


@pytest.mark.parametrize("chunks", [locus_chunks, haplotype_chunks])
@pytest.mark.parametrize("count", [3, 50])
def test_shares_make_the_whole(chunks, count):
    table = random_loci(random.Random(2), [2, 4])[0]
    assert "".join(text(chunks(table, share=Share(n, count))) for n in range(count)) == text(chunks(table))


def test_bcftools_reads_phased_polyploids_against_the_loci(tmp_path):
    table, _, sites = random_loci(random.Random(3), [4, 2, 1, 3, 8])
    assert write_results(table, tmp_path)[-2:] == ["loci.fa", "haplotypes.tsv"]
    bcftools = program("bcftools")
    subprocess.run(
        [bcftools, "norm", "-ce", "-o", "normal.vcf", "-f", "loci.fa", "variants.vcf"], cwd=tmp_path, check=True
    )
    found = subprocess.check_output([bcftools, "query", "-f", r"[%GT:%PS ]\n", "variants.vcf"], cwd=tmp_path, text=True)
    assert [line.split() for line in found.splitlines()] == [
        [f"{genotype}:{phase_set or '.'}" for genotype, phase_set in zip(site.genotypes, site.phase_set, strict=True)]
        for site in sites
    ]
