import gzip
import random
import shutil
from dataclasses import replace

import pytest

from benchmarks.bench import Bench
from benchmarks.datasets.library import Library
from benchmarks.datasets.studies import Study, build_study
from benchmarks.datasets.supplied import supplied_set
from benchmarks.datasets.truth import read_truth
from benchmarks.scoreboard.board import Board
from benchmarks.scoreboard.entries import ENTRIES, Entry
from benchmarks.scoreboard.floors import keeps_up_with_mapping, least_f1
from benchmarks.scoring.tally import Counts, Tally
from tests.simulate import genome
from tests.tools import program

FLOORS = {entry.title: entry.floor for entry in ENTRIES}
GENOME = genome(random.Random(1), 8000)


@pytest.mark.parametrize(
    ("name", "ours", "met"),
    [
        ("novaseq2", Tally(Counts(99, 1, 1), Counts(94, 6, 6)), True),
        ("novaseq2", Tally(Counts(99, 1, 2), Counts(94, 6, 6)), False),
        ("novaseq2", Tally(Counts(99, 1, 1), Counts(94, 7, 6)), False),
        ("human2", Tally(Counts(992, 8, 8), Counts(987, 13, 13)), True),
        ("human2", Tally(Counts(992, 8, 9), Counts(987, 13, 13)), False),
        ("human2", Tally(Counts(992, 8, 8), Counts(987, 14, 13)), False),
        ("diverse4", Tally(Counts(99, 1, 1), Counts(92, 8, 8), genotypes=Counts(993, 7, 500)), True),
        ("diverse4", Tally(Counts(99, 2, 0), Counts(92, 8, 8), genotypes=Counts(993, 7)), False),
        ("diverse4", Tally(Counts(99, 1, 1), Counts(92, 8, 8), genotypes=Counts(992, 8)), False),
        ("ddrad24", Tally(Counts(98, 2, 7), Counts(85, 15, 15)), True),
        ("ddrad24", Tally(Counts(97, 2, 0), Counts(85, 15, 15)), False),
        ("gbs24", Tally(Counts(98, 2, 12), Counts(78, 22, 22)), True),
        ("gbs24", Tally(Counts(98, 2, 12), Counts(78, 22, 23)), False),
        ("hg002-illumina", Tally(Counts(77, 1, 2), Counts(8, 0, 1)), True),
        ("hg002-illumina", Tally(Counts(77, 1, 2), Counts(8, 1, 1)), False),
        ("hg002-illumina", Tally(Counts(76, 0, 3), Counts(9)), False),
        ("hg002-illumina", Tally(Counts(79), Counts(7, 0, 2)), False),
        ("sars2-controls", Tally(Counts(3), Counts(1)), True),
        ("sars2-controls", Tally(Counts(3), Counts(missed=1)), False),
        ("sars2-controls", Tally(Counts(3, 1), Counts(1)), False),
        ("sars2-controls", Tally(Counts(3), Counts(1), off_genome=1), False),
        ("sars2-untrimmed", Tally(unjudged=3), True),
        ("sars2-untrimmed", Tally(off_genome=1), False),
        ("twins", Tally(), True),
        ("twins", Tally(indels=Counts(false=1)), False),
    ],
)
def test_floors(name, ours, met):
    assert FLOORS[name](ours, None).met == met


def test_without_mapping_an_outbreak_is_judged_against_all_that_was_planted():
    ours, mapping = Tally(Counts(27, 0, 2)), Tally(Counts(28, 0, 1))
    assert keeps_up_with_mapping(ours, mapping) == (
        "no false SNP, at most one fewer true than the 28 that mapping finds",
        True,
    )
    assert keeps_up_with_mapping(ours, None) == ("no false SNP, at most one fewer true than the 29 planted", False)
    assert not keeps_up_with_mapping(Tally(Counts(26, 0, 3)), mapping).met
    assert not keeps_up_with_mapping(Tally(Counts(29, 1)), mapping).met


@pytest.fixture
def bench(tmp_path):
    """Holds one small study twice: as a built set, and as a user would supply it."""
    for name in ("bwa", "bcftools", "time"):
        program(name)
    built, real = tmp_path / "small", tmp_path / "real" / "supplied"
    built.mkdir()
    study = Study(lambda: GENOME, 0, len(GENOME), 2, 1, 0.002, None, Library(foreign=0), lambda: GENOME)
    (built / "fof.txt").write_text("".join(f"{sample}\n" for sample in build_study(study, built, 1)))
    shutil.copytree(built, real)
    records = "".join(
        f"reference\t{v.position + 1}\t.\t{v.ref}\t{v.alt}\t.\t.\t.\tGT\t{v.dosages[0] // 2}\t{v.dosages[1] // 2}\n"
        for v in read_truth(built)
    )
    (real / "truth.vcf.gz").write_bytes(gzip.compress(records.encode()))
    (real / "ref.fa.gz").write_bytes(gzip.compress((built / "reference.fa").read_bytes()))
    return Bench(tmp_path, tmp_path / "work")


BUILT, SUPPLIED = Entry("small", least_f1(90), 1), Entry("supplied", least_f1(90), 1, supplied=True)


def rows(capsys, caller):
    lines = [line.split(" | ") for line in capsys.readouterr().out.splitlines() if line.startswith("|")]
    return [cells[2:] for cells in lines if cells[1] == caller]


def test_a_miss_fails_the_board_and_our_run_is_never_kept(bench, capsys):
    board = Board(bench, bench.data / "real", [], 1)
    assert board.print([BUILT, SUPPLIED])
    built, supplied = rows(capsys, "Bubblecall")
    assert built[:4] == supplied[:4]
    assert built[-1] == "met |"
    (bench.data / "small" / "S02.fof").write_text(
        (bench.data / "small" / "S01.fof").read_text().replace("small", "real/supplied")
    )
    assert not board.print([BUILT])
    assert rows(capsys, "Bubblecall")[0][1::8] == ["0.00", "**MISSED** |"]


def test_a_set_needs_no_floor_and_a_missing_simulator_is_skipped_aloud(bench, capsys, monkeypatch):
    monkeypatch.setenv("RADINITIO", str(bench.data / "absent"))
    assert Board(bench, None, [], 1).print([Entry("small", ploidy=1), Entry("radinitio-ddrad")])
    small, simulated = rows(capsys, "Bubblecall")
    assert small[-2] == "none"
    assert "pip install radinitio" in simulated[-1]


def test_real_sets_are_skipped_aloud_and_a_wrong_folder_is_refused(bench, capsys):
    assert Board(bench, None, [], 1).print([SUPPLIED])
    assert "were skipped, so their floors are unchecked: `supplied`" in capsys.readouterr().out
    (bench.data / "real" / "supplied" / "truth.vcf.gz").unlink()
    with pytest.raises(FileNotFoundError, match=r"supplied has no truth\.vcf\.gz"):
        supplied_set(bench.data / "real" / "supplied", needs_truth=True)
    with pytest.raises(FileNotFoundError, match="has no reads"):
        Board(bench, bench.data, [], 1).print([SUPPLIED])


@pytest.mark.parametrize(("rival", "entry"), [("mapping", BUILT), ("assembly", SUPPLIED)])
def test_a_rivals_run_is_kept_until_its_job_changes(bench, capsys, rival, entry):
    for name in ("fastp", "megahit", "samtools"):
        program(name)

    def row(entry, rivals):
        Board(bench, bench.data / "real", rivals, 1).print([entry])
        return rows(capsys, rival)[0]

    first = row(entry, [rival])
    assert float(first[1]) > 90
    assert row(entry, []) == first
    assert row(replace(entry, ploidy=2), [])[0] == "not run"
    for path in bench.data.rglob("S01_R1.fq.gz"):
        path.write_bytes(gzip.compress(gzip.decompress(path.read_bytes()).replace(b"SIM", b"NEW")))
    assert row(entry, [])[0] == "not run"
