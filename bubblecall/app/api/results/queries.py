"""Query strings. An unknown name is refused, since a misspelt filter would silently select everything."""

from pydantic import BaseModel, ConfigDict, Field

from bubblecall.analysis.browsing.query import Query, Selection
from bubblecall.analysis.comparison.shared_calls import ComparisonQuery
from bubblecall.analysis.groups.separation import Contrast
from bubblecall.analysis.markers.criteria import MarkerCriteria

MAX_CALLS_PER_PAGE = 200_000  # variants times samples


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Paging(_Strict):
    limit: int = Field(50, ge=1, le=1000, description=f"A page also ends at {MAX_CALLS_PER_PAGE:,} genotypes.")
    offset: int = Field(0, ge=0, le=2**31 - 1)

    def limit_for(self, samples: list[str]) -> int:
        return min(self.limit, MAX_CALLS_PER_PAGE // len(samples))


class PagedQuery(Paging, Query):
    pass


class PagedContrast(Paging, Contrast):
    pass


class PagedComparison(Paging, ComparisonQuery):
    pass


class StrictSelection(_Strict, Selection):
    pass


class StrictQuery(_Strict, Query):
    pass


class StrictContrast(_Strict, Contrast):
    pass


class StrictComparison(_Strict, ComparisonQuery):
    pass


class StrictCriteria(_Strict, MarkerCriteria):
    pass
