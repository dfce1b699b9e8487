"""The rank of a variant: how unevenly its alleles are spread over the samples."""

import numpy as np

from bubblecall.engine.lowlevel.arrays import F32, I32


def phi(first: I32, second: I32) -> F32:
    """sqrt(chi-squared / n) of each variant's 2 x samples table; the arguments are (variants, samples).

    It is 0 if only one allele or only one sample has reads.
    """
    per_sample = first.astype(np.float64) + second
    total = per_sample.sum(axis=1, keepdims=True)
    share = first.sum(axis=1, keepdims=True) / np.maximum(total, 1)
    spread = ((first - share * per_sample) ** 2 / np.maximum(per_sample, 1)).sum(axis=1, keepdims=True)
    most = share * (1 - share) * total
    squared = np.divide(spread, most, out=np.zeros_like(spread), where=most > 0)
    ranks: F32 = np.sqrt(squared[:, 0]).astype(np.float32)
    return ranks
