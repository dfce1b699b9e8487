"""The parts into which a run can be divided among processes that share its scratch folder."""

from typing import Literal

from pydantic import BaseModel, ConfigDict

from bubblecall.engine.model.request import CallRequest
from bubblecall.engine.runtime.lanes import files_to_read
from bubblecall.engine.runtime.partitioning import count_shares, input_size


class Part(BaseModel):
    """Reading one file, counting one share of the bins, finding the variants, or mapping one sample.

    A file of first mates is read together with that of the second, whose own part then has nothing to do. A lane is
    read by one part, for all its samples.
    """

    model_config = ConfigDict(extra="forbid", frozen=True)

    stage: Literal["reads", "kmers", "variants", "evidence"]
    number: int = 0


def plan(request: CallRequest) -> list[list[Part]]:
    """Phases, in order. The parts of one phase are independent of each other."""
    files = files_to_read(request.all_samples)
    return [
        [Part(stage="reads", number=number) for number in range(len(files))],
        [Part(stage="kmers", number=share) for share in range(count_shares(input_size(request.all_samples)))],
        [Part(stage="variants")],
        [Part(stage="evidence", number=number) for number in range(len(request.column_samples))],
    ]
