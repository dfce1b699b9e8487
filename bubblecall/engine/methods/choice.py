"""Which method a run uses."""

from bubblecall.engine.graph.stage import ReadyGraph
from bubblecall.engine.methods.caller import Caller
from bubblecall.engine.runtime.run import Run


def caller_for(run: Run, graph: ReadyGraph | None) -> Caller:
    """Only the chosen method is imported."""
    if run.parameters.method == "ebwt":
        from bubblecall.engine.methods.ebwt.method import EbwtCaller

        return EbwtCaller(run)
    assert graph
    if run.parameters.method == "haplotypes":
        from bubblecall.engine.methods.haplotypes.method import HaplotypeCaller

        return HaplotypeCaller(run, graph)
    from bubblecall.engine.methods.bubbles.method import BubbleCaller

    return BubbleCaller(run, graph)


def uses_graph(run: Run) -> bool:
    return run.parameters.method != "ebwt"
