import numpy as np
import pytest

from bubblecall.engine.methods.ebwt.calls import CALL
from bubblecall.engine.methods.ebwt.filters import doubts
from bubblecall.engine.methods.ebwt.rules import Samples
from bubblecall.engine.model.table import Filter

TYPICAL = 60
BOTH_HETEROZYGOUS, ONE_HETEROZYGOUS, OPPOSITE = [[20, 18], [17, 21]], [[40, 0], [19, 20]], [[40, 0], [0, 38]]


def flags(reads, *, others=ONE_HETEROZYGOUS, other_differences=0, ploidy=2, **fields):
    """Of one site, with `reads` per sample and allele, among 60 others."""
    sites = np.zeros(61, CALL)
    sites["crowd"], sites["nearby"], sites["differences"][1:] = TYPICAL, TYPICAL, other_differences
    for name, value in fields.items():
        sites[name][0] = value
    depth = np.array([reads] + [others, others[::-1]] * 30, np.int32).transpose(0, 2, 1)
    samples = Samples(np.arange(3), *np.array([[2, 4, ploidy, 15]] * 2).T)
    return doubts(sites, depth, samples, TYPICAL)[0]


@pytest.mark.parametrize("sign", [{"crowd": 110}, {"differences": 2}, {"nearby": 400, "differences": 1}])
def test_a_paralog_is_in_all_samples_and_has_a_second_sign(sign):
    assert flags(BOTH_HETEROZYGOUS) == flags(ONE_HETEROZYGOUS, **sign) == 0
    assert flags(BOTH_HETEROZYGOUS, **sign) == Filter.PARALOG


def test_differences_are_usual_in_a_diverse_species():
    assert flags(BOTH_HETEROZYGOUS, differences=3, other_differences=3) == 0


def test_both_alleles_in_haploid_or_inbred_samples_are_a_paralog():
    assert flags(BOTH_HETEROZYGOUS, ploidy=1) == flags(BOTH_HETEROZYGOUS, others=OPPOSITE) == Filter.PARALOG


def test_a_thin_allele_is_doubted_unless_the_whole_place_is_shallow():
    assert flags([[40, 0], [14, 4]]) == flags([[70, 0], [70, 8]]) == flags([[3, 0], [0, 2]]) == Filter.LOW_SUPPORT
    assert flags([[4, 0], [0, 4]]) == 0


def test_polyploids_that_differ_in_dosage_are_no_paralog():
    assert flags([[45, 15], [15, 45]], ploidy=4, differences=2) == 0
    assert flags([[45, 15], [44, 16]], ploidy=4, differences=2) == Filter.PARALOG


def test_one_copy_of_a_polyploid_is_not_thin():
    assert flags([[30, 0], [20, 5]], ploidy=4) == 0
    assert flags([[30, 0], [20, 5]], ploidy=2) == Filter.LOW_SUPPORT
