"""Running the engine, or its first stages, on reads given as strings."""

import json

import numpy as np

from bubblecall import engine
from bubblecall.engine.graph import build, order
from bubblecall.engine.graph.stage import ensure_graph
from bubblecall.engine.kmers.superkmers import SuperKmerSpill
from bubblecall.engine.methods.bubbles.evidence import index
from bubblecall.engine.methods.haplotypes import seeds
from bubblecall.engine.pipeline.mate_files import mate_files
from bubblecall.engine.reads.stage import store_reads
from bubblecall.engine.runtime import threads
from bubblecall.engine.runtime.run import Run
from tests import simulate


def cut_work_finely(monkeypatch):
    """So that small inputs are shared among threads as large ones are."""
    monkeypatch.setattr(threads, "_SLICE_ITEMS", 7)
    monkeypatch.setattr(order, "_TASK_ARCS", 5)
    monkeypatch.setattr(build, "_TASK_KMERS", 100)
    monkeypatch.setattr(build, "_SLICE_TASKS", 3)
    monkeypatch.setattr(build, "_PASTED_TASKS", 2)
    monkeypatch.setattr(seeds, "_TASK_BASES", 333)
    monkeypatch.setattr(index, "TASK_PATHS", 3)


def samples_in(folder, read_sets):
    folder.mkdir(parents=True, exist_ok=True)
    files = [simulate.write_fastq(folder / f"s{i + 1}.fastq", reads) for i, reads in enumerate(read_sets)]
    return [engine.Sample(name=path.stem, files=[engine.ReadFile(path=path)]) for path in files]


def request_for(folder, read_sets, resources=None, **parameters):
    return engine.CallRequest(
        samples=samples_in(folder, read_sets),
        parameters=engine.Parameters(**{"method": "bubbles", **parameters}),
        **{"out_dir": folder / "out", **(resources or {})},
    )


def after_reading(request):
    run = Run(request, None, mate_files)
    with run.monitor.stage("reads") as stage:
        store_reads(run, run.inputs, stage, SuperKmerSpill(run))
    return run


def graph_of(folder, read_sets, **parameters):
    run = after_reading(request_for(folder, read_sets, **parameters))
    return ensure_graph(run, tidy=False).load(run)


def letters(bases):
    return "".join("ACGT"[base] for base in bases)


def unpacked(words):
    return letters((np.asarray(words, np.uint64)[:, None] >> np.arange(62, -1, -2, np.uint64) & np.uint64(3)).ravel())


def unitig_texts(graph):
    text = unpacked(graph.words)
    return [text[start:stop] for start, stop in zip(graph.starts, graph.starts[1:], strict=False)]


def results_of(out_dir):
    """Every result file's bytes, and the report without its timings."""
    found = {str(path.relative_to(out_dir)): path.read_bytes() for path in out_dir.rglob("*") if path.is_file()}
    found["report.json"] = json.loads(found["report.json"]) | {"stages": None}
    return found


def fasta_pairs(path):
    """Rows of the higher path's header, its sequence, and the lower path's two."""
    lines = path.read_text().splitlines()
    return [tuple(lines[at : at + 4]) for at in range(0, len(lines), 4)]


def tangled_haplotypes(rng, k, count=3, length=700):
    """Dense SNPs and indels, inexact repeats on both strands, a microsatellite and a hairpin."""
    base = simulate.genome(rng, length)
    unit, arm = base[50 : 50 + 3 * k], simulate.genome(rng, k)
    extras = [simulate.with_errors(rng, unit, 0.03), simulate.reverse_complement(unit), "CA" * k, "A" * (k + 3)]
    for extra in [*extras, arm + simulate.reverse_complement(arm)]:
        base += extra + simulate.genome(rng, 2 * k)
    variants = []
    for at in range(k, len(base) - k, 9):
        size, kind = rng.randint(1, 7), rng.random() * k
        if kind < 1.5:
            variants.append((at, base[at], simulate.other_base(rng, base[at])))
        elif kind < 2:
            variants.append((at, base[at], base[at] + simulate.genome(rng, size)))
        elif kind < 2.5:
            variants.append((at, base[at : at + 1 + size], base[at]))
    return [simulate.with_variants(base, [v for v in variants if rng.random() < 0.5]) for _ in range(count)]
