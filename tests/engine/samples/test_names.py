from pathlib import Path

import pytest

from bubblecall.engine import ReadFile, Sample
from bubblecall.engine.samples.grouping import group_delivery
from bubblecall.engine.samples.names import mate_pairs
from tests.engine.samples.items import named, uploads

GROUPINGS = {
    "lone files": {"a": "a.fastq.gz", "b.v2": "b.v2.FA", "c": "c.bam", "d": "d"},
    "mates": {"a": "a_R1.fq.gz a_R2.fq.gz", "SRR1": "SRR1_1.fastq SRR1_2.fastq", "c": "c.1.fq c.2.fq.zst"},
    "lanes": {
        "a_S1": "a_S1_L001_R1_001.fq a_S1_L001_R2_001.fq a_S1_L002_R1_001.fq a_S1_L002_R2_001.fq",
        "b": "b_L001.fq b_L002.fq",
    },
    "chunks": {"a": "a_R1_001.fq a_R2_001.fq a_R1_002.fq a_R2_002.fq"},
    "unpaired reads beside mates": {"SRR1": "SRR1.fq SRR1_1.fq SRR1_2.fq"},
    "trimmed": {"a.trimmed": "a_R1.trimmed.fq a_R2.trimmed.fq", "b": "b_R1_val_1.fq b_R2_val_2.fq", "c": "c_1P c_2P"},
    "numbered samples": {"plant_1": "plant_1.fq", "plant_2": "plant_2.fq", "plant_3": "plant_3.fq"},
    "numbered samples with mates": {"p_1": "p_1_1.fq p_1_2.fq", "p_2": "p_2_1.fq p_2_2.fq"},
    "replicates": {"a_R1": "a_R1.fq", "a_R2": "a_R2.fq", "a_R3": "a_R3.fq"},
    "replicates with mates": {"a_R1": "a_R1_1.fq a_R1_2.fq", "a_R2": "a_R2_R1.fq a_R2_R2.fq"},
    "a digit that marks nothing": {"seq1": "seq1.fa", "seq2": "seq2.fa", "x_1": "x_1.fq"},
    "one name in two folders": {"x_reads": "x/reads_R1.fq x/reads_R2.fq", "y_reads": "y/reads_R1.fq y/reads_R2.fq"},
    "named by folder": {"x": "x/R1.fq x/R2.fq", "y": "y/R1.fq y/R2.fq"},
    "reads and an assembly of one name": {"a": "a_R1.fq a_R2.fq", "a_2": "a.fasta", "a_3": "a.bam"},
    "lines that look like lanes": {"line_L101": "line_L101.fq", "line_L102": "line_L102.fq"},
}


def grouped(names):
    return group_delivery(named(uploads(*names))).samples


@pytest.mark.parametrize("case", GROUPINGS)
def test_grouping(case):
    names = [name for files in GROUPINGS[case].values() for name in reversed(files.split())]
    found = {sample.name: " ".join(file.name for file in sample.files) for sample in grouped(names)}
    assert list(found.items()) == list(GROUPINGS[case].items())


def test_uploads_of_one_name_are_separate_samples():
    names = ["a_R1.fq", "a_R2.fq", "a_R1.fq", "a_R2.fq", "a_2.fq"]
    samples = grouped(names)
    found = {sample.name: "".join(file.path.name for file in sample.files) for sample in samples}
    assert found == {"a": "01", "a_3": "23", "a_2": "4"}


def test_any_name_gives_a_sample():
    names = [".fq", " ", "x/_R1.fq", "=é |\"'.fq", "two\nlines.fq", "L001.fq"]
    groups = grouped(names)
    assert len({group.name for group in groups if group.name.strip()}) == len(names)


def test_mates_are_found_wherever_they_are_listed():
    names = ["a_L002_R2.fq", "a_L001_R1.fq", "single.fq", "a_L002_R1.fq", "a_L001_R2.fq", "a_L003_R1.fq"]
    assert mate_pairs(Sample(name="a", files=[ReadFile(path=Path(name)) for name in names])) == [(3, 0), (1, 4)]


def test_mates_within_a_sample_may_lie_in_different_folders():
    files = [ReadFile(path=Path(name)) for name in ["forward/a_R1.fq", "reverse/a_R2.fq"]]
    assert mate_pairs(Sample(name="a", files=files)) == [(0, 1)]
