"""Which method a run uses, and what that needs."""

from bubblecall.engine.graph.stage import ReadyGraph
from bubblecall.engine.methods.caller import Caller
from bubblecall.engine.reads.kinds.protocol import Protocol
from bubblecall.engine.reads.kinds.recognition import hints_at_digest, recognise
from bubblecall.engine.runtime.run import Run


def protocol_of(run: Run) -> Protocol | None:
    """The reads must be stored. Only the haplotypes method asks how they were made."""
    return recognise(run) if run.parameters.method == "haplotypes" else None


def caller_for(run: Run, protocol: Protocol | None, graph: ReadyGraph | None) -> Caller:
    """Only the chosen method is imported."""
    if run.parameters.method == "ebwt":
        from bubblecall.engine.methods.ebwt.method import EbwtCaller

        return EbwtCaller(run)
    if protocol and protocol.has_loci:
        from bubblecall.engine.methods.haplotypes.locus_method import LocusCaller

        return LocusCaller(run, protocol)
    assert graph
    if protocol:
        from bubblecall.engine.methods.haplotypes.method import HaplotypeCaller

        return HaplotypeCaller(run, protocol, graph)
    from bubblecall.engine.methods.bubbles.method import BubbleCaller

    return BubbleCaller(run, graph)


def uses_graph(run: Run, protocol: Protocol | None) -> bool:
    """Loci need none, but one that the user asked to keep is still built."""
    return run.parameters.method != "ebwt" and (not (protocol and protocol.has_loci) or _graph_is_wanted(run))


def may_use_graph(run: Run) -> bool:
    """A guess, from before the reads are stored."""
    if run.parameters.method != "haplotypes":
        return run.parameters.method == "bubbles"
    return _graph_is_wanted(run) or not hints_at_digest(run)


def _graph_is_wanted(run: Run) -> bool:
    """One that may be replaced at will is only a cache."""
    return run.request.graph is not None and not run.request.rebuild_stale_graph
