"""From files to the graph, doing only what no checkpoint or kept graph has done already."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from bubblecall.engine.graph.build import RoutedKmers, build_graph
from bubblecall.engine.graph.stored import Description, StoredGraph, kept_at
from bubblecall.engine.graph.unitigs import Graph
from bubblecall.engine.kmers.stage import (
    count_shares,
    counting_checkpoint,
    counting_facts,
    share_checkpoint,
    shares,
    solidity_rule,
)
from bubblecall.engine.kmers.superkmers import SuperKmerSpill, layout_of, superkmers_checkpoint
from bubblecall.engine.model.errors import InputError
from bubblecall.engine.model.report import Notice
from bubblecall.engine.reads.stage import store_reads, stored_reads
from bubblecall.engine.runtime.checkpoints import temporary_folder
from bubblecall.engine.runtime.monitor import Stage
from bubblecall.engine.runtime.run import Run
from bubblecall.engine.runtime.spill import PartitionReader


@dataclass(frozen=True)
class ReadyGraph:
    stored: StoredGraph
    description: Description

    def load(self, run: Run) -> Graph:
        run.budget.require(self.description.nbytes, "loading the graph")
        return self.stored.load(run.parameters.kmer_size)


def needs_counting(run: Run, *, reads_are_stored: bool) -> bool:
    """Until the reads are stored, a kept graph is checked against the parameters only."""
    if _matching_description(run, reads_are_stored):
        return False
    return not all(share_checkpoint(run, share).exists() for share in shares(run))


def ensure_graph(run: Run, *, tidy: bool) -> ReadyGraph:
    """The reads must be stored. With `tidy`, what the graph was made from is deleted as it is used up."""
    stored = _stored_graph(run)
    if description := _matching_description(run, reads_are_stored=True):
        if description.trimmed != _trimmed(run):
            run.notices.append(_trimming_notice(description))
        run.monitor.resumed("kmers")
        run.monitor.resumed("graph")
        return ReadyGraph(stored, description)
    with run.monitor.stage("kmers") as stage:
        if needs_counting(run, reads_are_stored=True):
            store_reads(run, run.inputs, stage, SuperKmerSpill(run))  # there is work only if a kept graph proved stale
        count_shares(run, shares(run), stage)
    if tidy:
        run.scratch.discard_in_background([superkmers_checkpoint(run, item) for item in run.inputs])
    with run.monitor.stage("graph") as stage:
        description = _build(run, stored, stage)
    if tidy:
        run.scratch.discard_in_background([share_checkpoint(run, share) for share in shares(run)])
    return ReadyGraph(stored, description)


def _build(run: Run, stored: StoredGraph, stage: Stage) -> Description:
    counted = [share_checkpoint(run, share) for share in shares(run)]
    routed = [RoutedKmers(PartitionReader.of(share), int(share.array("boundaries")[0])) for share in counted]
    with temporary_folder(run.scratch.folder) as folder:
        graph = build_graph(routed, layout_of(run), run.budget, run.disk, folder, stage.advance)
    description = Description(
        parameters=counting_facts(run),
        reads=_digests(run),
        min_counts=solidity_rule(run).min_counts.tolist(),
        kmers=graph.kmers,
        unitigs=graph.unitigs,
        nbytes=graph.nbytes,
        trimmed=_trimmed(run),
    )
    stored.save(graph, reduce(np.add, (share.array("spectra") for share in counted)), description)
    return description


def _stored_graph(run: Run) -> StoredGraph:
    kept = kept_at(run.request.graph) if run.request.graph else None
    if kept and run.request.implies_calling_with_reference and not run.request.rebuild_stale_graph:
        # The user did not ask for the reference's k-mers, so a graph without them is no fault. It is left as it is.
        description = kept.description()
        kept = None if description and len(description.reads) < len(run.graph_sets) else kept
    return kept or StoredGraph(counting_checkpoint(run, "graph"))


def _digests(run: Run) -> list[list[str]]:
    return [sorted(file.report.content_digest for file in stored_reads(run, each)) for each in run.graph_sets]


def _trimmed(run: Run) -> bool:
    return any(file.report.trimmed_bases for each in run.graph_sets for file in stored_reads(run, each))


def _trimming_notice(description: Description) -> Notice:
    built, used = ("trimmed", "untrimmed") if description.trimmed else ("untrimmed", "trimmed")
    message = (
        f"The kept graph was built from {built} reads, and this run uses them {used}, so its calls may differ from "
        "those of a new graph. Name another folder to build one."
    )
    return Notice(code="graph_trimming_differs", message=message)


def _matching_description(run: Run, reads_are_stored: bool) -> Description | None:
    stored = _stored_graph(run)
    stored.check_replaceable()
    description = stored.description()
    if description is None:
        return None
    mismatch = _mismatch(run, description, reads_are_stored)
    if mismatch and not run.request.rebuild_stale_graph:
        advice = "name another folder to build a new one"
        raise InputError(f"this graph was built {mismatch}; {advice}", file=str(run.request.graph))
    # A graph of reads that were trimmed otherwise is usable, so it is replaced only where that is allowed.
    outdated = run.request.rebuild_stale_graph and reads_are_stored and description.trimmed != _trimmed(run)
    return None if mismatch or outdated else description


def _mismatch(run: Run, description: Description, reads_are_stored: bool) -> str | None:
    if len(description.reads) != len(run.graph_sets):
        return f"from {len(description.reads)} samples, not {len(run.graph_sets)}"
    built_with = {"-ploidy": [2] * len(description.reads), **description.parameters}  # the first graphs name none
    for name, value in counting_facts(run).items():
        if (built := built_with[name]) != value:
            return "for another method" if name == "pooling" else f"with -{name} {_shown(built)}, not {_shown(value)}"
    if reads_are_stored:
        for read_set, built, given in zip(run.graph_sets, description.reads, _digests(run), strict=True):
            if built != given:
                return f"from other reads than those of sample {read_set.sample.name!r}"
    return None


def _shown(value: object) -> str:
    return ",".join(map(str, value if len(set(value)) > 1 else value[:1])) if isinstance(value, list) else str(value)
