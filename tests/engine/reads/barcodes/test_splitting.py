"""From a lane's files to each sample's stored reads, with the report, warnings and refusals."""

import gzip
import os
import random
import resource
import threading

import pytest

from bubblecall import engine
from bubblecall.engine.reads import preparation, stage
from bubblecall.engine.reads.barcodes import splitting
from tests.engine.reads.libraries import fastq
from tests.lanes import distant_barcodes, lane_samples, misread, molecule, split, stored, write_lane
from tests.simulate import genome, other_base, reverse_complement

SINGLE = ["ACGT", "CATGA", "GTCAGC", "TGACCTAA"]
DOUBLE = ["ACGT+TTAGC", "CATGA+TTAGC", "ACGT+GCCTAAG", "GTCAGC+AAGT"]


def lane_of(barcodes, mates=1, each=100, seed=1, **options):
    rng = random.Random(seed)
    owners = rng.sample(barcodes * each, len(barcodes) * each)
    return owners, [molecule(rng, owner, mates, **options) for owner in owners]


def cut(barcode, reads):
    return tuple(read[len(part) :] for read, part in zip(reads, [*barcode.split("+"), ""], strict=False))


def as_files(folder, owners, molecules, barcodes, **options):
    """The samples of the same reads, split beforehand."""
    samples = []
    for number, barcode in enumerate(barcodes):
        own = [cut(barcode, reads) for owner, reads in zip(owners, molecules, strict=True) if owner == barcode]
        paths = write_lane(folder, own, f"own{number}", **options)
        samples.append(engine.Sample(name=f"s{number}", files=[engine.ReadFile(path=path) for path in paths]))
    return samples


def figures(found):
    return [[file.model_dump(exclude={"name", "barcode"}) for file in files] for files in found.files]


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(stage, "BLOCK_BYTES", (3000, 3000))
    monkeypatch.setattr(splitting, "EXTENT_BYTES", 1500)
    monkeypatch.setattr(preparation, "HEAD_CODES", 8000)


@pytest.mark.parametrize("threads", [1, 4])
@pytest.mark.parametrize(
    ("barcodes", "mates", "interleaved"),
    [(SINGLE, 1, False), (SINGLE, 2, False), (DOUBLE, 2, False), (DOUBLE, 2, True), (["+ACGT", "+CATGA"], 2, False)],
)
def test_each_sample_is_as_if_it_had_come_in_files_of_its_own(
    tmp_path, small_blocks, barcodes, mates, interleaved, threads
):
    owners, molecules = lane_of(barcodes, mates, each=300)
    found = split(tmp_path, molecules, barcodes, interleaved, threads=threads)
    expected = stored(as_files(tmp_path, owners, molecules, barcodes, interleaved=interleaved), tmp_path)
    assert found.molecules == expected.molecules
    assert figures(found) == figures(expected)
    assert [files[0].barcode for files in found.files] == barcodes
    assert [each.reads for each in found.lanes[0].barcodes] == [300 * mates] * len(barcodes)
    assert found.notices == {}


def test_nothing_depends_on_threads_or_blocks(tmp_path, monkeypatch):
    rng = random.Random(2)
    molecules = [misread(rng, reads, 0.04) for reads in lane_of([*DOUBLE, "TTTTGG+AAGT"], 2, each=400)[1]]
    whole = split(tmp_path, molecules, DOUBLE, threads=1)
    monkeypatch.setattr(stage, "BLOCK_BYTES", (100, 100))  # less than a molecule
    monkeypatch.setattr(splitting, "EXTENT_BYTES", 700)
    assert split(tmp_path, molecules, DOUBLE, threads=5) == whole


def test_the_bubbles_method_gets_unpaired_reads_with_the_same_digests(tmp_path):
    owners, molecules = lane_of(DOUBLE, 2)
    found = split(tmp_path, molecules, DOUBLE, method="bubbles")
    expected = stored(as_files(tmp_path, owners, molecules, DOUBLE), tmp_path, method="bubbles")
    assert list(map(sorted, found.molecules)) == list(map(sorted, expected.molecules))
    assert figures(found) == figures(expected)


def test_a_mate_that_reads_through_into_the_barcode_loses_it(tmp_path):
    rng, barcodes = random.Random(3), ["ACGTAC", "TTGCAGGA"]
    inserts = [genome(rng, 66) + "TTTT" for _ in range(2)]
    molecules = [
        ((barcode + insert + "AGATCGGAAGAGC")[:80], reverse_complement(barcode + insert) + "AGATCGGAAGAGC")
        for barcode, insert in zip(barcodes, inserts, strict=True)
    ]
    assert split(tmp_path, molecules, barcodes).molecules == [[(each, reverse_complement(each))] for each in inserts]


def test_the_report_accounts_for_every_read(tmp_path):
    rng, barcodes = random.Random(4), ["ACGTAA+TTAGC", "ACGTCC+TTAGC", "GTCAGC+AAGT"]
    counts = dict(zip(barcodes, [100, 90, 80], strict=True))
    counts |= {"NCGTAA+TTAGC": 3, "GTCAGC+AAGA": 4, "ACGTAC+TTAGC": 5}  # corrected twice, and ambiguous
    counts |= {"GTCAGC+TTAGC": 7, "GTCAGN+TTAGC": 1, "TTTGGGAA+AAGT": 50}  # an unlisted pairing, and barcode
    found = split(tmp_path, [molecule(rng, each, 2) for each, count in counts.items() for _ in range(count)], barcodes)
    assert found.lanes[0].model_dump() == {
        "files": ["lane_R1.fq", "lane_R2.fq"],
        "reads": 680,
        "unassigned_reads": 116,
        "ambiguous_reads": 10,
        "after_barcodes": ["TGCAG", "CGG"],
        "barcodes": [
            {"barcode": barcode, "sample": f"s{number}", "reads": reads, "corrected_reads": corrected}
            for number, (barcode, reads, corrected) in enumerate(zip(barcodes, [206, 180, 168], [6, 0, 8], strict=True))
        ],
        "unknown_barcodes": [{"barcode": "TTTGGGAA+AAGT", "reads": 100}, {"barcode": "GTCAGC+TTAGC", "reads": 16}],
    }
    assert list(found.notices) == ["unknown_barcode"]
    assert "TTTGGGAA+AAGT (100 reads)" in found.notices["unknown_barcode"]


def test_a_sample_may_have_two_barcodes_in_a_lane_another_in_the_next_and_a_whole_file(tmp_path):
    lanes = [write_lane(tmp_path, lane_of(SINGLE[:3], 2, each)[1], f"lane{each}") for each in (30, 40)]
    whole = write_lane(tmp_path, lane_of(["GGGG"], 2, 7)[1], "whole")
    listed = {
        "a": [(lanes[0], SINGLE[0]), (whole, None), (lanes[0], SINGLE[1]), (lanes[1], SINGLE[2])],
        "b": [(lanes[0], SINGLE[2]), (lanes[1], SINGLE[0])],
    }
    samples = [
        engine.Sample(
            name=name, files=[{"path": path, "barcode": barcode} for paths, barcode in rows for path in paths]
        )
        for name, rows in listed.items()
    ]
    found = stored(samples, tmp_path)
    assert [[file.paired_reads for file in files[::2]] for files in found.files] == [[30, 7, 30, 40], [30, 40]]
    assert [lane.unassigned_reads for lane in found.lanes] == [0, 80]


def test_gzipped_pipes_of_mates_are_read_once(tmp_path):
    molecules = lane_of(DOUBLE, 2)[1]
    pipes, writers = [tmp_path / "pipe_R1", tmp_path / "pipe_R2"], []
    for pipe, path in zip(pipes, write_lane(tmp_path, molecules), strict=True):
        os.mkfifo(pipe)
        writers.append(threading.Thread(target=pipe.write_bytes, args=[gzip.compress(path.read_bytes())], daemon=True))
        writers[-1].start()
    assert stored(lane_samples(pipes, DOUBLE), tmp_path).molecules == split(tmp_path, molecules, DOUBLE).molecules


def test_a_thousand_samples_need_few_open_files(tmp_path):
    rng = random.Random(5)
    firsts, seconds = distant_barcodes(rng, 40, [6, 7, 8]), distant_barcodes(rng, 25, [6, 7])
    barcodes = [f"{first}+{second}" for first in firsts for second in seconds]
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (len(os.listdir("/dev/fd")) + 50, limits[1]))  # noqa: PTH208
    try:
        found = split(tmp_path, lane_of(barcodes, 2, each=3)[1], barcodes, method="bubbles", threads=2)
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)
    assert [len(each) for each in found.molecules] == [6] * 1000


def flipped(barcode, mates):
    return "+".join(reverse_complement(part) if mate in mates else part for mate, part in enumerate(barcode.split("+")))


LONG = ["ACGGTA+TTAGCC", "CATGAA+GCCTAAG", "GTCAGCC+AAGTCA"]


@pytest.mark.parametrize(
    ("barcodes", "advice"),
    [
        ([flipped(each, [0, 1]) for each in LONG], "if the barcodes were reverse-complemented"),
        ([flipped(each, [1]) for each in LONG], "if the second mates' barcodes were reverse-complemented"),
        (["+".join(each.split("+")[::-1]) for each in LONG], "with the mates swapped"),
        (["TTTTTT+CCCCCC", "AAAAAA+CCCCCC"], "not in index reads"),
    ],
)
def test_barcodes_that_fit_nothing_are_refused_with_the_likely_slip(tmp_path, barcodes, advice):
    molecules = lane_of(LONG, 2)[1]
    with pytest.raises(engine.InputError, match=rf"lane_R1.fq and lane_R2.fq: none of the 600 reads .*{advice}"):
        split(tmp_path, molecules, barcodes)
    found = split(tmp_path, [*molecules, molecule(random.Random(1), barcodes[0], 2)], barcodes)
    assert advice in found.notices["unassigned_reads"]


def test_warnings_name_the_samples_whose_barcodes_are_in_doubt(tmp_path):
    barcodes = distant_barcodes(rng := random.Random(6), 6, [8])
    mistyped = other_base(rng, barcodes[1][0]) + barcodes[1][1:]
    found = split(tmp_path, lane_of(barcodes[:5])[1], [barcodes[0], mistyped, *barcodes[2:]])
    assert sorted(found.notices) == ["often_corrected_barcode", "scarce_barcode"]
    assert f"s1 ({mistyped}: 100 reads)" in found.notices["often_corrected_barcode"]
    assert f"s5 ({barcodes[5]}: 0 reads)" in found.notices["scarce_barcode"]


def test_without_a_site_a_barcode_that_starts_another_is_never_guessed(tmp_path):
    barcodes = ["ACGT", "ACGTA", "GGCAT"]
    found = split(tmp_path, lane_of(barcodes, sites=("", ""))[1], barcodes)
    assert found.molecules[1] == []
    assert "one is the start of another" in found.notices["ambiguous_barcodes"]


def test_a_warning_about_a_lanes_file_is_given_for_the_lane(tmp_path):
    reads = [read for (read,) in lane_of(SINGLE)[1]]
    (tmp_path / "old.fq").write_bytes(fastq(range(len(reads)), reads, "^"))
    assert list(stored(lane_samples([tmp_path / "old.fq"], SINGLE), tmp_path).notices) == ["phred64"]


def test_an_empty_lane_gives_a_warning(tmp_path):
    (tmp_path / "empty.fq").write_bytes(b"")
    found = stored(lane_samples([tmp_path / "empty.fq"], DOUBLE), tmp_path)
    assert (found.molecules, list(found.notices)) == ([[]] * 4, ["empty_file"])


def test_second_barcodes_need_mates(tmp_path):
    with pytest.raises(engine.InputError, match=r"lane.fq: its barcodes, such as ACGT\+TTAGC, .* have no mates"):
        split(tmp_path, lane_of(SINGLE)[1], DOUBLE)


@pytest.mark.parametrize(("mate", "lost"), [(0, 250), (1, 250), (1, 399)])
def test_mates_out_of_step_are_refused(tmp_path, small_blocks, mate, lost):
    paths = write_lane(tmp_path, lane_of(SINGLE, 2)[1])
    lines = paths[mate].read_text().splitlines(keepends=True)
    paths[mate].write_text("".join(lines[: 4 * lost] + lines[4 * lost + 4 :]))
    with pytest.raises(engine.InputError, match=rf"lane_R1.fq and lane_R2.fq, record {lost + 1}: .* out of step"):
        stored(lane_samples(paths, SINGLE), tmp_path, threads=4)


def test_a_truncated_lane_is_refused(tmp_path, small_blocks):
    (path,) = write_lane(tmp_path, lane_of(SINGLE)[1])
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(engine.InputError, match=r"lane.fq, record 400"):
        stored(lane_samples([path], SINGLE), tmp_path, threads=4)


def test_a_read_that_is_stored_in_pieces_is_refused(tmp_path):
    with pytest.raises(engine.InputError, match="it has a sequence of 70,000 bases"):
        split(tmp_path, lane_of(SINGLE, each=1, length=70_000)[1], SINGLE)
