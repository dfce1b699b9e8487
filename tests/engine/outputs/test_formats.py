import csv
import io
import random
import re
import subprocess
import sys

import numpy as np
import pysam
import pytest

from bubblecall.engine.model.table import Filter, VariantTable
from bubblecall.engine.outputs import mapped, results, sites
from bubblecall.engine.outputs.contigs import contig_chunks
from bubblecall.engine.outputs.fasta import fasta_chunks
from bubblecall.engine.outputs.results import write_results
from bubblecall.engine.outputs.text import fractions, integers, lines
from bubblecall.engine.outputs.tsv import tsv_chunks
from bubblecall.engine.outputs.vcf import vcf_chunks
from tests.simulate import genome
from tests.tables import Site, build_table, random_sites, random_table
from tests.tools import program

#        0         1         2
CONTIG = "GATTACAGCTTTTGCATCGGATCC"
ODD_NAMES = ["=1+1", 'Zoé "b" | c', "tab\there", "tab here"]


def small(*found, **options):
    return build_table([CONTIG], list(found), **{"k": 5, "flank": 2} | options)


def text(chunks):
    return b"".join(chunks).decode()


def records(table, rows=None):
    return [line.split("\t") for line in text(vcf_chunks(table, rows)).splitlines() if not line.startswith("#")]


def test_numbers_are_printed_as_python_prints_them():
    values = [0, 9, 99, 100, 9999, 10_000, 10_001, 12_000_034, 100_000_000, 2**31 - 1]
    for stop in range(1, len(values) + 1):
        assert lines(integers(np.array([-1, *values[:stop]]))) == [b".", *(b"%d" % v for v in values[:stop])]
    assert lines(fractions(np.array([0, 1, 1, 2, 7, 0]), np.array([5, 2, 100, 3, 7, 0]))) == (
        b"0 0.5 0.01 0.6667 1 .".split()
    )


def test_close_snps_make_one_pair_and_two_records():
    evidence = {"depth": [(124, 0), (0, 134)], "likelihoods": [(10, 378, 2484), (2684, 408, 10)], "number": 7}
    table = small(*(Site(0, at, alleles, ["0/0", "1/1"], **evidence) for at, alleles in [(6, "AG"), (8, "CT")]))
    shared = "path_7|P_1:4_A/G,P_2:6_C/T|high|nb_pol_2|left_unitig_length_2|right_unitig_length_2"
    genotypes = "G1_0/0:10,378,2484|G2_1/1:2684,408,10|rank_1"
    assert text(fasta_chunks(table)).splitlines() == [
        f">SNP_higher_{shared}|C1_124|C2_0|Q1_34|Q2_0|{genotypes}",
        "gaTTACAGCTTTTgc",
        f">SNP_lower_{shared}|C1_0|C2_134|Q1_0|Q2_34|{genotypes}",
        "gaTTACGGTTTTTgc",
    ]
    assert text(fasta_chunks(table, np.array([1]))) == text(fasta_chunks(table))
    assert [record[2] for record in records(table)] == ["7_1", "7_2"]
    assert records(table)[0] == [
        *("bubble_1", "7", "7_1", "A", "G", ".", "PASS", "Ty=SNP;Rk=1;UL=2;UR=2;CL=.;CR=.;NS=2;AC=2;AN=4;AF=0.5"),
        *("GT:DP:PL:AD:HQ:GQ:PS", "0/0:124:0,368,2474:124,0:34,0:60:.", "1/1:134:2674,398,0:0,134:0,34:60:."),
    ]


def test_the_shorter_path_of_a_deletion_is_the_higher_one():
    site = Site(0, 8, ("CT", "C"), ["0/0", "0|1"], [(9, 0), (4, 5)], likelihoods=[(1, 2, 3), (4, 5, 6)])
    site.contig_lengths = (8, 10)
    shared = "P_1:4_1_3|high|nb_pol_1|left_unitig_length_2|right_unitig_length_2|left_contig_length_8"
    tail = "G1_1/1:3,2,1|G2_0/1:6,5,4|rank_1"
    assert text(fasta_chunks(small(site))).splitlines() == [
        f">INDEL_higher_path_1|{shared}|right_contig_length_10|C1_0|C2_5|Q1_0|Q2_34|{tail}",
        "agCTTTGca",
        f">INDEL_lower_path_1|{shared}|right_contig_length_10|C1_9|C2_4|Q1_34|Q2_34|{tail}",
        "agCTTTTGca",
    ]


def test_an_indel_may_start_to_the_left_of_its_bubble():
    site = Site(0, 8, ("C", "CT"), ["0/1"], core=(11, 15), flanks=(0, 1))
    header, higher, _, lower = text(fasta_chunks(small(site))).splitlines()
    assert (header.split("|")[1], higher, lower) == ("P_1:2_1_4", "TTGCa", "TTTGCa")


def test_each_alt_has_its_own_pair_and_a_third_allele_is_missing_from_it():
    table = small(Site(0, 14, ("CA", "C", "GA"), ["0/2", "1/1", "2"]), ploidies=[2, 2, 1])
    found = text(fasta_chunks(table)).splitlines()
    assert len(found) == 8
    assert re.findall(r"G\d_([^:]+)", found[0]) == ["./.", "0/0", "."]
    assert re.findall(r"G\d_([^:]+)", found[4]) == ["0/1", "./.", "1"]
    assert found[4].startswith(">SNP_higher_path_1|P_1:3_C/G|")
    assert found[7] == found[5].replace("GCA", "GGA")


def test_the_fasta_holds_pass_calls_by_phi_then_qual():
    ranks = [(0.5, 10, 0), (1, 99, Filter.PARALOG), (0.5, 30, 0), (0.9, 1, 0)]
    found = [Site(0, 9 + i, "TA", ["0/1"], phi=phi, qual=qual, filters=f) for i, (phi, qual, f) in enumerate(ranks)]
    assert re.findall(r"higher_path_(\d+)", text(fasta_chunks(small(*found)))) == ["4", "3", "1"]


def test_every_filter_is_declared():
    header = text(vcf_chunks(build_table([], [])))
    assert [flag.name for flag in Filter if f"##FILTER=<ID={flag.name}," not in header] == []


def test_ploidy_and_phase_in_the_vcf():
    site = Site(0, 6, "AGT", ["2|1", "1", "0/1", "./."], phase_set=[7, 0, 0, 0], qual=31.26, filters=3)
    site.depth = [(0, 5, 6), (1, 9, 0), (30, 10, 0), (0, 0, 0)]
    site.likelihoods = [(90, 50, 40, 45, 3, 41), (70, 20, 2, 71, 21, 80), (1,) * 6, (0,) * 6]
    [record] = records(small(site, ploidies=[2, 1, 0, 2]))
    assert record[4:7] == ["G,T", "31.3", "PARALOG;LOW_SUPPORT"]
    assert record[7].endswith("NS=3;AC=2,1;AN=3;AF=0.6667,0.3333")
    assert record[8:] == [
        "GT:DP:PL:AD:HQ:GQ:PS:AF",
        "2|1:11:87,47,37,42,0,38:0,5,6:34,34:60:7:.,.",
        "1:10:68,0,78:1,9,0:34,34:60:.:.,.",
        ".:40:.:30,10,0:34,34:.:.:0.25,0",
        "./.:0:0,0,0,0,0,0:0,0,0:0,0:.:.:.,.",
    ]


def test_without_genotypes_samples_get_frequencies():
    table = small(Site(0, 6, "AG", ["0/1", "1/1"]), genotyped=False)
    assert records(table)[0][7].endswith("NS=2;AF=0.75")
    assert records(table)[0][8:] == ["DP:AD:HQ:AF", "20:10,10:34,34:0.5", "20:0,20:0,34:1"]
    assert "|G1_" not in text(fasta_chunks(table))


def test_the_tsv_keeps_names_as_text():
    table = small(Site(0, 8, ("CT", "C"), ["0/1", "1", "0/1", "./."]), samples=ODD_NAMES, ploidies=[2, 1, 0, 2])
    [row] = csv.DictReader(io.StringIO(text(tsv_chunks(table))), delimiter="\t")
    assert (row["position"], row["ref"], row["alt"], row["type"]) == ("9", "CT", "C", "DEL")
    assert (row["genotype:=1+1"], row['genotype:Zoé "b" | c'], row["genotype:tab here_"]) == ("CT/C", "C", "./.")
    assert (row["frequency:tab here"], row["ref_reads:=1+1"], row['alt_reads:Zoé "b" | c']) == ("0.5", "10", "20")


@pytest.mark.parametrize("ploidies", [(2, 2, 2, 2), (1, 1, 1, 1), (2, 1, 0, 2), (0, 0, 0, 0), None])
def test_bcftools_and_htslib_accept_the_vcf(tmp_path, capfd, ploidies):
    table = random_table(random.Random(1), ploidies=ploidies, samples=ODD_NAMES) if ploidies else build_table([], [])
    assert write_results(table, tmp_path) == ["variants.fa", "variants.vcf", "contigs.fa", "variants.tsv"]
    command = [program("bcftools"), "norm", "-c", "e", "-m", "-", "-Ou", "-f", "contigs.fa", "variants.vcf"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True)
    assert re.fullmatch(rb"Lines +total/[a-z/_]+:\t%d/[\d/]+\n" % len(table), run.stderr)
    with pysam.VariantFile(tmp_path / "variants.vcf") as vcf:
        assert len(list(vcf)) == len(table)
        assert not ploidies or list(vcf.header.samples)[:2] == ODD_NAMES[:2]
    assert not capfd.readouterr().err


@pytest.mark.parametrize("processes", [2, 5])
def test_processes_that_share_the_writing_give_the_same_files(tmp_path, monkeypatch, processes):
    table = random_table(random.Random(3), ploidies=(2, 1, 0, 2), samples=ODD_NAMES)
    table.save(tmp_path / "table")
    expected = {name: (tmp_path / name).read_bytes() for name in write_results(table, tmp_path)}
    started, start = [], subprocess.Popen
    monkeypatch.setattr(results, "_SHARE_CELLS", 1)
    monkeypatch.setattr(subprocess, "Popen", lambda *given, **named: started.append(given) or start(*given, **named))
    write_results(table, tmp_path, processes=processes)
    assert len(started) == processes - 1
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir() if path.is_file()} == expected


def test_a_helper_that_cannot_write_passes_its_error_on(tmp_path, monkeypatch):
    table = random_table(random.Random(3))
    table.save(tmp_path / "table")
    (tmp_path / "variants.vcf.1").mkdir()
    monkeypatch.setattr(results, "_SHARE_CELLS", 1)
    with pytest.raises(IsADirectoryError):
        write_results(table, tmp_path, processes=2)


def test_random_sites_come_back_from_the_vcf_and_the_fasta(tmp_path):
    rng = random.Random(2)
    contigs, ploidies = [genome(rng, 6000) for _ in range(2)], [2, 1, 2]
    planted = random_sites(rng, contigs, ploidies, multiallelic=0.3)
    write_results(build_table(contigs, planted, ploidies=ploidies), tmp_path)
    with pysam.VariantFile(tmp_path / "variants.vcf") as vcf:
        for site, record in zip(planted, vcf, strict=True):
            assert (record.start, record.alleles) == (site.position, site.alleles)
            calls = record.samples.values()
            assert ["/".join(str(a) for a in call["GT"]).replace("None", ".") for call in calls] == site.genotypes
            assert [call["AD"] for call in calls] == site.depth
    paths = (tmp_path / "variants.fa").read_text().upper().splitlines()[1::2]
    expected = []
    for site in (site for site in planted if not site.filters):
        contig, ref = contigs[site.sequence], site.alleles[0]
        for alt in site.alleles[1:]:
            mutant = contig[: site.position] + alt + contig[site.position + len(ref) :]
            expected.append(sorted([contig, mutant], key=len))
    assert len(paths) == 2 * len(expected)
    for higher, lower in expected:
        assert any(a in higher and b in lower for a, b in zip(paths[::2], paths[1::2], strict=True))


def test_a_selection_gives_its_rows_and_their_contigs():
    table = random_table(random.Random(3))
    rows = np.array([len(table) - 1, 2])
    assert records(table, rows) == [records(table)[2], records(table)[-1]]
    assert re.findall(r">(\w+)", text(contig_chunks(table, rows))) == ["contig_1", "contig_3"]
    assert [line.split("\t")[0] for line in text(tsv_chunks(table, rows)).splitlines()] == ["id", str(len(table)), "3"]


@pytest.mark.parametrize("chunks", [fasta_chunks, vcf_chunks, contig_chunks, tsv_chunks])
def test_small_batches_of_a_mapped_table_give_the_same_bytes(tmp_path, monkeypatch, chunks):
    table = random_table(random.Random(4), ploidies=(2, 1, 0))
    expected = text(chunks(table))
    table.save(tmp_path)
    monkeypatch.setattr(sites, "_BATCH_ROWS", 5)
    for name, size in {"_RESIDENT_BYTES": 64, "_FAULT_BYTES": 32, "_PIECE_BYTES": 100}.items():
        monkeypatch.setattr(mapped, name, size)
    assert text(chunks(VariantTable.open(tmp_path))) == expected


def test_writing_does_not_import_numba():
    code = "import sys, bubblecall.engine.outputs.results; sys.exit('numba' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
