"""The table of variants, and one variant."""

from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import BaseModel, Field

from bubblecall.app.api.results.queries import PagedQuery
from bubblecall.app.services.results import JobResults, VariantRow
from bubblecall.engine.analysis.detail import VariantDetail, detail_at
from bubblecall.engine.analysis.selecting import sorted_rows
from bubblecall.engine.analysis.variants import Variant, variants_at

router = APIRouter()


class VariantPage(BaseModel):
    items: list[Variant]
    total: int = Field(description="The variants that meet the conditions, on all pages.")
    limit: int
    offset: int


@router.get("/variants")
def list_variants(results: JobResults, query: Annotated[PagedQuery, Query()]) -> VariantPage:
    """Filter, sort and page the variants. A variant without a value, such as QUAL, meets no bound on it."""
    rows, limit = sorted_rows(results, query), query.limit_for(results.samples)
    items = variants_at(results, rows[query.offset :][:limit])
    return VariantPage(items=items, total=len(rows), limit=limit, offset=query.offset)


@router.get("/variants/{variant_id}")
def get_variant(results: JobResults, row: VariantRow) -> VariantDetail:
    """One variant, with its flanks, likelihoods and neighbours."""
    return detail_at(results, row)
