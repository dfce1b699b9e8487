"""What a submission asks for."""

from collections.abc import Sequence
from dataclasses import dataclass

from bubblecall.app.services.uploads import Upload
from bubblecall.engine import Parameters, Sample
from bubblecall.engine.model.report import Notice


@dataclass(frozen=True)
class Order:
    """A job to make. A sample's file has for its path the id of one of `uploads`, or of a stored file."""

    samples: list[Sample]
    parameters: Parameters
    uploads: Sequence[Upload] = ()
    name: str | None = None
    source_id: str | None = None
    warnings: Sequence[Notice] = ()
    reference_id: str | None = None
    place_only: bool = False
    external_id: str | None = None
