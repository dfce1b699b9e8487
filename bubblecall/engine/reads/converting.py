"""CRAM to BAM, and one file's samples to a BAM each, by htslib in a child process.

htslib looks for a CRAM's reference wherever the file's header says, on the disk or the network. So the child gives up
the right to open any further file or socket before it reads a record.
"""

import errno
import json
import os
import re
import resource
import subprocess
import sys
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from bubblecall.engine.model.errors import InputError
from bubblecall.engine.model.request import ReadFile
from bubblecall.engine.reads.alignment_headers import samples_by_read_group

_REFUSED = 3  # the child's exit status when its output is a cause to show
_NEEDS_REFERENCE = (
    "this CRAM file holds only differences from a reference genome, which it needs in order to be read; "
    "convert it with `samtools view -b --reference GENOME`"
)


def convert(file: ReadFile, targets: Mapping[str | None, Path]) -> None:
    """`targets` are by SM value. None stands for all the reads."""
    order = json.dumps([os.fspath(file.path), [[sample, os.fspath(path)] for sample, path in targets.items()]])
    environment = os.environ | {"REF_PATH": os.devnull, "REF_CACHE": os.devnull}
    command = [sys.executable, "-P", "-m", __spec__.name]
    done = subprocess.run(command, input=order.encode(), env=environment, capture_output=True)
    said = done.stderr.decode(errors="replace")
    if done.returncode == _REFUSED:
        raise InputError(json.loads(done.stdout), file=file.label)
    if os.strerror(errno.ENOSPC) in said or os.strerror(errno.EDQUOT) in said:
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    if done.returncode and any(words in said for words in ("fetch reference", "populate reference")):
        raise InputError(_NEEDS_REFERENCE, file=file.label)
    if done.returncode or "EOF marker is absent" in said:
        raise InputError("the file is damaged or truncated; copy or fetch it again", file=file.label, damaged=True)


def _convert(source: str, targets: dict[str | None, str]) -> None:
    try:
        import pysam
    except ImportError as error:
        raise InputError("CRAM, and files of several samples, need the package pysam; use samtools instead") from error
    most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    pysam.set_verbosity(3)  # a missing end is only a warning
    with ExitStack() as files:
        records = files.enter_context(pysam.AlignmentFile(source, check_sq=False))
        whole_header = str(records.header)
        samples = samples_by_read_group(whole_header)
        if unknown := targets.keys() - {None, *samples.values()}:
            raise InputError(f"none of its read groups has SM:{min(map(str, unknown))}")
        # With other samples' read groups in its header, a sample's file would pass for a pool of them.
        sample_header = re.sub(r"(?m)^@RG\t.*\n", "", whole_header)
        outputs = {}
        for sample, path in targets.items():
            options: dict[str, Any] = {
                "header": pysam.AlignmentHeader.from_text(sample_header if sample else whole_header),
                "format_options": [b"level=1"],
            }
            outputs[sample] = files.enter_context(pysam.AlignmentFile(path, "wb", **options))
        resource.setrlimit(resource.RLIMIT_NOFILE, (0, 0))
        whole = outputs.pop(None, None)
        for record in records.fetch(until_eof=True):
            if whole:
                whole.write(record)
            if outputs:
                if not record.has_tag("RG") or (sample := samples.get(str(record.get_tag("RG")))) is None:
                    raise InputError(f"it holds several samples, and no read group tells whose {record.query_name} is")
                if sample in outputs:
                    outputs[sample].write(record)


if __name__ == "__main__":
    path, pairs = json.load(sys.stdin)
    try:
        _convert(path, dict(pairs))
    except InputError as refusal:
        print(json.dumps(refusal.cause))
        sys.exit(_REFUSED)
