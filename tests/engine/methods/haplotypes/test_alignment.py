import random

import numba
import numpy as np
import pytest

from bubblecall.engine.lowlevel.bases import MATE_END, READ_END
from bubblecall.engine.methods.haplotypes.backbone import GAP, PADDING
from bubblecall.engine.methods.haplotypes.mapping import scores
from bubblecall.engine.methods.haplotypes.mapping.index import SEED_SIZE, SPARSITY, BackboneIndex
from bubblecall.engine.methods.haplotypes.mapping.molecules import Molecule
from bubblecall.engine.methods.haplotypes.mapping.recording import Output, map_molecules
from bubblecall.engine.methods.haplotypes.mapping.records import HEADER_BYTES, read_header, record_words
from bubblecall.engine.methods.haplotypes.seeds import Seeds
from bubblecall.engine.methods.haplotypes.segments import ASSEMBLY_DEPTH, MAX_SEGMENT, Block, cut_segments
from bubblecall.engine.runtime.stored_reads import SPARE_CODES
from bubblecall.engine.runtime.threads import Team
from tests import simulate
from tests.engine.running import letters

QUALITY = 25
SCORING = scores.Scoring.of(0, 100)


def block_of(reads):
    codes = [code for read in reads for code in [*("ACGT".index(base) | QUALITY << 2 for base in read), READ_END]]
    block = Block.allocate(len(codes) + SPARE_CODES)
    block.codes[:] = codes + [READ_END] * SPARE_CODES
    return block, len(codes)


def align(genome, read, mate=None, scoring=SCORING):
    """The read's header, with its diagonal on the genome, and its bases; or None. A mate is on its right."""
    bases = np.array([GAP] * PADDING + ["ACGT".index(base) for base in genome] + [GAP] * PADDING, np.uint8)
    padded = np.pad(bases & 3, (0, -len(bases) % 32)).reshape(-1, 32).astype(np.uint64)
    words = (padded << np.arange(62, -1, -2, np.uint64)).sum(axis=1, dtype=np.uint64)
    seeds = Seeds.of(words, np.array([PADDING]), np.array([PADDING + len(genome)]), SEED_SIZE, SPARSITY, Team(1))
    (block, size), records = (
        block_of([read, mate] if mate else [read]),
        np.zeros((8, record_words(MAX_SEGMENT)), np.uint64),
    )
    block.codes[len(read)] = MATE_END if mate else READ_END
    output = Output(records, records.view(np.uint8), np.zeros(8, np.uint16))
    _, made = map_molecules(
        BackboneIndex(bases, seeds, scoring, 20),
        Molecule.allocate(),
        block,
        0,
        cut_segments(block, size, False),
        output,
        0,
    )
    if made < 1 + bool(mate):
        return None
    aligned = header_of(records)
    return aligned._replace(diagonal=aligned.diagonal - PADDING), letters(output.raw[0, HEADER_BYTES:][: len(read)] & 3)


@numba.njit
def header_of(records):
    return read_header(records, 0)


def pair_score(a, b):
    return scores.MATCH if a == b else -QUALITY


def score_of(genome, read, aligned):
    score = -scores.CLIP * ((aligned.first > 0) + (aligned.stop < len(read)))
    at, diagonal = aligned.first, aligned.diagonal
    for gap_at, size in [*(gap for gap in aligned.gaps if gap[1]), (aligned.stop, 0)]:
        score += sum(pair_score(read[i], genome[diagonal + i]) for i in range(at, gap_at))
        score -= size and SCORING.gap_open + scores.GAP_EXTEND * abs(size)
        at, diagonal = gap_at - min(size, 0), diagonal + size
    return score


def best_score(genome, read):
    """Of any local alignment with affine gaps, by plain dynamic programming."""
    opening, best = SCORING.gap_open + scores.GAP_EXTEND, -(10**6)
    above, inserting = [-(10**6)] * (len(genome) + 1), [-(10**6)] * (len(genome) + 1)
    for i, base in enumerate(read):
        row, deleting = [-(10**6)], -(10**6)
        for j, other in enumerate(genome, 1):
            matched = max(above[j - 1], -scores.CLIP if i else 0) + pair_score(base, other)
            inserting[j] = max(above[j] - opening, inserting[j] - scores.GAP_EXTEND)
            deleting = max(row[j - 1] - opening, deleting - scores.GAP_EXTEND)
            row.append(max(matched, inserting[j], deleting))
            best = max(best, matched - scores.CLIP * (i + 1 < len(read)))
        above = row
    return best


@pytest.mark.parametrize("seed", range(40))
def test_alignments_score_as_high_as_full_dynamic_programming(seed):
    rng = random.Random(seed)
    genome = simulate.genome(rng, 350)
    read = genome[50:300]
    for at in sorted(rng.sample([40, 65, 90, 115, 140], rng.randint(0, 5)), reverse=True):
        size = rng.randint(1, 8)
        read = read[:at] + (simulate.genome(rng, size) + read[at:] if rng.random() < 0.5 else read[at + size :])
    read = simulate.with_errors(rng, read[:220], 0.01) + simulate.genome(rng, rng.choice([0, 20]))
    strand = rng.randrange(2)
    aligned, stored = align(genome, simulate.reverse_complement(read) if strand else read)
    assert (stored, aligned.strand) == (read, strand)
    assert score_of(genome, read, aligned) == best_score(genome, read)


def test_a_read_far_from_the_backbone_aligns_whole_only_in_a_diverse_genome():
    rng = random.Random(1)
    genome = simulate.genome(rng, 400)
    read = list(genome[100:250])
    for at in range(45, 142, 4):
        read[at] = simulate.other_base(rng, read[at])
    aligned, _ = align(genome, "".join(read), scoring=scores.Scoring.of(0.02, 100))
    assert (aligned.diagonal, aligned.first, aligned.stop) == (100, 0, 150)
    assert align(genome, "".join(read))[0].stop < 60


def test_a_read_goes_to_the_copy_that_it_fits_best_and_nowhere_if_two_fit_alike():
    rng = random.Random(1)
    unit, spacer = simulate.genome(rng, 300), simulate.genome(rng, 100)
    odd_copy = unit[:200] + simulate.other_base(rng, unit[200]) + unit[201:]
    genome = unit + spacer + odd_copy
    assert align(genome, odd_copy[150:250])[0].diagonal == 550
    assert align(genome, unit[150:250])[0].diagonal == 150
    assert align(genome, unit[50:150]) is None
    assert align(genome, simulate.genome(rng, 100)) is None


def test_a_mate_places_a_read_that_fits_two_copies_or_the_wrong_one():
    rng = random.Random(1)
    unit, first, second = (simulate.genome(rng, length) for length in (200, 2000, 2000))
    odd_copy = unit[:150] + simulate.other_base(rng, unit[150]) + unit[151:]
    genome, mate = unit + first + odd_copy + second, simulate.reverse_complement(second[100:200])
    assert align(genome, unit[20:120]) is None
    assert align(genome, unit[20:120], mate)[0].diagonal == 2220
    assert align(genome, unit[100:])[0].diagonal == 100
    assert align(genome, unit[100:], mate)[0].diagonal == 2300


@pytest.mark.parametrize("assembly", [False, True])
def test_segments_cover_long_sequences(assembly):
    lengths = [0, 10, 11, MAX_SEGMENT, MAX_SEGMENT + 1, 2 * MAX_SEGMENT, 5000]
    block, size = block_of(["A" * length for length in lengths])
    count, depth = cut_segments(block, size, assembly), np.zeros(size, int)
    for start, stop in zip(block.starts[:count], block.stops[:count], strict=True):
        assert 11 <= stop - start <= MAX_SEGMENT
        depth[start:stop] += 1
    assert not depth[block.codes[:size] == READ_END].any()
    assert np.count_nonzero(depth) == sum(lengths) - 10
    assert depth[-5001:-1].min() == (ASSEMBLY_DEPTH if assembly else 1)
    assert depth.max() <= (ASSEMBLY_DEPTH + 1 if assembly else 1)
