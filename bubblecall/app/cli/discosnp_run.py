"""A run that leaves DiscoSnp++'s files."""

import os
import shutil
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from bubblecall import engine
from bubblecall.app.cli.discosnp_inputs import GRAPH_SUFFIX, kept_graph
from bubblecall.app.cli.terminal import say, showing_progress
from bubblecall.engine import CallRequest, Parameters, ReadFile, Sample
from bubblecall.engine.model.parameters import MAX_COUNT, Threshold


@dataclass(frozen=True)
class DropIn:
    prefix: str
    parameters: Parameters
    thresholds: list[Threshold]
    samples: list[Sample]
    mapped: list[Sample] | None  # as CallRequest.evidence_samples
    reference: ReadFile | None

    @property
    def _graph_stem(self) -> str:
        most = "" if self.parameters.max_count == MAX_COUNT else f"_C_{self.parameters.max_count}"
        return f"{self.prefix}_k_{self.parameters.kmer_size}_c_{'_'.join(map(str, self.thresholds))}{most}"

    @property
    def _stem(self) -> str:
        asked = self.parameters
        return f"{self._graph_stem}_D_{asked.max_indel}_P_{asked.max_snps}_b_{asked.branching}"

    def run(self, graph: Path | None, threads: int | None, *, quiet: bool) -> None:
        """The working folder has a fixed name, so that a killed run resumes."""
        work = Path(f"{self._stem}.partial")
        request = CallRequest(
            samples=self.samples,
            evidence_samples=self.mapped,
            parameters=self.parameters,
            reference=self.reference,
            out_dir=work,
            graph=kept_graph(graph) if graph else Path(self._graph_stem + GRAPH_SUFFIX),
            rebuild_stale_graph=graph is None,
            threads=threads,
        )
        try:
            with showing_progress(quiet=quiet) as on_progress:
                report = engine.call(request, on_progress)
        except engine.InputError:
            shutil.rmtree(work, ignore_errors=True)
            raise
        written = self._write(work)
        shutil.rmtree(work)
        for warning in report.warnings:
            say(f"Warning: {warning.message}")
        say(f"SNPs: {report.counts['snps']:,}. Indels: {report.counts['indels']:,}. Results: {', '.join(written)}")

    def _write(self, work: Path) -> list[str]:
        from bubblecall.engine.model.placement import Placement
        from bubblecall.engine.model.table import VariantTable
        from bubblecall.engine.outputs.discosnp import fasta_lines, vcf_chunks
        from bubblecall.engine.outputs.results import write_chunks

        files: dict[str, Iterable[bytes]] = {}
        if self.mapped == []:
            files[f"{self._stem}.fa"] = fasta_lines(work / "variants.fa", with_evidence=False)
        else:
            table, placement = VariantTable.open(work / "table"), Placement.open(work / "table")
            files[f"{self._stem}_coherent.fa"] = fasta_lines(work / "variants.fa")
            files[f"{self._stem}_coherent.vcf"] = vcf_chunks(table, placement)
            if placement:
                files[f"{self._stem}_coherent_for_IGV.vcf"] = vcf_chunks(table, placement, placed_only=True)
            files[f"{self._stem}_uncoherent.fa"] = fasta_lines(work / "incoherent.fa")
        files[f"{self.prefix}_read_files_correspondance.txt"] = _correspondence(self.samples)
        if self.mapped:
            files[f"{self.prefix}_mapped_read_files_correspondance.txt"] = _correspondence(self.mapped)
        for name, chunks in files.items():
            write_chunks(work / "next", chunks)
            (work / "next").replace(name)
        renamed = [path.replace(f"{self.prefix}_{path.name}") for path in work.glob("renamed_reference.fa")]
        return [*files, *map(str, renamed)]


def _correspondence(samples: list[Sample]) -> Iterable[bytes]:
    for number, sample in enumerate(samples, 1):
        paths = "".join(f"{'' if file.path.is_absolute() else './'}{file.path} " for file in sample.files)
        yield os.fsencode(f"C_{number} {paths}\n")
