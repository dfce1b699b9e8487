"""Dosage genotypes and DS in every format."""

import csv
import io
import json
import math
import random
import re
import subprocess

import numpy as np
import pysam
import pytest

from bubblecall.engine.model.table import VariantTable
from bubblecall.engine.outputs import discosnp
from bubblecall.engine.outputs.fasta import fasta_chunks
from bubblecall.engine.outputs.results import write_results
from bubblecall.engine.outputs.tsv import tsv_chunks
from bubblecall.engine.outputs.vcf import vcf_chunks
from tests.engine.outputs.test_formats import records, small, text
from tests.simulate import genome
from tests.tables import Site, build_table, random_sites, read_cost, vcf_order, with_dosages
from tests.tools import program

PLOIDIES = [4, 2, 1, 0, 3]


def mixed_site(alleles="AG", position=6):
    site = Site(0, position, alleles, ["0/0/0/1", "1|0", "1", "0/1", "././."], phase_set=[0, 7, 0, 0, 0])
    site.depth = [(30, 10), (5, 6), (0, 9), (30, 10), (0, 0)]
    site.likelihoods = [(200, 7, 30, 90, 600), (80, 2, 70), (180, 27, 1), (1, 1, 1), (6, 6, 6, 6)]
    site.dosage = [(2.996, 1.004), (0.75, 1.25), (0, 1), (math.nan,) * 2, (math.nan,) * 2]
    return site


def test_each_sample_has_its_own_ploidy_in_the_vcf():
    [record] = records(small(mixed_site(), ploidies=PLOIDIES))
    assert record[7].endswith("NS=4;AC=3;AN=7;AF=0.4286")
    assert record[8:] == [
        "GT:DP:PL:AD:HQ:GQ:PS:AF:DS",
        "0/0/0/1:40:193,0,23,83,593:30,10:34,34:60:.:.:1",
        "1|0:11:78,0,68:5,6:34,34:60:7:.:1.25",
        "1:9:179,0:0,9:0,34:60:.:.:1",
        ".:40:.:30,10:34,34:.:.:0.25:.",
        "././.:0:0,0,0,0:0,0:0,0:.:.:.:.",
    ]


def test_ds_needs_dosages_and_genotypes():
    assert "##FORMAT=<ID=DS,Number=A,Type=Float" in text(vcf_chunks(small(mixed_site(), ploidies=PLOIDIES)))
    assert "DS" not in text(vcf_chunks(small(mixed_site(), ploidies=PLOIDIES, genotyped=False)))
    assert "DS" not in text(vcf_chunks(small(Site(0, 6, "AG", ["0/0/1"]), ploidies=[3])))


@pytest.mark.parametrize(
    ("site", "expected"),
    [
        (mixed_site(), ["0/0/0/1:200,7,30,90,600", "0/1:80,2,70", "1:180,1", ".:.", "././.:.,.,.,."]),
        # A deletion's ALT is the higher path, and so allele 0.
        (mixed_site(("CT", "C"), 8), ["0/1/1/1:600,90,30,7,200", "0/1:70,2,80", "0:1,180", ".:.", "././.:.,.,.,."]),
    ],
)
def test_the_fasta_has_a_likelihood_for_each_dosage(site, expected):
    header = text(fasta_chunks(small(site, ploidies=PLOIDIES))).splitlines()[0]
    assert re.findall(r"\|G\d_([^|]+)", header) == expected


def test_a_pair_takes_its_own_likelihoods_from_a_site_of_three_alleles():
    site = Site(0, 6, "AGT", ["0/2/2", "0/1/2", "0/2"], likelihoods=[range(10), range(10), range(6)])
    header = text(fasta_chunks(small(site, ploidies=[3, 3, 2]))).splitlines()[4]
    assert re.findall(r"\|G\d_([^|]+)", header) == ["0/1/1:0,4,7,9", "././.:.,.,.,.", "0/1:0,3,5"]


def test_the_tsv_spells_every_copy():
    [row] = csv.DictReader(io.StringIO(text(tsv_chunks(small(mixed_site(), ploidies=PLOIDIES)))), delimiter="\t")
    assert [row[f"genotype:S{number}"] for number in (1, 2, 3, 5)] == ["A/A/A/G", "G/A", "G", "././."]


def test_discosnps_vcf_phases_no_polyploid_and_has_no_ds():
    sites = [Site(0, at, alleles, ["0/0/1", "0/1"], number=1) for at, alleles in [(6, "AG"), (8, "CT")]]
    last = text(discosnp.vcf_chunks(small(*with_dosages(sites), ploidies=[3, 2]), None)).splitlines()[-1]
    assert last.split("\t")[8:] == [
        "GT:DP:PL:AD:HQ",
        "0/0/1:19:125,56,77,265:13,6:67,67",
        "0|1:20:205,65,205:10,10:67,67",
    ]


@pytest.mark.parametrize("ploidies", [[4, 4], [8, 1], [1, 2, 3, 4, 5, 6, 7, 8, 0]])
def test_bcftools_reads_the_vcf_and_counts_the_same_alleles(tmp_path, ploidies):
    def bcftools(*arguments):
        run = subprocess.run(
            [program("bcftools"), *arguments], cwd=tmp_path, capture_output=True, text=True, check=True
        )
        assert re.fullmatch(r"(Lines +total\S+\t\d+(/0)+\n)?", run.stderr)
        return run.stdout

    rng = random.Random(1)
    contigs = [genome(rng, 9000)]
    planted = with_dosages(random_sites(rng, contigs, ploidies, multiallelic=0.3))
    write_results(build_table(contigs, planted, ploidies=ploidies), tmp_path)
    assert len(bcftools("view", "-H", "variants.vcf").splitlines()) == len(planted)
    bcftools("norm", "-c", "e", "-f", "contigs.fa", "variants.vcf")
    bcftools("annotate", "-x", "INFO/AC,INFO/AN", "-o", "bare.vcf", "variants.vcf")
    bcftools("+fill-AN-AC", "bare.vcf", "-o", "filled.vcf")  # +fill-tags counts a polyploid's allele only once
    ours, theirs = (bcftools("query", "-f", "%AC %AN\n", name) for name in ("variants.vcf", "filled.vcf"))
    assert ours == theirs
    with pysam.VariantFile(tmp_path / "variants.vcf") as vcf:
        for site, record in zip(planted, vcf, strict=True):
            for sample, call in enumerate(record.samples.values()):
                if ploidies[sample] and "." not in site.genotypes[sample]:
                    assert "/".join(map(str, call["GT"])) == site.genotypes[sample]
                    assert call["DS"] == site.dosage[sample][1:]
                    costs = [read_cost(each, call["AD"]) for each in vcf_order(ploidies[sample], len(site.alleles))]
                    assert list(call["PL"]) == [cost - min(costs) for cost in costs]


def test_dosages_are_stored_and_a_table_of_format_1_has_none(tmp_path):
    table = small(Site(0, 6, "AG", ["0/1", "1/1"], dosage=[(0.75, 1.25), (0, 2)]))
    table.save(tmp_path)
    assert np.array_equal(VariantTable.open(tmp_path).dosage, [[0.75, 0], [1.25, 2]])
    header = json.loads((tmp_path / "header.json").read_text())
    (tmp_path / "header.json").write_text(json.dumps(header | {"format_version": 1}))
    (tmp_path / "dosage.npy").unlink()
    assert records(VariantTable.open(tmp_path)) == records(small(Site(0, 6, "AG", ["0/1", "1/1"])))


def test_formats_without_phase_sets_spell_a_phased_polyploid_in_order():
    table = small(Site(0, 6, "AG", ["1|0|0|1", "1|1|0"], phase_set=[7, 7]), ploidies=[4, 3])
    assert [call.split(":")[0] for call in records(table)[0][9:]] == ["1|0|0|1", "1|1|0"]
    assert text(tsv_chunks(table)).splitlines()[1].split("\t")[14::3] == ["A/A/G/G", "A/G/G"]
    assert re.findall(r"\|G\d_([^:]+)", text(fasta_chunks(table)).splitlines()[0]) == ["0/0/1/1", "0/1/1"]
    last = text(discosnp.vcf_chunks(table, None)).splitlines()[-1]
    assert [call.split(":")[0] for call in last.split("\t")[9:]] == ["0/0/1/1", "0/1/1"]
