"""The order of the stages."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager

from bubblecall.engine.graph.stage import ensure_graph, needs_counting
from bubblecall.engine.kmers.stage import count_shares, solid_kmers
from bubblecall.engine.kmers.superkmers import SuperKmerSpill
from bubblecall.engine.lowlevel.arrays import U64
from bubblecall.engine.methods.choice import caller_for, may_use_graph, protocol_of, uses_graph
from bubblecall.engine.model.errors import InputError, ResourceError
from bubblecall.engine.model.progress import ProgressListener
from bubblecall.engine.model.report import Report
from bubblecall.engine.model.request import CallRequest
from bubblecall.engine.outputs.publish import publish
from bubblecall.engine.outputs.results import HELPER_BYTES, write_results
from bubblecall.engine.pipeline import reporting
from bubblecall.engine.pipeline.compiling import ensure_compiled
from bubblecall.engine.pipeline.genotyping import ensure_genotypes
from bubblecall.engine.pipeline.mate_files import mate_files
from bubblecall.engine.pipeline.parts import Part
from bubblecall.engine.pipeline.reference_notices import with_reference_advice
from bubblecall.engine.pipeline.unpacking import unpacked
from bubblecall.engine.reads.barcodes.reporting import lane_notices, lane_reports
from bubblecall.engine.reads.stage import store_reads, stored_reads
from bubblecall.engine.runtime.checkpoints import discard_drafts, temporary_folder
from bubblecall.engine.runtime.memory import MIB
from bubblecall.engine.runtime.run import Input, Run
from bubblecall.engine.samples.checks import check_early, check_reads

_DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_LEAST_WORKING_BYTES = 64 * MIB  # the kernels' code, and the smallest buffers


def run_whole(request: CallRequest, listener: ProgressListener | None = None) -> Report:
    with _running(request, listener) as run:
        with run.scratch.if_alone() as alone:
            if alone:
                discard_drafts(run.scratch.folder)
                discard_drafts(request.out_dir)
        _read(run, run.inputs)
        _check_reads(run)
        protocol = protocol_of(run)
        run.notices += protocol.notices if protocol else []
        graph = ensure_graph(run, tidy=True) if uses_graph(run, protocol) else None
        caller = caller_for(run, protocol, graph)
        caller.find_variants()
        caller.gather_evidence(range(len(run.read_sets)))
        samples = reporting.sample_reports(run, graph, expects_peak=not (protocol and protocol.has_loci))
        genotypes = ensure_genotypes(run, caller, [sample.min_count for sample in samples])
        findings = genotypes.findings
        samples = reporting.with_figures(samples[: run.columns], findings.figures)
        with temporary_folder(request.out_dir) as draft:
            with run.monitor.stage("outputs"):
                table = genotypes.copy_into(draft)
                processes = min(run.budget.threads, max(run.budget.spare() // HELPER_BYTES, 1))
                files = write_results(table, draft, processes=processes) + findings.files
            counts = (
                reporting.variant_counts(table) | (reporting.graph_counts(graph) if graph else {}) | findings.counts
            )
            warnings = (
                run.notices + findings.notices + ([] if len(table) else [reporting.no_variants(run, samples, counts)])
            )
            report = Report(
                parameters=run.parameters,
                samples=samples,
                lanes=lane_reports(run),
                library=protocol.report(run) if protocol else None,
                counts=counts,
                warnings=with_reference_advice(request, warnings),
                files=files,
                stages=run.monitor.reports,
            )
            publish(draft, report, request.out_dir)
        run.scratch.clear()
        return report


def run_part(request: CallRequest, part: Part, listener: ProgressListener | None = None) -> None:
    """Whatever earlier phases left undone is done first."""
    with _running(request, listener) as run:
        if part.stage == "reads":
            _read(run, run.led_by(part.number))
            return
        _read(run, run.inputs)
        _check_reads(run)
        protocol = protocol_of(run)
        if part.stage == "kmers":
            if uses_graph(run, protocol) and needs_counting(run, reads_are_stored=True):
                with run.monitor.stage("kmers") as stage:
                    store_reads(run, run.inputs, stage, SuperKmerSpill(run))
                    count_shares(run, [part.number], stage)
            return
        caller = caller_for(run, protocol, ensure_graph(run, tidy=False) if uses_graph(run, protocol) else None)
        caller.find_variants()
        if part.stage == "evidence":
            caller.gather_evidence([part.number])


def count_only(request: CallRequest) -> Iterator[U64]:
    """Batches of the solid canonical k-mers, for comparison with other counters.

    A row is one k-mer: its words, highest first, with the first base in the top two bits.
    """
    with _running(request, None) as run:
        _read(run, run.inputs)
        yield from solid_kmers(run)
        run.scratch.clear()


@contextmanager
def _running(request: CallRequest, listener: ProgressListener | None) -> Iterator[Run]:
    """Checkpoints are kept after a failure only if running again could use them."""
    check_early(request.all_samples, request.parameters)
    ensure_compiled(listener)
    run = None
    try:
        request.out_dir.mkdir(parents=True, exist_ok=True)
        run = Run(request, listener, mate_files, unpacked)
        if run.request is not request:
            check_early(run.request.all_samples, request.parameters)
        run.budget.require(_LEAST_WORKING_BYTES, "the engine")
        yield run
    except (InputError, OSError) as error:
        disk_full = isinstance(error, OSError) and error.errno in _DISK_FULL
        if run and (disk_full or isinstance(error, InputError)):
            run.scratch.clear()
        if disk_full:
            raise _disk_full() from error
        raise
    except MemoryError as error:
        raise ResourceError("memory", "Not enough memory. Set a memory bound below what is free.") from error
    finally:
        if run:
            run.close()


def _disk_full() -> ResourceError:
    return ResourceError(
        "disk",
        "The disk is full. A run needs scratch space of about 2.5 bytes per base read, "
        "which is 2 to 5 times the size of gzipped FASTQ. Its scratch files and partial results were removed.",
    )


def _read(run: Run, inputs: list[Input]) -> None:
    with run.monitor.stage("reads") as stage:
        counted = may_use_graph(run) and needs_counting(run, reads_are_stored=False)
        store_reads(run, inputs, stage, SuperKmerSpill(run) if counted else None)


def _check_reads(run: Run) -> None:
    sets = [each for each in run.all_sets if each.sample not in run.request.reference_samples]
    stored = [stored_reads(run, each) for each in sets]
    run.notices += lane_notices(run)
    run.notices += [notice for files in stored for file in files for notice in file.notices]
    reports = [[file.report for file in files] for files in stored]
    run.notices += check_reads([each.sample for each in sets], reports, run.parameters)
