"""Templates, and the ways they write numbers and links."""

from datetime import timedelta
from typing import Any
from urllib.parse import urlencode

from fastapi import Request
from fastapi.responses import HTMLResponse
from jinja2 import Environment, PackageLoader, StrictUndefined

from bubblecall.analysis.browsing.spelling import allele_labels
from bubblecall.analysis.quality.library import library_sentence
from bubblecall.app.job_results import sentence
from bubblecall.app.pages.genotypes import genotype_cells, genotype_label, genotype_strip
from bubblecall.app.sub_path import path_of, root_of
from bubblecall.engine.model.parameters import PLOIDY_NAMES
from bubblecall.engine.model.progress import STAGE_TITLES
from bubblecall.engine.outputs.vcf import FILTERS
from bubblecall.engine.samples.delivery import WANTED_NAME
from bubblecall.engine.samples.peek import PEEK_BYTES

NO_VALUE = "\N{EN DASH}"
# Nothing is loaded from elsewhere, and markup in a user's text could run no script.
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
}


def render(request: Request, template: str, *, status: int = 200, **context: Any) -> HTMLResponse:
    read_only = getattr(request.state, "read_only", False)
    shared = {"request": request, "root": root_of(request), "own_path": path_of(request), "read_only": read_only}
    return HTMLResponse(templates.get_template(template).render(shared | context), status, _HEADERS)


def link(path: str, values: dict[str, Any], **changes: Any) -> str:
    """A change to None removes the value."""
    query = urlencode({name: value for name, value in (values | changes).items() if value is not None})
    return f"{path}?{query}" if query else path


def _number(value: float | None, digits: int = 0) -> str:
    return NO_VALUE if value is None else f"{value:,.{digits}f}"


def _percent(share: float | None, digits: int = 0) -> str:
    return NO_VALUE if share is None else f"{share:.{digits}%}"


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _size(count: float | None, unit: str = "B") -> str:
    if count is None:
        return NO_VALUE
    for size, prefix in ((1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")):
        if count >= size:
            return f"{count / size:.1f} {prefix}{unit}"
    return f"{count:.0f} {unit}"


def _duration(time: timedelta | float) -> str:
    seconds = time.total_seconds() if isinstance(time, timedelta) else time
    if seconds < 60:
        return f"{seconds:.1f} s"
    hours, minutes = divmod(int(seconds) // 60, 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min {int(seconds) % 60} s"


def _filter_title(name: str) -> str:
    return name.replace("_", " ").capitalize().replace("qual", "QUAL")


templates = Environment(
    loader=PackageLoader("bubblecall"), autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
)
templates.filters.update(
    number=_number,
    percent=_percent,
    counted=_counted,
    size=_size,
    duration=_duration,
    sentence=sentence,
    filter_title=_filter_title,
)
templates.globals.update(
    link=link,
    library_sentence=library_sentence,
    allele_labels=allele_labels,
    genotype_cells=genotype_cells,
    genotype_strip=genotype_strip,
    genotype_label=genotype_label,
    PLOIDY_NAMES=PLOIDY_NAMES,
    PLOIDY_WORDING={str(ploidy): f"{ploidy} ({name})" for ploidy, name in PLOIDY_NAMES.items()},
    STAGE_TITLES=STAGE_TITLES,
    PEEK_BYTES=PEEK_BYTES,
    WANTED_NAME=WANTED_NAME,
    FILTER_MEANINGS={flag.name: meaning for flag, meaning in FILTERS.items()},
)
