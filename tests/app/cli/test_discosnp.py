import gzip
import random
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from typer.testing import CliRunner

from bubblecall.app.cli import app
from tests.simulate import genome, other_base, reads, reverse_complement, with_variants, write_fastq
from tests.tools import installed, program

STEM = "discoRes_k_31_c_3_D_100_P_3_b_0"
GENOME = genome(random.Random(1), 1500)
VARIANTS = [(at, GENOME[at], other_base(random.Random(at), GENOME[at])) for at in (300, 700, 710)]
VARIANTS.append(next((at, GENOME[at : at + 4], GENOME[at]) for at in range(1100, 1200) if GENOME[at] != GENOME[at + 3]))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """a.fq has the genome, b.fq all the variants."""
    monkeypatch.chdir(tmp_path)
    for name, haplotype in (("a.fq", GENOME), ("b.fq", with_variants(GENOME, VARIANTS))):
        write_fastq(tmp_path / name, reads(random.Random(2), [haplotype], 30))
    Path("fof.txt").write_text("a.fq\nb.fq\n")
    Path("genome.fa").write_text(f">chr1\n{GENOME}\n")
    monkeypatch.setenv("COLUMNS", "200")


def discosnp(*arguments, status=0):
    result = CliRunner().invoke(app, ["discosnp", "-u", "1", *arguments], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def outputs(prefix="discoRes"):
    return sorted(path.name for path in Path().glob(f"{prefix}*"))


def records(name):
    return [line.split("\t") for line in Path(name).read_text().splitlines() if not line.startswith("#")]


def headers(name):
    return Path(name).read_text().splitlines()[::2]


def test_the_debian_packages_own_test():
    test = installed("/usr/share/doc/discosnp/test")
    for path in [test / "fof.txt", *test.glob("reads_sequence*")]:
        shutil.copy(path, ".")
    discosnp("-r", "fof.txt", "-T")
    assert outputs() == [
        "discoRes_k_31_c_3.graph",
        *(f"{STEM}_coherent.fa", f"{STEM}_coherent.vcf", f"{STEM}_uncoherent.fa"),
        "discoRes_read_files_correspondance.txt",
    ]

    def bubbles(fasta):
        lines = re.sub(r"_path_\d+|\n[a-z]*([A-Z]+)[a-z]*", r" \1", fasta).splitlines()
        return sorted(lines)

    def unnumbered(vcf):
        return sorted(record[1:2] + record[3:] for record in records(vcf))

    expected = gzip.decompress((test / f"ref_{STEM}_coherent.fa.gz").read_bytes()).decode()
    assert bubbles(Path(f"{STEM}_coherent.fa").read_text()) == bubbles(expected)
    assert unnumbered(f"{STEM}_coherent.vcf") == unnumbered(test / f"ref_{STEM}_coherent.vcf")
    assert Path("discoRes_read_files_correspondance.txt").read_text() == (
        "C_1 ./reads_sequence1.fasta.gz \nC_2 ./reads_sequence2.fasta.gz \n"
    )


def test_discosnps_own_scripts_accept_our_fasta():
    scripts = installed("/usr/share/discosnp/scripts")
    discosnp("-r", "fof.txt")
    fasta = f"{STEM}_coherent.fa"
    csv = subprocess.run([scripts / "discoSnp++_to_csv.py", fasta], capture_output=True, text=True, check=True)
    assert sum("_higher_path_" in line and "_lower_path_" in line for line in csv.stdout.splitlines()) == 3
    subprocess.run([scripts / "run_VCF_creator.sh", "-p", fasta, "-o", "theirs.vcf"], capture_output=True, check=True)

    def calls(vcf):
        return {record[2]: ({*record[3:5]}, sorted(cell[4:] for cell in record[9:])) for record in records(vcf)}

    ours, theirs = calls(f"{STEM}_coherent.vcf"), calls("theirs.vcf")
    assert {key: value[0] for key, value in ours.items()} == {key: value[0] for key, value in theirs.items()}


def test_qualities_keep_their_offset_and_close_snps_are_phased():
    discosnp("-r", "fof.txt")
    assert set(re.findall(r"\|Q\d_(\d+)", "".join(headers(f"{STEM}_coherent.fa")))) == {"0", str(ord("I"))}
    for record in records(f"{STEM}_coherent.vcf"):
        assert record[0] == f"{'SNP' if 'Ty=SNP' in record[7] else 'INDEL'}_higher_path_{record[2].split('_')[0]}"
        assert {cell.split(":")[-1] for cell in record[9:]} == {"73,0", "0,73"}
        assert ("|" in record[9]) == ("_" in record[2])
    viewed = subprocess.run([program("bcftools"), "query", "-l", f"{STEM}_coherent.vcf"], capture_output=True)
    assert (viewed.stdout, viewed.stderr) == (b"G1\nG2\n", b"")


def test_long_names_and_their_file_names():
    options = "--k_size 25 --min_coverage 2,auto --max_coverage 900 --branching 2 --symmetrical 3 --prefix out/x"
    options += " --deletion_max_size 0 --ambiguity_max_size 5 --max_snp_per_bubble 1 --no_low_complexity --contigs"
    discosnp("--fof", "fof.txt", *options.split(), "--max_substitutions", "2", "--no_genotype", "--max_threads", "2")
    higher, _ = headers("out/x_k_25_c_2_auto_C_900_D_0_P_1_b_2_coherent.fa")
    assert re.fullmatch(r">SNP_higher_path_1\|P_1:24_.*right_contig_length_\d+(\|[CQ][12]_\d+){4}\|rank_1", higher)


def test_the_2015_command_line_pairs_a_quoted_list():
    discosnp("-r", "a.fq a.fq b.fq b.fq", "-m", "-t", "-c", "4")
    assert Path("discoRes_read_files_correspondance.txt").read_text() == "C_1 ./a.fq ./a.fq \nC_2 ./b.fq ./b.fq \n"
    assert len(records("discoRes_k_31_c_4_D_100_P_3_b_0_coherent.vcf")) == len(VARIANTS)


def test_bubbles_alone():
    assert "--fof_mapping has no effect" in discosnp("-r", "fof.txt", "-X", "--fof_mapping", "fof.txt")
    assert outputs() == ["discoRes_k_31_c_3.graph", f"{STEM}.fa", "discoRes_read_files_correspondance.txt"]
    assert [bool(re.search(r"right_unitig_length_\d+$", header)) for header in headers(f"{STEM}.fa")] == [True] * 6


def test_other_reads_are_mapped():
    Path("three.txt").write_text("b.fq\nb.fq\na.fq\n")
    discosnp("-r", "fof.txt", "--fof_mapping", "three.txt")
    assert [record[9] == record[10] != record[11] for record in records(f"{STEM}_coherent.vcf")] == [True] * 4
    assert Path("discoRes_mapped_read_files_correspondance.txt").read_text().count("\n") == 3


@pytest.mark.parametrize("options", [["-r", "fof.txt", "-e"], ["-r", "b.fq", "-R"]])
def test_a_reference(options):
    Path("genome.fa").write_text(f">other\n{reverse_complement(GENOME[:500])}\n>chr1\n{GENOME[500:900]}\n")
    discosnp(*options, "-G", "genome.fa")
    placed = records(f"{STEM}_coherent_for_IGV.vcf")
    assert [(record[0], record[1], record[6], record[-1][:3]) for record in placed] == [
        *[("other", "200", "PASS", "1/1"), ("chr1", "201", "PASS", "1|1"), ("chr1", "211", "PASS", "1|1")]
    ]
    unplaced = records(f"{STEM}_coherent.vcf")[3:]
    assert [(record[0][:5], record[6]) for record in unplaced] == [("INDEL", ".")] * ("-R" not in options)


def test_graphs():
    discosnp("-r", "fof.txt")
    assert "-g takes discoRes_k_31_c_3.graph" in discosnp("-r", "fof.txt", "-g", "discoRes_k_31_c_3.h5", "-p", "again")
    assert Path(f"{STEM}_coherent.fa").read_text() == Path("again_k_31_c_3_D_100_P_3_b_0_coherent.fa").read_text()
    assert "graph" in discosnp("-r", "fof.txt", "-k", "21", "-g", "discoRes_k_31_c_3.graph", "-p", "bad", status=1)
    assert outputs("bad") == []
    Path("theirs.h5").write_bytes(b"\x89HDF\r\n\x1a\n...")
    assert "theirs.h5: this is an HDF5 graph" in discosnp("-r", "fof.txt", "-g", "theirs.h5", status=1)


def test_idle_flags_get_a_notice():
    output = discosnp("-r", "fof.txt", "-B", "/opt/bwa", "-M", "4", "-s", "2", "-e", "-t", "-T", "-v", "0")
    assert re.findall(r"Notice: (-\w) has no effect", output) == ["-B", "-M", "-t", "-s", "-e"]
    assert "Counting" not in output


@pytest.mark.parametrize(
    "options", ["-z", "-x", "-w", "-R", "-k 30", "-k 65", "-b 3", "-c 0", "-c 1,2,3", "-g -T", "--unknown"]
)
def test_refusals_name_the_flag(options):
    assert options.split()[0] in discosnp("-r", "fof.txt", *options.split(), status=2).split("Error")[1]
    assert outputs() == []
