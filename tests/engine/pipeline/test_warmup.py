import random
import re
import subprocess
import sys
import zlib
from typing import get_args

import pytest

from bubblecall import engine
from bubblecall.engine.lowlevel.kernel_cache import ENGINE_FOLDER, cache_root, source_digest
from bubblecall.engine.model.parameters import Method
from tests import simulate
from tests.engine.methods.loci.digests import MSPI, Study, call_inserts, fragment, snp_alleles
from tests.engine.running import request_for, tangled_haplotypes

RUN_WITHOUT_COMPILING = """
import sys
from numba.core import event
from bubblecall import engine
from bubblecall.engine.reads import stage
from bubblecall.engine.reads.spans import cutting
from bubblecall.engine.runtime import direct
from bubblecall.engine.runtime import threads
if sys.argv[2] == "large":  # the ways that only a large job takes
    direct.machine_memory, threads._SLICE_ITEMS, stage.BLOCK_BYTES = lambda: 1, 7, (10_000, 10_000)
    cutting.SPAN_BYTES, cutting._SEARCH_BYTES, cutting.Cutter.sharing_readers = 2048, 2048, 1
with event.install_recorder("numba:compile") as compiled:
    engine.call(engine.CallRequest.model_validate_json(sys.argv[1]))
print(sorted({each.data["dispatcher"].__name__ for _, each in compiled.buffer}))
"""


def test_the_compile_command_ends_with_a_message():
    done = subprocess.run([sys.executable, "-m", "bubblecall", "compile"], capture_output=True, text=True, check=True)
    assert "ready" in done.stderr


def test_the_warm_up_reaches_every_kernel():
    engine.compile_kernels()
    sources = [path for path in ENGINE_FOLDER.rglob("*.py") if "\n@kernel" in path.read_text()]
    kernels = [(path, name) for path in sources for name in re.findall(r"\n@kernel\ndef (\w+)", path.read_text())]
    assert len(kernels) > 60
    missed = [name for path, name in kernels if not any((cache_root() / source_digest(path)).glob(f"*.{name}-*.nbi"))]
    assert missed == []


@pytest.mark.parametrize("size", ["small", "large"])
@pytest.mark.parametrize("method", get_args(Method))
def test_the_warm_up_leaves_a_real_job_nothing_to_compile(tmp_path, method, size):
    rng = random.Random(1)
    haplotypes = tangled_haplotypes(rng, 31, length=3000)
    haplotypes[0] = haplotypes[0][:900] + simulate.genome(rng, 60) + haplotypes[0][900:]
    reads = [simulate.reads(rng, [each], 60, error_rate=0.005) for each in haplotypes]
    request = request_for(tmp_path, reads, {"threads": 4}, method=method, kmer_size=35)
    for path in (file.path for sample in request.samples for file in sample.files):
        packer = zlib.compressobj(wbits=31, memLevel=3)
        path.write_bytes(packer.compress(path.read_bytes()) + packer.flush())
    command = [sys.executable, "-c", RUN_WITHOUT_COMPILING, request.model_dump_json(), size]
    assert subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout == "[]\n"


@pytest.mark.parametrize(("sheared", "ploidy"), [(False, 2), (True, 4)])
def test_the_warm_up_leaves_a_rad_job_nothing_to_compile(tmp_path, sheared, ploidy):
    rng = random.Random(2)
    study = Study.of(rng, [snp_alleles(rng, fragment(rng, 300, MSPI), range(10, 290)) for _ in range(60)], 3, ploidy)
    libraries = [[each[: rng.randint(150, 300)] if sheared else each for each in own] for own in study.molecules()]
    report = call_inserts(tmp_path, libraries, ploidy=ploidy)[0]
    assert (report.library.sheared, report.counts["loci"]) == (sheared, 60)
    samples = [{"name": f"s{i}", "files": [{"path": path} for path in tmp_path.glob(f"s{i}_*")]} for i in range(3)]
    request = engine.CallRequest(samples=samples, parameters=report.parameters, out_dir=tmp_path / "again")
    command = [sys.executable, "-c", RUN_WITHOUT_COMPILING, request.model_dump_json(), "large"]
    assert subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout == "[]\n"
