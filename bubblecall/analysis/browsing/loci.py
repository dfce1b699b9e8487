"""Which loci of a RAD library a filter of variants stands for."""

import numpy as np

from bubblecall.analysis.browsing.positions import own_sequence
from bubblecall.analysis.browsing.query import Selection
from bubblecall.analysis.browsing.search import parse_region
from bubblecall.analysis.browsing.selecting import matches
from bubblecall.analysis.results.folder import Results
from bubblecall.engine.lowlevel.arrays import Bools
from bubblecall.engine.model.table import VariantTable
from bubblecall.engine.outputs.loci import all_loci, paralogous
from bubblecall.engine.outputs.mapped import gather
from bubblecall.engine.outputs.sites import batches

_OF_ANY_LOCUS = {"min_call_rate", "min_depth", "max_depth", "region", "status"}


def polymorphic(table: VariantTable) -> Bools:
    """Per locus: it has a site that passes."""
    return _holding(table, np.asarray(table.filters == 0))


def matching_loci(results: Results, selection: Selection) -> Bools:
    """Per locus: it holds a selected variant, or it is monomorphic and itself meets every condition."""
    table = results.table
    chosen = _holding(table, matches(results, selection))
    asked = set(selection.conditions().model_dump(exclude_none=True))
    if asked <= _OF_ANY_LOCUS and selection.status in (None, "pass"):
        chosen |= ~polymorphic(table) & _meeting(table, selection)
    return chosen


def _holding(table: VariantTable, sites: Bools) -> Bools:
    return np.bincount(table.sequence[sites], minlength=len(table.locus_depth)) > 0


def _meeting(table: VariantTable, selection: Selection) -> Bools:
    """As for a variant, the depth is the mean over all samples. A sample with reads counts as called."""
    meets = ~paralogous(table) if selection.status else np.ones(len(table.locus_depth), np.bool_)
    if selection.region:
        meets &= all_loci(table) == own_sequence(table, parse_region(selection.region).name)
    greatest = np.inf if selection.max_depth is None else selection.max_depth
    for batch in batches(table, np.flatnonzero(meets)):
        depths = gather(table.locus_depth, batch)
        mean, call_rate = depths.mean(axis=1).round(2), (depths > 0).mean(axis=1).round(4)
        meets[batch] = (
            (mean >= (selection.min_depth or 0)) & (mean <= greatest) & (call_rate >= (selection.min_call_rate or 0))
        )
    return meets
