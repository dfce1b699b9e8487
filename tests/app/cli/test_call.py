"""`bubblecall call`, from files to results."""

import gzip
import json
import os
import pty
import re
import signal
import subprocess
import sys
import threading
from contextlib import chdir, suppress
from pathlib import Path

import pytest
from typer.testing import CliRunner

from bubblecall.app.cli import app
from tests.engine.reads.reading import as_text, without_qualities
from tests.engine.reads.test_forms import write_bam
from tests.strains import CLEAN, GENOME_B, READS_A, READS_B, RESULTS, UNTIDY, genotypes, vcf_rows

COMMAND = [sys.executable, "-m", "bubblecall", "call"]


def call(*arguments, status=0):
    result = CliRunner().invoke(app, ["call", "--out", "out", *arguments], catch_exceptions=False)
    assert (result.exit_code, result.stdout) == (status, ""), result.output
    return result.stderr


def save(files):
    for name, data in files:
        Path(name).write_bytes(data)
    return [name for name, _ in files]


def results():
    return {name: Path("out", name).read_text() for name in RESULTS}


def report():
    return json.loads(Path("out/report.json").read_text())


def warning_codes():
    return [warning["code"] for warning in report()["warnings"]]


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    with chdir(tmp_path_factory.mktemp("clean")):
        call(*save(CLEAN))
        return results()


@pytest.fixture(autouse=True)
def in_a_folder_with_clean_reads(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[3]))
    save(CLEAN)


def test_untidy_files_give_the_same_results(clean):
    said = call(*save(UNTIDY), "--threads", "2")
    assert results() == clean
    assert "2 samples:\n  a  a_L001.fq, a_L002.fq.gz, a_L003.fq, a_L004.fq\n  b  b.txt\n" in said
    assert said.count("Counting k-mers...") == 1
    assert "Warning: b.txt was read as Phred+64" in said
    assert "Found 3 SNPs and 1 indel in 803 reads" in said
    files = [file for sample in report()["samples"] for file in sample["files"]]
    assert [file["quality_offset"] for file in files] == [33, 33, 33, 33, 64]
    assert [file["short_reads"] for file in files] == [2, 2, 0, 0, 0]


def test_a_file_of_files_a_sheet_and_bam_give_the_same_results(clean):
    save([("1.fq", as_text(READS_A[::2])), ("2.fq", as_text(READS_A[1::2], name="s"))])
    write_bam("b.bam", [(4, *read) for read in READS_B], aligned=False)
    save([("a.fof", b"1.fq\n2.fq\n"), ("fof.txt", b"a.fof\nb.bam\n")])
    save([("sheet.csv", b"sample,fastq_1,fastq_2\na,1.fq,2.fq\nb,b.bam,\n")])
    for arguments in (["--fof", "fof.txt"], ["--samples", "sheet.csv"]):
        assert call(*arguments, "--quiet") == ""
        assert results() == clean


def test_fasta_beside_fastq_gives_the_same_genotypes(clean):
    call("a.fq", *save([("b.fa", as_text(without_qualities(READS_B)))]))
    assert genotypes(results()["variants.vcf"]) == genotypes(clean["variants.vcf"])


def test_pipes_give_the_same_results(clean):
    script = 'gzip < a.fq | "$@" - <(cat b.fq) --out out'
    subprocess.run(["bash", "-c", script, "bash", *COMMAND], check=True, timeout=300)
    assert results()["variants.fa"] == clean["variants.fa"]


def test_mates_from_one_program_through_two_named_pipes():
    """As `samtools fastq -1 ... -2 ...` writes them: neither pipe ends before the other has been drained."""

    def feed():
        with Path("a_R1.fq").open("wb") as first, Path("a_R2.fq").open("wb") as second:
            for _ in range(3):
                first.write(CLEAN[0][1])
                second.write(CLEAN[1][1])

    os.mkfifo("a_R1.fq")
    os.mkfifo("a_R2.fq")
    threading.Thread(target=feed, daemon=True).start()
    subprocess.run([*COMMAND, "a_R1.fq", "a_R2.fq", "-o", "out", "--threads", "2"], check=True, timeout=300)
    assert [file["reads"] for file in report()["samples"][0]["files"]] == [3 * len(READS_A), 3 * len(READS_B)]


def alleles(vcf):
    """For each sample, the alleles that it has at each site; which one is REF may vary from run to run."""
    sites = [[row[3], *row[4].split(",")] for row in vcf_rows(vcf)[1:]]
    return {
        name: [
            {site[int(number)] for number in re.findall(r"\d", genotype)}
            for site, genotype in zip(sites, called, strict=True)
        ]
        for name, called in genotypes(vcf).items()
    }


def test_an_assembly_gets_a_hint_and_is_called_once_marked(clean):
    save([("b.fasta", as_text([(GENOME_B, None)], width=60))])
    assert "--assembly" in call("a.fq", "b.fasta")
    for arguments in (["a.fq"], ["a.fq", "b.fasta"]):
        assert "b.fasta (assembly)" in call(*arguments, "--assembly", "b.fasta")
        assert alleles(results()["variants.vcf"]) == alleles(clean["variants.vcf"])
        assert warning_codes() == []


@pytest.mark.parametrize("method", ["haplotypes", "bubbles"])
@pytest.mark.parametrize(("reads", "code"), [([], "empty_sample"), ([(GENOME_B[:99], "5" * 99)], "shallow_sample")])
def test_a_poor_sample_has_missing_genotypes_and_the_others_are_called(reads, code, method):
    call("a.fq", *save([("poor.fq", as_text(reads))]), "b.fq", "--method", method)
    called = genotypes(results()["variants.vcf"])
    assert called["poor"] == ["./."] * 4
    assert [set(site) for site in zip(called["a"], called["b"], strict=True)] == [{"0/0", "1/1"}] * 4
    assert code in warning_codes()


def test_warnings_are_shown_even_when_quiet():
    assert call("a.fq", "a.fq", "b.fq", "-q").startswith("Warning: The same reads were given 2 times")


def test_a_name_that_is_not_utf8_or_holds_terminal_codes():
    said = call("a.fq", *save([(os.fsdecode(b"\xe9t\x1b[2J.fq"), CLEAN[1][1])]))
    assert "\x1b" not in said
    assert report()["samples"][1]["name"] == "\ufffdt\x1b[2J"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("a.fq gone.fq", "gone.fq: there is no such file"),
        ("a.fq cut.gz", "cut.gz, record 400: the gzip data stops before its end"),
        ("short.fq", "the k-mer size, 31, is longer than every read"),
        ("a.fq b.fq -c 2,3,4", "min_count lists 3 values for 2 samples"),
        ("a.fq --samples a.fq", "a.fq: no row has the headers"),
        ("--fof loop", "loop: this file of files includes itself"),
    ],
)
def test_bad_input_ends_with_one_line_and_no_results(arguments, message):
    save([("cut.gz", gzip.compress(CLEAN[1][1])[:-8]), ("short.fq", b"@r\nACGT\n+\n!!!!\n"), ("loop", b"loop")])
    assert call(*arguments.split(), status=1).splitlines()[-1].startswith(f"Error: {message}")
    assert not Path("out/variants.vcf").exists()


@pytest.mark.parametrize("arguments", ["", "a.fq --max-memory 400", "a.fq --threads 0", "a.fq -R", "a.fq --out b.fq"])
def test_a_wrong_option_is_a_usage_error(arguments):
    assert "Usage:" in call(*arguments.split(), status=2)


def test_too_little_memory_and_an_unusable_folder():
    assert "memory" in call("a.fq", "--max-memory", "1M", status=3)
    assert "Not a directory" in call("a.fq", "--out", "b.fq/results", status=3)


def test_a_kept_graph_is_reused(clean):
    call("a.fq", "b.fq", "-g", "graph", "-D", "0")
    call("a.fq", "b.fq", "-g", "graph", "--scratch", "scratch")
    assert results() == clean
    assert any(stage["resumed"] for stage in report()["stages"])


def test_a_terminal_gets_a_bar_and_ctrl_c_stops_a_run_that_waits_on_a_pipe():
    screen, terminal = pty.openpty()
    environment = os.environ | {"TERM": "xterm"}
    # A shell's background jobs ignore the signal, and so would their children.
    command = ["env", "--default-signal=INT", *COMMAND, "-", "-o", "out"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=terminal, env=environment) as run:
        os.close(terminal)
        run.stdin.write(CLEAN[0][1] * 3)  # more than a pipe holds, so this returns once the run is reading
        shown = b""
        while b"Reading the files" not in shown:
            shown += os.read(screen, 4096)
        run.send_signal(signal.SIGINT)
        assert run.wait(60) == 130
    with suppress(OSError):  # how a terminal says that it has ended
        while more := os.read(screen, 4096):
            shown += more
    os.close(screen)
    assert "━".encode() in shown and b"Interrupted." in shown and b"Traceback" not in shown
