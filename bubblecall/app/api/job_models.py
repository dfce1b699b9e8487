"""How the API shows a job."""

from datetime import datetime
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field

from bubblecall.engine import Sample
from bubblecall.engine.model.progress import STAGE_TITLES
from bubblecall.engine.model.report import Notice
from bubblecall.store.lifecycle import Failure
from bubblecall.store.models import Job, JobState


class OutputFile(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    name: str
    size: int
    sha256: str


class InputFile(OutputFile):
    id: str = Field(description="A later job can name it in `file_ids`.")


class SampleFile(InputFile):
    barcode: str | None = Field(None, description="If it is a lane: the inline barcode of this sample's reads.")
    member: str | None = Field(None, description="If it is an archive: the file in it.")
    sm: str | None = Field(None, description="If it holds several samples: the SM of this one's read groups.")


class JobSample(Sample):
    files: list[SampleFile]  # type: ignore[assignment]


def _as_listed(file: dict[str, Any]) -> dict[str, Any]:
    """The first release stored only the name."""
    return {field: file.get(field) for field in ("name", "barcode", "member", "sm")}


class JobSummary(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    id: str
    name: str
    external_id: str | None = Field(description="Your own reference, as given at submission.")
    shared: bool = Field(description="Whether it has a read-only link.")
    state: JobState
    stage: str | None = Field(description=f"While running, one of: {', '.join(STAGE_TITLES)}.")
    progress: float = Field(description="Of the whole job, from 0 to 1.")
    error: Failure | None
    counts: dict[str, int] | None = Field(description="Once it has succeeded: `variants`, `snps`, `indels` and more.")
    attempt: int = Field(description="How often a worker has started it.")
    source_id: str | None = Field(description="The job that it was made from, while that exists.")
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    expires_at: datetime | None = Field(description="When it will be deleted. Set when it ends, if jobs expire here.")


class JobDetail(JobSummary):
    parameters: dict[str, Any]
    samples: list[JobSample]
    reference: InputFile | None = Field(description="The genome that the variants are placed on.")
    outputs: list[OutputFile]
    warnings: list[Notice]

    @classmethod
    def of(cls, job: Job) -> Self:
        stored = {file.id: InputFile.model_validate(file).model_dump() for file in job.files}
        samples = [
            {**sample, "files": [stored[file["path"]] | _as_listed(file) for file in sample["files"]]}
            for sample in job.samples
        ]
        computed = {"samples": samples}
        return cls.model_validate({name: getattr(job, name) for name in cls.model_fields.keys() - computed} | computed)
