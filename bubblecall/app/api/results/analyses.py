"""Quality, groups, samples, markers and comparisons."""

from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import BaseModel, ConfigDict, Field

from bubblecall.analysis.comparison.shared_calls import Comparison, compare
from bubblecall.analysis.groups.separation import Differences, differences
from bubblecall.analysis.markers.selection import MarkerSet, choose_markers
from bubblecall.analysis.quality.summary import Summary, summarise
from bubblecall.analysis.relatedness.distances import RelatednessReport, relatedness
from bubblecall.app.api.results.queries import PagedComparison, PagedContrast, StrictCriteria, StrictSelection
from bubblecall.app.auth import CallersJob
from bubblecall.app.context import ServiceDep
from bubblecall.app.errors import invalid
from bubblecall.app.job_results import JobLabels, JobResults, OtherJob, open_results, save_labels
from bubblecall.engine import InputError
from bubblecall.engine.samples.metadata import labels_in

router = APIRouter()


class Groups(BaseModel):
    model_config = ConfigDict(extra="forbid")

    groups: dict[str, Annotated[str, Field(max_length=200)]] = Field(
        description="From a sample's name to its group's. A sample left out is in no group.",
        examples=[{"plant_A": "resistant", "plant_B": "susceptible"}],
    )


@router.get("/summary")
def get_summary(results: JobResults) -> Summary:
    """Was the run good? Figures for each sample and for the calls, warnings, and a methods paragraph."""
    return summarise(results)


@router.get("/groups")
def get_groups(
    results: JobResults,
    labels: JobLabels,
    column: Annotated[str | None, Query(description="Those that this column of the sheet would give.")] = None,
) -> Groups:
    """The samples' labels."""
    return Groups.model_construct(groups=labels_in(results.report.samples, column) if column else dict(labels))


@router.put("/groups")
def set_groups(service: ServiceDep, job: CallersJob, results: JobResults, body: Groups) -> Groups:
    """Replace the samples' labels. The calls do not depend on them."""
    try:
        return Groups(groups=dict(save_labels(service, job, results, body.groups)))
    except InputError as error:
        raise invalid("groups", error.cause) from error


@router.get("/differences")
def list_differences(results: JobResults, labels: JobLabels, query: Annotated[PagedContrast, Query()]) -> Differences:
    """The variants whose frequencies differ between two groups, the clearest first."""
    return differences(results, labels, query, query.offset, query.limit_for(results.samples))


@router.get("/relatedness")
def get_relatedness(results: JobResults, query: Annotated[StrictSelection, Query()]) -> RelatednessReport:
    """Distances, a tree and principal components, from the selected SNPs; those that pass, unless `status` is given."""
    return relatedness(results, query).report()


@router.get("/markers")
def get_markers(results: JobResults, criteria: Annotated[StrictCriteria, Query()]) -> MarkerSet:
    """The best SNPs for genotyping assays, with primers."""
    return choose_markers(results, criteria)


@router.get("/comparisons/{other_id}")
def compare_jobs(
    service: ServiceDep, results: JobResults, other: OtherJob, query: Annotated[PagedComparison, Query()]
) -> Comparison:
    """Shared and private calls of this job (the first) and another (the second), whatever their methods."""
    second = open_results(service, other)
    return compare(results, second, query, query.offset, query.limit_for(max(results.samples, second.samples, key=len)))
