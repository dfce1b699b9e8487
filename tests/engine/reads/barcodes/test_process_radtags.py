"""Agreement, read for read, with Stacks' process_radtags. Every difference must be of a known kind."""

import random
import subprocess
from collections import Counter

import pytest

from tests import tools
from tests.lanes import SITES, distant_barcodes, lane_samples, misread, molecule, stored, write_lane

MOLECULES, ERROR_RATE, UNLISTED = 20_000, 0.01, 2
TAIL = 24  # a read's last bases, which tell it from all others
CHECKS = {"barcodes only": ["--disable-rad-check"], "cut sites too": ["--renz-1", "pstI"]}


def design(name, rng):
    """The barcodes, and how many mates a molecule has."""
    if name == "one length":
        return distant_barcodes(rng, 48, [6]), 1
    if name == "two bases apart":
        return distant_barcodes(rng, 48, [5], distance=2), 1
    if name.startswith("mixed lengths"):
        return distant_barcodes(rng, 48, [5, 6, 7, 8, 9]), 2 if name.endswith("pairs") else 1
    firsts, seconds = distant_barcodes(rng, 12, [5, 6, 7]), distant_barcodes(rng, 4, [6, 7])
    return [f"{first}+{second}" for first in firsts for second in seconds], 2


def by_stacks(folder, paths, barcodes, options):
    """For each molecule that it keeps, by its number: the sample's number, and the reads."""
    (out := folder / "stacks").mkdir()
    rows = ("\t".join([*barcode.split("+"), f"s{number}"]) + "\n" for number, barcode in enumerate(barcodes))
    (folder / "barcodes.tsv").write_text("".join(rows))
    command = [tools.program("stacks"), "process_radtags", "-i", "fastq", "-b", folder / "barcodes.tsv", "-o", out]
    command += ["-1", paths[0], "-2", paths[1]] if paths[1:] else ["-f", paths[0]]
    command += ["--rescue", "--inline-inline" if "+" in barcodes[0] else "--inline-null", *options]
    subprocess.run(command, check=True, capture_output=True)
    found = {}
    for sample in range(len(barcodes)):
        names = [f"s{sample}.1.fq", f"s{sample}.2.fq"] if paths[1:] else [f"s{sample}.fq"]
        files = [(out / name).read_text().splitlines() for name in names]
        for title, *reads in zip(files[0][::4], *(lines[1::4] for lines in files), strict=True):
            found[int(title.removeprefix("@m").partition("/")[0])] = sample, reads
    return found


def by_bubblecall(folder, paths, barcodes, molecules):
    """Likewise. The bubbles method trims nothing, and stores mates one after the other."""
    numbers, found = {reads[0][-TAIL:]: number for number, reads in enumerate(molecules)}, {}
    for sample, reads in enumerate(stored(lane_samples(paths, barcodes), folder, "bubbles").molecules):
        for at in range(0, len(reads), len(paths)):
            found[numbers[reads[at][0][-TAIL:]]] = sample, [read for (read,) in reads[at : at + len(paths)]]
    return found


def errors(read, expected):
    return sum(map(str.__ne__, read, expected))


def explanation(reads, barcode, listed, we_keep):
    """Why only one of the two keeps this molecule, or None."""
    for mate, (read, part) in enumerate(zip(reads, barcode.split("+"), strict=False)):
        distances = sorted(errors(read, other) for other in {each.split("+")[mate] for each in listed})
        wrong, site_wrong = errors(read, part), errors(read[len(part) :], SITES[mate])
        if we_keep and site_wrong > 1:
            return "only Stacks asks a faultless barcode for a cut site"
        if not we_keep and distances[:2] == [1, 1]:
            return "only Stacks chooses between two barcodes that are equally near"
        if not we_keep and wrong + site_wrong > 1:
            return "only Stacks keeps some with two errors in the barcode and the cut site"
    return None


@pytest.mark.parametrize("check", CHECKS)
@pytest.mark.parametrize(
    ("name", "least_agreement"),
    [
        *((name, 0.998) for name in ("one length", "mixed lengths", "mixed lengths in pairs", "both mates")),
        ("two bases apart", 0.98),
    ],
)
def test_agreement(tmp_path, name, least_agreement, check):
    rng = random.Random(7)
    barcodes, mates = design(name, rng)
    listed, owners = barcodes[:-UNLISTED], rng.choices(range(len(barcodes)), k=MOLECULES)
    molecules = [misread(rng, molecule(rng, barcodes[owner], mates), ERROR_RATE) for owner in owners]
    paths = write_lane(tmp_path, molecules)
    theirs, ours = by_stacks(tmp_path, paths, listed, CHECKS[check]), by_bubblecall(tmp_path, paths, listed, molecules)
    for number in ours.keys() & theirs.keys():
        (our_sample, our_reads), (their_sample, their_reads) = ours[number], theirs[number]
        assert our_sample == their_sample
        # Stacks repairs cut sites, and cuts all reads to the length that the longest barcode leaves.
        for our, their, site in zip(our_reads, their_reads, SITES, strict=False):
            assert our[len(site) :].startswith(their[len(site) :])
    differences = Counter(
        explanation(molecules[number], barcodes[owners[number]], listed, number in ours)
        for number in ours.keys() ^ theirs.keys()
    )
    misplaced = [sum(owners[number] != sample for number, (sample, _) in each.items()) for each in (ours, theirs)]
    print(f"{name}, {check}: {dict(differences)}; in a wrong sample, here and in Stacks: {misplaced}")
    assert None not in differences
    assert differences.total() <= (1 - least_agreement) * MOLECULES
    assert len(ours) > 0.9 * MOLECULES
    assert misplaced[0] <= misplaced[1]
