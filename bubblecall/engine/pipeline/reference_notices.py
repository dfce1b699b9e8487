"""Telling a user who gave a reference without -R what was compared."""

from bubblecall.engine.model.report import Notice
from bubblecall.engine.model.request import CallRequest

_CODE = "compare_with_reference"


def with_reference_advice(request: CallRequest, warnings: list[Notice]) -> list[Notice]:
    if not request.reference or request.parameters.call_with_reference:
        return warnings
    genome = request.reference.label
    if request.implies_calling_with_reference:
        message = (
            f"One haploid sample has no variants of its own, so {request.samples[0].name} was compared with {genome}, "
            "as with -R (call_with_reference)."
        )
        return [Notice(code=_CODE, message=message), *warnings]
    advice = f"To find where all the reads differ from {genome}, call again with -R (call_with_reference)."
    if len(request.column_samples) == 1:
        message = f"Only sites that vary within the sample were called, and no homozygous differences. {advice}"
        return [Notice(code=_CODE, message=message), *warnings]
    return [
        Notice(code=each.code, message=f"{each.message} {advice}") if each.code == "no_variants" else each
        for each in warnings
    ]
