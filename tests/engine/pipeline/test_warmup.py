import random
import subprocess
import sys
from typing import get_args

import pytest

from bubblecall.engine.parameters import Method
from tests import simulate
from tests.engine.running import request_for, tangled_haplotypes

RUN_WITHOUT_COMPILING = """
import sys
from numba.core import event
from bubblecall import engine
with event.install_recorder("numba:compile") as compiled:
    engine.call(engine.CallRequest.model_validate_json(sys.argv[1]))
print(sorted({each.data["dispatcher"].__name__ for _, each in compiled.buffer}))
"""


def test_the_compile_command_ends_with_a_message():
    done = subprocess.run([sys.executable, "-m", "bubblecall", "compile"], capture_output=True, text=True, check=True)
    assert "ready" in done.stderr


@pytest.mark.parametrize("method", get_args(Method))
def test_the_warm_up_leaves_a_real_job_nothing_to_compile(tmp_path, method):
    rng = random.Random(1)
    haplotypes = tangled_haplotypes(rng, 31, length=3000)
    haplotypes[0] = haplotypes[0][:900] + simulate.genome(rng, 60) + haplotypes[0][900:]
    reads = [simulate.reads(rng, [each], 60, error_rate=0.005) for each in haplotypes]
    request = request_for(tmp_path, reads, method=method, kmer_size=35)
    command = [sys.executable, "-c", RUN_WITHOUT_COMPILING, request.model_dump_json()]
    assert subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout == "[]\n"
