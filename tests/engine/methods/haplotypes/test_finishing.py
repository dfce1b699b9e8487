"""Alleles that the graph keeps apart become one locus, thin stretches are bridged, and repeats stay apart."""

import itertools
import random

import numpy as np
import pytest

from bubblecall.engine.methods.haplotypes.backbone import OVERHANG, SPACING, Backbone
from bubblecall.engine.methods.haplotypes.finishing.finish import _spell
from bubblecall.engine.methods.haplotypes.finishing.merging import merge_contigs
from bubblecall.engine.methods.haplotypes.finishing.overlaps import find_overlaps
from bubblecall.engine.methods.haplotypes.mapping.index import index_words
from bubblecall.engine.runtime.memory import Budget
from bubblecall.engine.runtime.threads import Team
from tests import simulate
from tests.engine.methods.haplotypes.calling import call, call_pairs, fragments, passing, sequenced, with_snps
from tests.engine.running import letters
from tests.simulate import canonical, reverse_complement

GENOME = simulate.genome(random.Random(1), 12_000)


def overlaps_of(contigs):
    lengths = np.array([len(each) for each in contigs])
    draft = Backbone.blank(lengths, np.zeros((len(contigs), 2), int), SPACING + 2 * OVERHANG)
    for start, contig in zip(draft.starts, contigs, strict=True):
        draft.bases[start : start + len(contig)] = ["ACGT".index(base) for base in contig]
    seeds, words = index_words(draft.bases, draft.starts, draft.stops, 15, Budget(None, 1))
    return draft, find_overlaps(draft, np.column_stack([draft.starts, draft.stops]), seeds, words, Team(1))


def merged(contigs, odds=10):
    """The own parts, were every overlap so likely of one locus."""
    draft, overlaps = overlaps_of(contigs)
    count = len(overlaps.end)
    backbone = _spell(draft, merge_contigs(draft, overlaps, np.full(count, odds), np.ones(count, bool), 100), 0)
    return [letters(backbone.bases[a:b]) for a, b in zip(backbone.own_starts, backbone.own_stops, strict=True)]


@pytest.mark.parametrize("seed", range(20))
def test_overlapping_pieces_on_either_strand_merge_into_the_genome(seed):
    rng = random.Random(seed)
    cuts = [0, *range(1000, 12_000, 1000), 12_000]
    pieces = [GENOME[max(a - rng.randint(50, 300), 0) : b] for a, b in itertools.pairwise(cuts)]
    pieces += [GENOME[at + 100 : at + rng.randint(200, 600)] for at in rng.sample(cuts[:-1], 4)]
    pieces = [rng.choice([str, reverse_complement])(each) for each in rng.sample(pieces, len(pieces))]
    assert list(map(canonical, merged(pieces))) == [canonical(GENOME)]
    assert merged(pieces, odds=-10) == pieces


def test_pieces_of_a_circle_are_not_joined_without_end():
    (contig,) = merged([GENOME[:2100], GENOME[2000:4100], GENOME[4000:6000] + GENOME[:100]])
    assert len(contig) == 6000
    assert contig[:6000] in GENOME[:6000] * 2 + " " + reverse_complement(GENOME[:6000] * 2)


def test_an_end_that_lies_inside_another_contig_is_borrowed():
    assert merged([GENOME[:5000], GENOME[6000:7000] + GENOME[2000:2500]]) == [
        GENOME[:5000],
        GENOME[6000:7000],
    ]


@pytest.mark.parametrize("seed", range(10))
def test_an_overlap_spans_an_allele_and_counts_its_differences(seed):
    rng = random.Random(seed)
    snps = rng.sample(range(30, 770), 60)
    allele = with_snps(GENOME[1000:1800], snps)
    _, overlaps = overlaps_of([GENOME[:3000], reverse_complement(allele[:400] + allele[406:])])
    assert (overlaps.contig.tolist(), overlaps.reverse.tolist()) == ([1, 1], [True, True])
    assert (overlaps.length.tolist(), np.diff(overlaps.host_span).ravel().tolist()) == ([794] * 2, [800] * 2)
    assert overlaps.differences == pytest.approx([61, 61], abs=5)


@pytest.mark.parametrize(("divergence", "least_share"), [(0.08, 0.99), (0.12, 0.99), (0.15, 0.85)])
def test_distant_alleles_are_called_as_one_locus(tmp_path, divergence, least_share):
    """At 15 %, chance puts some reads a fifth apart, and those do not map."""
    rng = random.Random(2)
    snps = [at for at in range(300, 11_700) if rng.random() < (divergence if 5000 <= at < 6500 else 0.02)]
    library = fragments(rng, [GENOME, with_snps(GENOME, snps)], 2000, (300, 450))
    report, sites = call_pairs(tmp_path, [library], read_length=150)
    assert report.counts["backbone_bases"] == pytest.approx(len(GENOME), rel=0.02)
    assert least_share * len(snps) <= len(passing(sites)) <= len(snps)


def test_alleles_that_never_rejoin_are_one_locus(tmp_path):
    """As at the end of a transcript, or in a whole amplicon."""
    loci = [GENOME[at : at + 100] for at in range(0, 6000, 100)]
    reads = [each for i, locus in enumerate(loci) for each in (locus, with_snps(locus, [20, 50, 80] * (i < 20)))] * 15
    report, sites = call(tmp_path, [reads])
    assert (report.counts["contigs"], len(passing(sites))) == (60, 60)


def test_copies_with_a_depth_each_stay_apart(tmp_path):
    copy = simulate.with_errors(random.Random(3), GENOME[2000:3000], 0.05)
    report, sites = call(tmp_path, [sequenced([[GENOME]], 40)[0] + sequenced([[copy]], 40)[0]])
    assert report.counts["backbone_bases"] == pytest.approx(len(GENOME) + len(copy), abs=200)
    assert passing(sites) == []


def test_one_read_bridges_a_thin_stretch(tmp_path):
    other = with_snps(GENOME[:4000], [1000, 3000])
    halves = [each[a:b] for each in (GENOME, other) for a, b in ((0, 2000), (2010, 4000))]
    reads = [half[at : at + 100] for half in halves for at in range(0, len(half) - 99, 10)]
    assert call(tmp_path / "apart", [reads], min_count=2)[0].counts["contigs"] == 2
    _, sites = call(tmp_path / "bridged", [[*reads, GENOME[1955:2055]]], min_count=2)
    assert len({site.contig for site in sites}) == 1
    assert GENOME[1900:2100] in sites[0].contig + " " + reverse_complement(sites[0].contig)


def test_an_indel_that_only_one_of_a_few_reads_spans_well_is_called(tmp_path):
    genome, at = GENOME[:3000], 1500
    other = genome[:at] + genome[at + 7 :]
    others = sequenced([[genome[: at - 150], with_snps(genome, range(100, 1300, 100))[: at - 150]]], 30)[0]
    reads = [genome[start : start + 100] for start in range(0, 2901, 20)] + others
    reads += [other[start : start + 100] for start in (at - 50, at - 91, at - 9)]
    _, sites = call(tmp_path, [reads], min_count=2)
    assert [site.samples[0]["AD"].split(",")[1] for site in sites if site.info["Ty"] != "SNP"] == ["3"]
