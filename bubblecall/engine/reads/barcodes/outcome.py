"""What splitting a lane came to. It is kept as a checkpoint, and names no sample."""

from pydantic import BaseModel

from bubblecall.engine.model.lanes import UnknownBarcode
from bubblecall.engine.model.report import Notice
from bubblecall.engine.runtime.checkpoints import Checkpoint
from bubblecall.engine.runtime.lanes import Lane
from bubblecall.engine.runtime.run import Run

_FILE = "outcome.json"


class Outcome(BaseModel):
    reads: int
    barcode_reads: list[int]  # in the order of the lane's members
    corrected_reads: list[int]
    ambiguous_reads: int
    unknown: list[UnknownBarcode]
    sites: list[str]
    better_reading: str | None  # how the barcodes would fit far more reads
    file_notices: list[Notice]

    @property
    def unassigned_reads(self) -> int:
        return self.reads - sum(self.barcode_reads) - self.ambiguous_reads

    def save(self, run: Run, lane: Lane) -> None:
        with _checkpoint(run, lane).draft() as draft:
            (draft / _FILE).write_text(self.model_dump_json(), encoding="utf-8")

    @classmethod
    def of(cls, run: Run, lane: Lane) -> "Outcome":
        return cls.model_validate_json((_checkpoint(run, lane).folder / _FILE).read_bytes())


def _checkpoint(run: Run, lane: Lane) -> Checkpoint:
    return run.checkpoint("lane", run.lane_keys[lane])
