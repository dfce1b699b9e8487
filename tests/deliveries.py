"""Deliveries as sequencers, archives and trimming programs lay them out, with the samples that each must give.

A layout is a list of lines: a sample's name, or `-` for files that are set aside, and then its files. After a file's
path come its reads: the library that they are of, their mate, and any changes.
"""

import gzip
import random
import zlib

from tests import simulate

READS = 40


def read_name(style, library, lane, number, mate, index):
    spot = f"{zlib.crc32(library.encode()) % 30000}:{1000 + 7 * number}"
    return {
        "illumina": f"A01:7:HXXDSX7:{lane}:1101:{spot} {mate}:N:0:{index}",
        "mgi": f"V350012345L{lane}C001R001{zlib.crc32(library.encode()) % 1000:03}{number:04}/{mate}",
        "sra": f"SRR{zlib.crc32(library.encode())}.{number + 1} {number + 1} length=100",
        "stacks": f"{lane}_1101_{spot.replace(':', '_')}/{mate}",
        "nanopore": f"{zlib.crc32(library.encode()):08x}-0000-4000-8000-{number:012} barcode={index}",
        "simulated": f"r{number}",
        "made-up": f"{library}.{number}",
    }[style]


def fastq(style, reads):
    """`reads` is such as a/2,lane=3,length=8."""
    first, *changes = reads.split(",")
    (library, _, mate), given = first.partition("/"), dict(change.split("=") for change in changes)
    lane, length = given.get("lane", "1"), int(given.get("length", 100))
    index = given.get("index") or simulate.genome(random.Random(library.partition("~")[0]), 8)
    rng = random.Random(f"{library} {mate} {lane}")
    text = ""
    for number in range(READS):
        bases, name = simulate.genome(rng, 100)[:length], read_name(style, library, lane, number, mate or 1, index)
        text += f"@{name}\n{bases}\n+\n{'F' * length}\n"
    return text.encode()


LAYOUTS = {
    "bcl2fastq": (
        "illumina",
        "a_S1 a_S1_L001_R1_001.fastq.gz:a/1 a_S1_L001_R2_001.fastq.gz:a/2"
        " a_S1_L002_R1_001.fastq.gz:a/1,lane=2 a_S1_L002_R2_001.fastq.gz:a/2,lane=2",
        "b_S2 b_S2_L001_R1_001.fastq.gz:b/1 b_S2_L001_R3_001.fastq.gz:b/3",
        "- a_S1_L001_I1_001.fastq.gz:a/1,length=8 b_S2_L001_R2_001.fastq.gz:b/2,length=12",
        "- Undetermined_S0_L001_R1_001.fastq.gz:u/1 Undetermined_S0_L001_R2_001.fastq.gz:u/2",
    ),
    "BaseSpace": (
        "illumina",
        "a_S1 a_L001-ds.0a1b2c3d4e5f/a_S1_L001_R1_001.fastq.gz:a/1"
        " a_L002-ds.9f8e7d6c5b4a/a_S1_L002_R1_001.fastq.gz:a/1,lane=2",
        "b_S2 b_L001_ds.1a1b2c3d4e5f/b_S2_L001_R1_001.fastq.gz:b/1"
        " b_L002_ds.8f8e7d6c5b4a/b_S2_L002_R1_001.fastq.gz:b/1,lane=2",
    ),
    "MGI": (
        "mgi",
        "V350012345_57 L01/V350012345_L01_57_1.fq.gz:a/1 L01/V350012345_L01_57_2.fq.gz:a/2"
        " L02/V350012345_L02_57_1.fq.gz:a/1,lane=2 L02/V350012345_L02_57_2.fq.gz:a/2,lane=2",
        "V350012345_58 L01/V350012345_L01_58_1.fq.gz:b/1 L01/V350012345_L01_58_2.fq.gz:b/2",
        "- L01/V350012345_L01_undecoded_1.fq.gz:u/1",
    ),
    "Novogene, raw and clean": (
        "illumina",
        "A Rawdata/A/A_EKDN220012345-1A_HXXDSX7_L1_1.fq.gz:a/1 Rawdata/A/A_EKDN220012345-1A_HXXDSX7_L1_2.fq.gz:a/2"
        " Rawdata/A/A_EKDN220012345-1A_22FGHKLT3_L4_1.fq.gz:a/1,lane=4"
        " Rawdata/A/A_EKDN220012345-1A_22FGHKLT3_L4_2.fq.gz:a/2,lane=4",
        "- Cleandata/A/A_1.clean.fq.gz:a/1,length=90 Cleandata/A/A_2.clean.fq.gz:a/2,length=90",
    ),
    "SRA": (
        "sra",
        "SRR1 SRR1_1.fastq:a/1 SRR1_2.fastq:a/2",
        "SRR2 SRR2_2.fastq:b/2 SRR2_3.fastq:b/3",
        "- SRR2_1.fastq:b/1,length=8",
        "ERR3 ERR3.fastq.gz:c",
    ),
    "Nanopore": (
        "nanopore",
        "barcode01 "
        + " ".join(
            f"fastq_pass/barcode01/FAX1_pass_barcode01_0a1b2c3d_4e5f6a7b_{n}.fastq.gz:a~{n},index=barcode01"
            for n in (0, 1, 2, 10)
        ),
        "barcode02 "
        + " ".join(
            f"fastq_pass/barcode02/FAX1_pass_barcode02_0a1b2c3d_4e5f6a7b_{n}.fastq.gz:b~{n},index=barcode02"
            for n in (1, 2)
        ),
        "- fastq_pass/unclassified/FAX1_pass_unclassified_0a1b2c3d_4e5f6a7b_0.fastq.gz:u",
        "- fastq_fail/barcode01/FAX1_fail_barcode01_0a1b2c3d_4e5f6a7b_0.fastq.gz:f,index=barcode01",
    ),
    "fastp": ("illumina", "a.fastp a.merged.fq:a~m/1 a_1.fastp.fq:a/1 a_2.fastp.fq:a/2", "- a.fail.fq:a~f/1"),
    "Trimmomatic": (
        "illumina",
        "a a_1U.fq:a~1/1 a_2U.fq:a~2/2 a_1P.fq:a/1 a_2P.fq:a/2",
        "b b_forward_unpaired.fq:b~1/1 b_reverse_unpaired.fq:b~2/2 b_forward_paired.fq:b/1 b_reverse_paired.fq:b/2",
        "c c_R1_unpaired.fq:c~1/1 c_R1_paired.fq:c/1 c_R2_paired.fq:c/2",
        "d.trim d_1un.trim.fq:d~1/1 d_2un.trim.fq:d~2/2 d_1.trim.fq:d/1 d_2.trim.fq:d/2",
    ),
    "Trim Galore": (
        "illumina",
        "a a_R1_unpaired_1.fq.gz:a~1/1 a_R1_val_1.fq.gz:a/1 a_R2_val_2.fq.gz:a/2",
        "b b_1_val_1.fq.gz:b/1 b_2_val_2.fq.gz:b/2",
        "c_trimmed c_trimmed.fq.gz:c/1",
    ),
    "Stacks": (
        "stacks",
        "fish_1 fish_1.rem.1.fq.gz:a~1/1 fish_1.rem.2.fq.gz:a~2/2 fish_1.1.fq.gz:a/1 fish_1.2.fq.gz:a/2",
        "fish_2 fish_2.1.fq.gz:b/1 fish_2.2.fq.gz:b/2",
    ),
    "dDocent, after its trimming": (
        "illumina",
        "Pop_01 Pop_01.F.fq.gz:a/1 Pop_01.R.fq.gz:a/2",
        "- Pop_01.R1.fq.gz:a/1,length=90 Pop_01.R2.fq.gz:a/2,length=90",
    ),
    "lines, not lanes": (
        "illumina",
        "maize_L001 maize_L001.fq:a/1",
        "maize_L002 maize_L002.fq:b/1",
        "larva_L1 larva_L1.fq:c/1",
        "larva_L2 larva_L2.fq:d/1",
        "wheat wheat_L1.fq:e/1 wheat_L2.fq:e/1,lane=2",
    ),
    "lines beyond any lane": ("simulated", "maize_L010 maize_L010.fq:a", "maize_L011 maize_L011.fq:b"),
    "numbers and letters, not mates": (
        "illumina",
        "north_1 north_1.fq:a/1",
        "north_2 north_2.fq:b/1",
        "leaf_R1 leaf_R1.fq:c/1",
        "leaf_R2 leaf_R2.fq:d/1",
        "fish_F fish_F.fq:e/1",
        "fish_R fish_R.fq:f/1",
    ),
    "made-up names that differ": ("made-up", "north_1 north_1.fq:a", "north_2 north_2.fq:b"),
    "made-up names that agree": (
        "made-up",
        "a-1 a-1.fq:a/1",
        "a-2 a-2.fq:a/2",
        "b b_R1.fq:b/1 b_R3.fq:b/3",
        "- b_R2.fq:b/2,length=10",
    ),
    "lanes and chunks with unknown ids": (
        "made-up",
        "A A_FKDL1234567-1a_9ABCDEFG2_L1.fq:a A_FKDL1234567-1a_9ABCDEFG3_L2.fq:b",
        "barcode01 X_pass_barcode01_run_1.fq:c X_pass_barcode01_run_2.fq:d",
    ),
    "a simulator's names": (
        "simulated",
        *(f"plant_{n} plant_{n}.fq:p{n}" for n in (1, 2, 3)),
        "x x.fq:x",
        "y y.fq:y",
        "z z_1.fq:z/1 z_2.fq:z/2",
    ),
    "mates that only the reads show": (
        "illumina",
        "a left/a.fq:a/1 right/a.fq:a/2",
        "b b-one.fq:b/1 b-two.fq:b/2",
        "- b-molecules.fq:b/3,length=12",
    ),
    "one name in two runs": (
        "illumina",
        "run1_a_S1 run1/a_S1_L001_R1_001.fq:a/1",
        "run2_a_S1 run2/a_S1_L002_R1_001.fq:a/1,lane=2",
    ),
}
KEPT_APART = {
    "lines, not lanes",
    "lines beyond any lane",
    "numbers and letters, not mates",
    "made-up names that differ",
    "made-up names that agree",
    "one name in two runs",
}


def write_layout(folder, name):
    """The files of each sample, and those that are set aside, as paths in the folder."""
    style, *lines = LAYOUTS[name]
    expected = {"-": []}
    for sample, *files in map(str.split, lines):
        for path, _, reads in (file.partition(":") for file in files):
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            text = fastq(style, reads)
            (folder / path).write_bytes(gzip.compress(text, mtime=0) if path.endswith(".gz") else text)
            expected.setdefault(sample, []).append(path)
    return expected, expected.pop("-")
