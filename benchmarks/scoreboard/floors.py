"""The kinds of floor. Each judges Bubblecall's tally, given that of `mapping` if it has been run."""

from collections.abc import Callable
from typing import NamedTuple

from benchmarks.scoring.tally import Tally

_ALLOWED_LOSS = 0.2  # points of F1


class Judgement(NamedTuple):
    demand: str
    met: bool


Floor = Callable[[Tally, Tally | None], Judgement]


def least_f1(snps: float, indels: float | None = None) -> Floor:
    demand = f"SNP F1 {snps:.1f}" + (f", indel F1 {indels:.1f}" if indels else "")

    def judge(ours: Tally, _mapping: Tally | None) -> Judgement:
        # As printed, so that a figure which equals its floor meets it.
        return Judgement(demand, round(ours.snps.f1, 2) >= snps and round(ours.indels.f1, 2) >= (indels or 0))

    return judge


def least_scores(snps: float, indels: float, precision: float, genotypes: float | None = None) -> Floor:
    """Also the SNPs' precision, and the share of the called genotypes that are right."""

    def judge(ours: Tally, mapping: Tally | None) -> Judgement:
        demand, met = least_f1(snps, indels)(ours, mapping)
        met &= round(ours.snps.precision, 2) >= precision and round(ours.genotypes.precision, 2) >= (genotypes or 0)
        demand += f", SNP precision {precision:.1f}" + (f", genotypes {genotypes:.1f}" if genotypes else "")
        return Judgement(demand, met)

    return judge


def holds_f1(snps: float, indels: float | None = None) -> Floor:
    """Scores that were reached once, and may slip only a little."""
    return least_f1(round(snps - _ALLOWED_LOSS, 1), indels and round(indels - _ALLOWED_LOSS, 1))


def least_found(snps: int, indels: int, most_false: int) -> Floor:
    demand = f"{snps} SNPs, {indels} indels, at most {most_false} false"
    return lambda ours, _: Judgement(
        demand, ours.snps.true >= snps and ours.indels.true >= indels and ours.false <= most_false
    )


def keeps_up_with_mapping(ours: Tally, mapping: Tally | None) -> Judgement:
    """Mapping cannot find more than were planted, so the floor without it is no easier."""
    goal, source = (mapping.snps.true, "that mapping finds") if mapping else (ours.snps.demanded, "planted")
    demand = f"no false SNP, at most one fewer true than the {goal} {source}"
    return Judgement(demand, not ours.snps.false and ours.snps.true >= goal - 1)


def exactly_the_truth(ours: Tally, _mapping: Tally | None) -> Judgement:
    faults = ours.snps.missed + ours.indels.missed + ours.false + ours.off_genome
    return Judgement(f"all {ours.snps.demanded + ours.indels.demanded} differences and no other", not faults)


def no_call(ours: Tally, _mapping: Tally | None) -> Judgement:
    return Judgement("no call", ours == Tally())


def none_off_genome(ours: Tally, _mapping: Tally | None) -> Judgement:
    return Judgement("no call off the genome", not ours.off_genome)
