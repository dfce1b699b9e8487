"""The table of variants, and one variant."""

from typing import Annotated

from fastapi import APIRouter, Query

from bubblecall.analysis.browsing.detail import VariantDetail, detail_at
from bubblecall.analysis.browsing.selecting import VariantPage, page_of
from bubblecall.app.api.results.queries import PagedQuery
from bubblecall.app.job_results import JobResults, VariantRow

router = APIRouter()


@router.get("/variants")
def list_variants(results: JobResults, query: Annotated[PagedQuery, Query()]) -> VariantPage:
    """Filter, sort and page the variants. A variant without a value, such as QUAL, meets no bound on it."""
    return page_of(results, query, query.offset, query.limit_for(results.samples))


@router.get("/variants/{variant_id}")
def get_variant(results: JobResults, row: VariantRow) -> VariantDetail:
    """One variant, with its flanks, likelihoods and neighbours."""
    return detail_at(results, row)
