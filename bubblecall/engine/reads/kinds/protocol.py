"""How a run's reads were made."""

from dataclasses import dataclass, field

from bubblecall.engine.lowlevel.arrays import U8
from bubblecall.engine.model.library import CutSite, LibraryReport
from bubblecall.engine.model.parameters import LibraryKind
from bubblecall.engine.model.report import Notice
from bubblecall.engine.reads.kinds.cut_sites import leads_of
from bubblecall.engine.reads.kinds.enzymes import REMNANTS
from bubblecall.engine.reads.kinds.leads import Leads
from bubblecall.engine.reads.kinds.starts import GLANCED_CODES, Starts, head_of
from bubblecall.engine.reads.stage import stored_reads
from bubblecall.engine.runtime.run import Run
from bubblecall.engine.runtime.stored_reads import StoredReads


@dataclass(frozen=True)
class Library:
    sample: int  # among `run.read_sets`
    reads: StoredReads


def libraries_of(run: Run) -> list[Library]:
    """Those that hold reads. An assembly's sequences are none."""
    return [
        Library(number, reads)
        for number, each in enumerate(run.read_sets)
        for reads in stored_reads(run, each)
        if len(reads) and not each.sample.assembly
    ]


def longest_read(run: Run) -> int:
    return max(each.reads.report.longest_read for each in libraries_of(run))


@dataclass(frozen=True)
class Protocol:
    kind: LibraryKind
    sites: tuple[str, str] = ("", "")  # of first reads and of their mates; empty if they start with none
    sheared: bool = False
    either_mate: bool = False
    tag_length: int = 0  # the bases by which first reads are sorted into loci; 0 if reads are assembled instead
    notices: list[Notice] = field(default_factory=list)
    _leads: dict[int, Leads] = field(default_factory=dict)  # by the identity of the stored reads

    @property
    def has_loci(self) -> bool:
        return self.tag_length > 0

    def cut_leads(self, reads: StoredReads, codes: U8, size: int) -> int:
        """From one of these reads' blocks, in place. Return its new size."""
        return self._leads_of(reads).cut(codes, size) if self.sites[0] else size

    def _leads_of(self, reads: StoredReads) -> Leads:
        if id(reads) not in self._leads:
            mates = zip(self.sites, Starts.of_mates(head_of(reads, GLANCED_CODES)), strict=True)
            lengths = [leads_of(site, starts.distinct()) if site else [] for site, starts in mates]
            self._leads[id(reads)] = Leads.of(self.sites, lengths, either_mate=self.either_mate)
        return self._leads[id(reads)]

    def report(self, run: Run) -> LibraryReport:
        return LibraryReport(
            kind=self.kind,
            recognised=run.parameters.library == "auto",
            cut_sites=[
                CutSite(mate=mate, bases=site, enzymes=REMNANTS.get(site, []))
                for mate, site in enumerate(self.sites, 1)
                if site
            ],
            sheared=self.sheared,
            lead_bases=max(
                (self._leads_of(each.reads).longest for each in libraries_of(run) if self.sites[0]), default=0
            ),
        )
