"""Seeded lanes with inline barcodes, and the reads that the engine makes of them."""

import random
import re
from dataclasses import dataclass

import numpy as np

from bubblecall import engine
from bubblecall.engine.pipeline.mate_files import mate_files
from bubblecall.engine.reads.barcodes.reporting import lane_notices, lane_reports
from bubblecall.engine.reads.first_reads import letters_of
from bubblecall.engine.reads.stage import store_reads, stored_reads
from bubblecall.engine.runtime.run import Run
from bubblecall.engine.runtime.stored_reads import BlockQueue, buffer_size
from tests import simulate
from tests.engine.reads.libraries import TRUSEQ, fastq, sequenced, write_mates

SITES = ("TGCAG", "CGG")  # what PstI and MspI leave


def distant_barcodes(rng, count, lengths, distance=3):
    """Any two differ in so many bases, within the shorter."""
    found = []
    while len(found) < count:
        new = simulate.genome(rng, rng.choice(lengths))
        if all(sum(a != b for a, b in zip(new, other, strict=False)) >= distance for other in found):
            found.append(new)
    return found


def molecule(rng, barcode, mates=1, sites=SITES, length=60):
    parts = [*barcode.split("+"), ""]
    return tuple((parts[mate] + sites[mate] + simulate.genome(rng, length))[:length] for mate in range(mates))


def misread(rng, reads, rate):
    """One error in five is an N."""
    return tuple(
        "".join(
            base if rng.random() >= rate else "N" if rng.random() < 0.2 else simulate.other_base(rng, base)
            for base in read
        )
        for read in reads
    )


def write_lane(folder, molecules, stem="lane", interleaved=False):
    if len(molecules[0]) == 2 and not interleaved:
        return write_mates(folder, molecules, stem)
    names = [f"m{number}/{mate + 1}" for number, reads in enumerate(molecules) for mate in range(len(reads))]
    (folder / f"{stem}.fq").write_bytes(fastq(names, [read for reads in molecules for read in reads]))
    return [folder / f"{stem}.fq"]


def lane_samples(paths, barcodes):
    return [
        engine.Sample(name=f"s{number}", files=[engine.ReadFile(path=path, barcode=barcode) for path in paths])
        for number, barcode in enumerate(barcodes)
    ]


@dataclass
class Split:
    molecules: list  # for each sample, tuples of one read's letters or two
    files: list  # for each sample, its reports
    lanes: list
    notices: dict


def stored(samples, out_dir, method="haplotypes", **resources):
    """After the reads stage."""
    request = engine.CallRequest(samples=samples, parameters={"method": method}, out_dir=out_dir, **resources)
    run = Run(request, None, mate_files)
    try:
        with run.monitor.stage("reads") as stage:
            store_reads(run, run.inputs, stage)
        files = [stored_reads(run, each) for each in run.read_sets]
        notices = {notice.code: notice.message for notice in lane_notices(run)}
        reports = [[file.report for file in each] for each in files]
        return Split([_molecules(run, each) for each in files], reports, lane_reports(run), notices)
    finally:
        run.scratch.clear()
        run.close()


def _molecules(run, files):
    buffer = np.empty(buffer_size(files), np.uint8)
    codes = b"".join(buffer[:size].tobytes() for size in BlockQueue(files, run.disk, lambda _: None).read_into(buffer))
    assert len(re.findall(b"[\xfe\xff]", codes)) == sum(file.report.reads for file in files)
    return [tuple(letters_of(read).decode() for read in each.split(b"\xfe")) for each in codes.split(b"\xff")[:-1]]


def split(folder, molecules, barcodes, interleaved=False, **options):
    return stored(lane_samples(write_lane(folder, molecules, interleaved=interleaved), barcodes), folder, **options)


STUDY_BARCODES = {"wild": "ACGTA+GATC", "mutant": "TTGCACG+CTAGGA", "<b>hybrid": "GGATCC+GATC"}
STUDY_SNPS = 3


def write_study(folder):
    """A lane of three samples, some of whose inserts are shorter than a read; and the same reads split beforehand.

    Returns the sheet of each.
    """
    rng = random.Random(5)
    wild = simulate.genome(rng, 2000)
    mutant = simulate.with_variants(
        wild, [(at, wild[at], simulate.other_base(rng, wild[at])) for at in (600, 1000, 1400)]
    )
    lane, lane_rows, own_rows = [], [], []
    for name, haplotypes in zip(STUDY_BARCODES, ([wild], [mutant], [wild, mutant]), strict=True):
        first, second = STUDY_BARCODES[name].split("+")
        for _ in range(500):
            size = rng.randint(60, 300)
            start = rng.randrange(len(wild) - size)
            insert = rng.choice(haplotypes)[start : start + size]
            insert = simulate.reverse_complement(insert) if rng.random() < 0.5 else insert
            lane.append((name, sequenced(first + insert + simulate.reverse_complement(second), TRUSEQ)))
    rng.shuffle(lane)
    for number, (name, barcode) in enumerate(STUDY_BARCODES.items()):
        cuts = [len(part) for part in barcode.split("+")]
        own = [(reads[0][cuts[0] :], reads[1][cuts[1] :]) for owner, reads in lane if owner == name]
        own_rows.append(f"{name},{' '.join(path.name for path in write_mates(folder, own, f'own{number}'))}")
        lane_rows.append(f"{name},lane_R1.fq,lane_R2.fq,{barcode}")
    strangers = [molecule(rng, "CCCAAT+GATC", 2, ("", ""), 100) for _ in range(200)]
    write_mates(folder, [reads for _, reads in lane] + strangers, "lane")
    (folder / "lane.csv").write_text("\n".join(["sample,fastq_1,fastq_2,barcode", *lane_rows]))
    (folder / "own.csv").write_text("\n".join(["sample,files", *own_rows]))
    return folder / "lane.csv", folder / "own.csv"
