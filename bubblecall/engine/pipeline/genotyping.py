"""The genotypes stage: a method's evidence becomes the variant table, which is kept as a checkpoint."""

import shutil
from dataclasses import dataclass
from pathlib import Path

from pydantic import BaseModel

from bubblecall.engine.methods.caller import Caller
from bubblecall.engine.model.report import Notice, SampleFigures
from bubblecall.engine.model.table import VariantTable
from bubblecall.engine.runtime.files import link_or_copy
from bubblecall.engine.runtime.run import Run

_TABLE, _FINDINGS = "table", "findings.json"


class Findings(BaseModel):
    """What the method adds to the report."""

    counts: dict[str, int]
    notices: list[Notice]
    files: list[str]
    figures: list[SampleFigures]


@dataclass(frozen=True)
class StoredGenotypes:
    folder: Path
    findings: Findings

    def copy_into(self, results: Path) -> VariantTable:
        """The table, and the method's own files."""
        shutil.copytree(self.folder / _TABLE, results / _TABLE, copy_function=link_or_copy)
        for name in self.findings.files:
            link_or_copy(self.folder / name, results / name)
        return VariantTable.open(results / _TABLE)


def ensure_genotypes(run: Run, caller: Caller, min_counts: list[int]) -> StoredGenotypes:
    """No earlier checkpoint holds the samples' names, so this one is keyed by them too."""
    checkpoint = run.method_checkpoint("genotypes", [each.sample.name for each in run.read_sets])
    with run.monitor.stage("genotypes") as stage:
        stage.resumed = checkpoint.exists()
        if not stage.resumed:
            with checkpoint.draft() as draft:
                found = caller.genotype(min_counts, draft, stage.advance)
                found.table.save(draft / _TABLE)
                findings = Findings(
                    counts=found.counts, notices=found.notices, files=found.files, figures=found.figures
                )
                (draft / _FINDINGS).write_text(findings.model_dump_json(), encoding="utf-8")
                del found  # so that the stage gives its memory back
    return StoredGenotypes(
        checkpoint.folder, Findings.model_validate_json((checkpoint.folder / _FINDINGS).read_bytes())
    )
