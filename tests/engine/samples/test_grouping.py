"""Which files make which sample, by their names and their reads."""

import bz2
import random
import shutil
from pathlib import Path

import pytest

from bubblecall.engine import InputError, ReadFile
from bubblecall.engine.pipeline.mate_files import mate_files
from bubblecall.engine.samples.delivery import local_items
from bubblecall.engine.samples.grouping import group_delivery
from bubblecall.engine.samples.origins import Origin
from tests.deliveries import KEPT_APART, LAYOUTS, fastq, write_layout


def grouping_of(*paths):
    return group_delivery([item for path in paths for item in local_items(ReadFile(path=path))])


def labels(grouping):
    return {sample.name: [file.label for file in sample.files] for sample in grouping.samples}


def messages(grouping, code):
    return " ".join(warning.message for warning in grouping.warnings if warning.code == code)


@pytest.mark.parametrize("form", ["folder", "files", "tar", "gztar", "zip"])
@pytest.mark.parametrize("name", LAYOUTS)
def test_each_layout_gives_its_samples_however_it_comes(tmp_path, name, form):
    expected, set_aside = write_layout(folder := tmp_path / "run", name)
    if form == "files":
        random.Random(1).shuffle(paths := sorted(folder.rglob("*.f*q*")))
        found = grouping_of(*paths)
        files = {each.name: [str(file.path.relative_to(folder)) for file in each.files] for each in found.samples}
    else:
        found = grouping_of(folder if form == "folder" else Path(shutil.make_archive(folder, form, folder)))
        files = labels(found)
    assert {sample: sorted(own) for sample, own in files.items()} == {
        each: sorted(own) for each, own in expected.items()
    }
    assert all(path.rpartition("/")[2] in messages(found, "files_set_aside") for path in set_aside)
    assert {warning.code for warning in found.warnings} - {"files_set_aside"} == (
        {"files_kept_apart"} if name in KEPT_APART else set()
    )


@pytest.mark.parametrize("name", LAYOUTS)
def test_the_engine_pairs_the_files_that_are_mates_and_no_others(tmp_path, name):
    write_layout(tmp_path, name)
    reads = dict(file.split(":") for line in LAYOUTS[name][1:] for file in line.split()[1:])
    for sample in grouping_of(tmp_path).samples:
        molecules = [
            (own.split("/")[0], own.partition("lane")[2]) for own in (reads[file.label] for file in sample.files)
        ]
        expected = [(one, other) for other, each in enumerate(molecules) if (one := molecules.index(each)) != other]
        assert sorted(mate_files(sample)) == expected


def test_each_reason_for_keeping_files_apart_is_given(tmp_path):
    for name in KEPT_APART:
        write_layout(tmp_path / name, name)
    said = messages(grouping_of(tmp_path), "files_kept_apart")
    for reason in (
        "different indexes",
        "no flow cell has such numbers",
        "their reads are not",
        "share a name and an index",
    ):
        assert reason in said


def test_a_folders_other_files_are_listed_and_never_become_samples(tmp_path):
    for name in ("a.fq", ".hidden.fq", "__MACOSX/._a.fq", "out/table/x.fq", "elsewhere/b.fq"):
        (tmp_path / "run" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "run" / name).write_bytes(fastq("illumina", name[:3].replace("/", "")))
    (folder := tmp_path / "run").joinpath("out/table/header.json").touch()
    (folder / "report.html").write_text("<html>")
    (folder / "adapters.fa").write_text(">a\nACGT\n")
    (folder / "elsewhere/loop").symlink_to(folder)
    (folder / "z.fq").symlink_to(folder / "a.fq")
    found = grouping_of(folder)
    assert labels(found) == {"a": ["a.fq"], "b": ["elsewhere/b.fq"]}
    assert "not reads: report.html" in (said := messages(found, "files_set_aside")) and "adapters.fa" in said
    (folder / "out/table/x.fq").unlink()
    with pytest.raises(InputError, match=r"none of the files holds reads.*header\.json"):
        grouping_of(folder / "out/table")


def test_a_broken_file_in_a_folder_stays_for_the_run_to_refuse(tmp_path):
    (tmp_path / "a.fq.gz").write_text("<html>Sign in</html>")
    (tmp_path / "b.fq.gz").symlink_to(tmp_path / "gone")
    assert list(labels(grouping_of(tmp_path))) == ["a", "b"]


def test_reads_are_seen_behind_a_large_block_of_bzip2(tmp_path):
    for name in ("north_1", "north_2"):
        more = b"".join(fastq("illumina", f"{name}~{n}/1") for n in range(60))
        (tmp_path / f"{name}.fq.bz2").write_bytes(bz2.compress(more))
    assert min(path.stat().st_size for path in tmp_path.iterdir()) > 40_000
    assert list(labels(grouping_of(tmp_path))) == ["north_1", "north_2"]


def test_mates_that_were_filtered_each_by_itself_stay_together(tmp_path):
    (tmp_path / "a_1.fq").write_bytes(fastq("sra", "a/1"))
    (tmp_path / "a_2.fq").write_bytes(fastq("sra", "a/2").split(b"\n", 12)[-1])
    (tmp_path / "b_R1.fq").write_bytes(fastq("illumina", "b~1/1"))
    (tmp_path / "b_R2.fq").write_bytes(fastq("illumina", "b~2/2"))
    assert list(labels(grouping_of(tmp_path))) == ["a", "b"]


@pytest.mark.parametrize(
    ("one", "other", "same"),
    [
        ("ACGTACGT", "ACGTACGA", True),
        ("ACGTACGT+TTAGGCAT", "NCGTACGTAT+TTAGGCATGC", True),
        ("ACGTACGT+TTAGGCAT", "ACGTACGT+GGCATTAC", False),
        ("1", "2", False),
        ("1", "ACGTACGT", None),
        ("", "ACGTACGT", None),
    ],
)
def test_indexes_may_differ_by_an_error_or_in_length(one, other, same):
    assert Origin(index=one).same_index(Origin(index=other)) is same
