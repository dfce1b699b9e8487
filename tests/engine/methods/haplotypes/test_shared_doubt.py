import numpy as np
import pytest

from bubblecall.engine.methods.haplotypes.shared_doubt import share_doubts
from bubblecall.engine.model.table import Filter


@pytest.mark.parametrize(
    ("position", "share", "last_qual", "verdict"),
    [
        (103, 0.45, 2, (2, Filter.PARALOG)),
        (103, 0.2, 2, (30, 0)),  # other reads show it
        (90, 0.45, 2, (30, 0)),  # it is too far from two of them
        (103, 0.45, 5, (30, 0)),  # one of them may well be true
    ],
)
def test_a_site_falls_with_its_companions(position, share, last_qual, verdict):
    sites = [(100, 0.45, 0, Filter.STRAND_BIAS), (101, 0.48, 1, Filter.STRAND_BIAS), (position, share, 30, 0)]
    positions, shares, qual, filters = map(
        np.array, zip(*sorted([*sites, (105, 0.4, last_qual, Filter.PARALOG)]), strict=True)
    )
    share_doubts(positions, shares, qual, filters)
    assert (qual[positions == position], filters[positions == position]) == verdict
