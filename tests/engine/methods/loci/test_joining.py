import random

import pytest

from bubblecall.engine.methods.haplotypes.loci.consensus import Piece, Start
from bubblecall.engine.methods.haplotypes.loci.joining import join_loci
from tests import simulate
from tests.engine.methods.haplotypes.calling import with_snps
from tests.engine.running import letters
from tests.simulate import reverse_complement

GENOME = simulate.genome(random.Random(1), 400)


def joined(*first_reads):
    clusters = [[Piece(bytes(map("ACGT".index, each)), [Start(0, True, 0)])] for each in first_reads]
    return [[(letters(piece.bases), piece.starts) for piece in locus] for locus in join_loci(clusters, 0.05)]


def test_the_two_ends_of_a_fragment_make_one_piece_on_the_deeper_ones_strand():
    other_end = reverse_complement(with_snps(GENOME, [80])[60:160])
    assert joined(GENOME[:100], other_end) == [[(GENOME[:160], [Start(0, True, 0), Start(160, False, 0)])]]


def test_a_cut_site_inside_a_locus_extends_it():
    assert joined(GENOME[50:150], GENOME[:100]) == [[(GENOME[:150], [Start(50, True, 0), Start(0, True, 0)])]]


@pytest.mark.parametrize("other", [with_snps(GENOME, [40, 55])[:100], GENOME[88:188], GENOME[200:300]])
def test_paralogs_and_loci_that_hardly_overlap_stay_apart(other):
    assert len(joined(GENOME[:100], other)) == 2


def test_clusters_that_differ_only_in_the_length_of_a_repeat_are_one_locus():
    assert len(joined(*((GENOME[:50] + "A" * length + GENOME[50:])[:100] for length in (20, 21)))) == 1
