"""Folders, archives, checksums, SAM, CRAM and files of several samples, through a whole run."""

import gzip
import hashlib
import json
import random
import shutil
import socket
import subprocess
from pathlib import Path

import pytest
from typer.testing import CliRunner

from bubblecall import engine
from bubblecall.app.cli import app
from bubblecall.engine.samples.delivery import local_items
from bubblecall.engine.samples.grouping import group_delivery
from tests import simulate
from tests.tools import program

GENOME = simulate.genome(random.Random(1), 1000)
HAPLOTYPES = {
    "mother": GENOME,
    "father": simulate.with_variants(GENOME, [(500, GENOME[500], "AC"[GENOME[500] == "A"])]),
}
READS = {name: simulate.reads(random.Random(name), [haplotype], 30) for name, haplotype in HAPLOTYPES.items()}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("run").mkdir()
    for name, reads in READS.items():
        simulate.write_fastq(Path(f"run/{name}.fq"), reads)


def bubblecall(arguments, status=0):
    result = CliRunner().invoke(app, arguments.split(), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def call(arguments):
    """Its report, once it is seen to tell the two apart at their one SNP."""
    bubblecall(f"call {arguments} --threads 1 --out out")
    *_, header, record = (line.split("\t") for line in Path("out/variants.vcf").read_text().splitlines())
    assert sorted(header[9:]) == sorted(READS) and {each[:3].replace("|", "/") for each in record[9:]} == {"0/0", "1/1"}
    report = json.loads(Path("out/report.json").read_text())
    assert {each["name"]: each["files"][0]["reads"] for each in report["samples"]} == {s: len(READS[s]) for s in READS}
    assert not Path("out/bubblecall-scratch").exists()
    return report


def refused(arguments):
    said = bubblecall(f"call {arguments} --out out", 1)
    assert not list(Path().glob("out/*"))
    return said


def codes(report):
    return [warning["code"] for warning in report["warnings"]]


def write_sam(path="two.sam", header="", place=lambda _: "4\t*\t0\t0\t*"):
    groups = "@RG\tID:1\tSM:mother\n@RG\tID:2\tSM:father\n@RG\tID:3\tSM:father\n"
    lines = [
        f"{name}{n}\t{place(read)}\t*\t0\t0\t{read}\t{'F' * len(read)}\tRG:Z:{1 if name == 'mother' else 2 + n % 2}\n"
        for name, reads in READS.items()
        for n, read in enumerate(reads)
    ]
    Path(path).write_text(f"@HD\tVN:1.6\n{header}{groups}{''.join(lines)}")


def samtools(arguments):
    return subprocess.run([program("samtools"), *arguments.split()], check=True, capture_output=True).stdout


def aligned():
    Path("genome.fa").write_text(f">chr1\n{GENOME}\n")
    write_sam(header="@SQ\tSN:chr1\tLN:1000\n", place=lambda read: f"0\tchr1\t1\t60\t{len(read)}M")


@pytest.mark.parametrize("form", ["tar", "gztar", "bztar", "zip"])
def test_an_archive_gives_the_calls_of_its_folder(form):
    call("run")
    expected = Path("out/variants.vcf").read_bytes()
    Path("run/notes.txt").write_text("Dear customer")
    assert codes(call(shutil.make_archive("delivery", form, ".", "run"))) == ["files_set_aside"]
    assert Path("out/variants.vcf").read_bytes() == expected


def test_a_run_in_parts_unpacks_an_archive_once(tmp_path):
    items = local_items(engine.ReadFile(path=Path(shutil.make_archive("delivery", "gztar", "run"))))
    request = engine.CallRequest(samples=group_delivery(items).samples, out_dir=tmp_path / "parts", threads=1)
    for part in (part for phase in engine.plan(request) for part in phase):
        engine.run_part(request, part)
    assert len(list(tmp_path.glob("parts/*/members-*/"))) == 1
    report = engine.call(request)
    assert report.counts["snps"] == 1 and {"reads", "kmers"} <= {stage.name for stage in report.stages if stage.resumed}


@pytest.mark.parametrize(
    ("listing", "line"),
    [
        ("MD5.txt", "{md5}  /facility/disk/run/father.fq\r\n"),
        ("md5sum.txt", "{md5} *./father.fq\n"),
        ("checksums.txt", "SHA256 (father.fq) = {sha256}\n"),
        ("all.md5.tsv", "father.fq\t{md5}\n"),
        ("father.fq.md5", "{md5}\n"),
    ],
)
def test_a_deliverys_checksums_are_verified(listing, line):
    data = Path("run/father.fq").read_bytes()
    Path("run", listing).write_text(
        line.format(md5=hashlib.md5(data).hexdigest(), sha256=hashlib.sha256(data).hexdigest())
    )
    assert codes(call("run")) == []
    shutil.rmtree("out")
    Path("run/father.fq").write_bytes(b"".join(data.splitlines(keepends=True)[:-4]))  # still valid FASTQ
    for given in ("run", shutil.make_archive("delivery", "zip", "run"), f"run/father.fq run/{listing}"):
        assert "father.fq: its " in (said := refused(given)) and "but the delivery lists" in said


def test_an_archives_own_checksum_counts_and_a_listed_file_that_is_missing_is_named():
    Path("run/MD5.txt").write_text(f"{'0' * 32}  child.fq.gz\n{'0' * 32}  report.pdf\n")
    assert "ambiguous: child.fq.gz." in call("run")["warnings"][0]["message"]
    shutil.rmtree("out")
    shutil.make_archive("delivery", "tar", "run")
    Path("delivery.tar.md5").write_text(f"{'0' * 32}  delivery.tar\n")
    assert "delivery.tar: its MD5" in refused("delivery.tar delivery.tar.md5")


@pytest.mark.parametrize("name", ["two.sam", "two.sam.gz", "two.bam", "two.cram", "two.tar"])
def test_a_file_of_several_samples_gives_those(name):
    write_sam(
        header="".join(f"@SQ\tSN:{random.Random(n).random()}\tLN:9\n" for n in range(5000 * name.endswith("bam")))
    )
    Path("two.sam.gz").write_bytes(gzip.compress(Path("two.sam").read_bytes()))
    samtools("view -b -o two.bam two.sam"), samtools("view -C -o run/two.cram two.sam")
    shutil.copy("run/two.cram", "two.cram")
    subprocess.run(["tar", "-cf", "two.tar", "run/two.cram"], check=True)
    assert codes(call(name)) == []


def test_a_sheet_takes_samples_of_a_file_by_name_or_pools_them_with_a_warning():
    write_sam()
    Path("sheet.csv").write_text("sample,bam,sex\nmother,two.sam,F\nfather,two.sam,M\n")
    report = call("--samples sheet.csv --group-by sex")
    assert [(sample["group"], sample["metadata"]) for sample in report["samples"]] == [(s, {"sex": s}) for s in "FM"]
    Path("sheet.csv").write_text("sample,bam\nboth,two.sam\n")
    assert "holds the samples mother, father, which were pooled" in bubblecall("call --samples sheet.csv --out out")


def test_a_column_of_a_sheet_of_labels_can_be_the_groups_afterwards():
    Path("sheet.csv").write_text("sample,sex\nmother,F\nfather,M\n")
    call("run --samples sheet.csv")
    assert json.loads(bubblecall("results differences out --group-by sex --json"))["group"] in ("F", "M")


def test_a_read_of_no_sample_is_not_dropped_silently():
    write_sam()
    Path("two.sam").write_text(Path("two.sam").read_text().replace("\tRG:Z:3", "", 1))
    assert "no read group tells whose father1 is" in refused("two.sam")


@pytest.mark.parametrize("option", ["embed_ref", "no_ref"])
def test_an_aligned_cram_that_holds_its_bases_is_read(option):
    aligned()
    samtools(f"view -C -T genome.fa --output-fmt-option {option}=1 -o two.cram two.sam")
    Path("genome.fa").unlink()
    call("two.cram")


@pytest.mark.parametrize("where", ["on the disk", "on a server"])
def test_a_cram_that_needs_its_reference_says_so_and_fetches_nothing(monkeypatch, where):
    aligned()
    samtools("view -C -T genome.fa -o two.cram two.sam")
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setblocking(False)
        address = f"http://127.0.0.1:{server.getsockname()[1]}"
        monkeypatch.setenv("REF_PATH", f"{address}/%s")
        if where == "on a server":
            Path("header").write_bytes(samtools("view -H two.cram").replace(b"UR:", f"UR:{address}/".encode()))
            Path("two.cram").write_bytes(samtools("reheader header two.cram"))
        assert "two.cram: this CRAM file holds only differences from a reference" in refused("two.cram")
        with pytest.raises(BlockingIOError):
            server.accept()


def test_a_cut_or_damaged_cram_is_refused():
    write_sam()
    data, rng = samtools("view -C two.sam"), random.Random(1)
    at = len(data) // 2
    for broken in (data[:-38], data[:at], data[:40], data[:at] + rng.randbytes(9) + data[at + 9 :]):
        Path("two.cram").write_bytes(broken)
        assert "two.cram: the file is damaged or truncated" in refused("two.cram")


@pytest.mark.parametrize("form", ["-h", "-b"])
def test_bases_written_as_equals_signs_are_refused(form):
    Path("a.sam").write_text(
        "@SQ\tSN:1\tLN:9\n" + "".join(f"r\t0\t1\t1\t9\t3M\t*\t0\t0\t{b}\tFFF\n" for b in ("ACG", "AC="))
    )
    Path("a").write_bytes(samtools(f"view {form} a.sam"))
    assert "a, record 2: its bases are written as =" in refused("a")
