"""Where kernels are kept when a folder is read-only, or a job's home does not last.

Compiling the engine takes minutes, so most tests let one small kernel stand in for its warm-up.
"""

import os
import random
import shutil
import subprocess
import sys

import pytest

from bubblecall import engine
from bubblecall.engine.lowlevel.kernel_cache import cache_root
from tests import simulate
from tests.engine.running import request_for
from tests.tools import program

WARM_UP = """
from bubblecall.engine.lowlevel.jit import kernel

@kernel
def double(number):
    return 2 * number

assert double(2) == 4
"""
JOB = """
import pwd, sys, types
from numba.core import event
from bubblecall.engine.lowlevel import cache_folders
cache_folders._SHARED_TEMPORARY = ("shared",)
pwd.getpwuid = lambda _: types.SimpleNamespace(pw_dir="account")
from bubblecall import engine
from bubblecall.engine.pipeline import compiling
compiling._WARM_UP, compiling._WORK_LISTS, stages = "small", [()], []
with event.install_recorder("numba:compile") as compiled:
    if sys.argv[1:]:
        engine.call(engine.CallRequest.model_validate_json(sys.argv[1]), stages.append)
    else:
        engine.compile_kernels(stages.append)
        import small
print(any(each.stage == "compile" for each in stages), bool(compiled.buffer))
"""
COMPILED_BY_CHILDREN, NOTHING_COMPILED = "True False\n", "False False\n"


class Node:
    """A machine with an account's home and a shared temporary folder, on which even root obeys permissions."""

    def __init__(self, folder):
        self.folder, self.jobs = folder, 0
        for name in ("account", "shared"):
            (folder / name).mkdir()
        (folder / "small.py").write_text(WARM_UP)

    def run(self, *arguments, **variables):
        """Each job has a TMPDIR of its own, and with HOME=None a home too."""
        self.jobs += 1
        (own := self.folder / f"job{self.jobs}").mkdir()
        inherited = {name: os.environ[name] for name in ("PATH", "NUMBA_BOUNDSCHECK") if name in os.environ}
        given = {"HOME": "account", "TMPDIR": own, "PYTHONPATH": self.folder} | variables
        command = [sys.executable, "-c", JOB, *arguments]
        if os.geteuid() == 0:
            command = [program("setpriv"), "--bounding-set=-dac_override", "--inh-caps=-dac_override", *command]
        environment = inherited | {name: str(value or own) for name, value in given.items()}
        done = subprocess.run(command, cwd=self.folder, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        self.warnings = done.stderr
        return done.stdout

    def make_read_only(self, name):
        subprocess.run(["chmod", "-R", "a-w", self.folder / name], check=True)

    def caches(self):
        return sorted(path.relative_to(self.folder).parts[0] for path in self.folder.rglob("compiled-*"))


@pytest.fixture
def node(tmp_path):
    yield Node(tmp_path)
    subprocess.run(["chmod", "-R", "u+w", tmp_path], check=True)


def test_a_real_job_runs_from_a_read_only_cache_with_no_writable_home(node):
    engine.compile_kernels()
    shutil.copytree(cache_root(), node.folder / "image" / cache_root().name)
    for name in ("image", "account"):
        node.make_read_only(name)
    rng = random.Random(1)
    request = request_for(node.folder, [simulate.reads(rng, [simulate.genome(rng, 1000)], 30)], method="haplotypes")
    assert node.run(request.model_dump_json(), BUBBLECALL_CACHE_DIR="image") == NOTHING_COMPILED
    assert (request.out_dir / "variants.vcf").exists() and not list(node.folder.glob("shared/*/*"))


def test_a_read_only_cache_for_another_processor_costs_one_compilation_and_says_so(node):
    portable = {"BUBBLECALL_CACHE_DIR": "image", "NUMBA_CPU_NAME": "generic"}
    assert node.run(**portable) == COMPILED_BY_CHILDREN
    node.make_read_only("image")
    assert (node.run(**portable), node.caches()) == (NOTHING_COMPILED, ["image"])
    assert node.run(BUBBLECALL_CACHE_DIR="image") == COMPILED_BY_CHILDREN
    assert "image is not writable" in node.warnings and "set BUBBLECALL_CACHE_DIR" in node.warnings
    assert (node.run(BUBBLECALL_CACHE_DIR="image"), node.caches()) == (NOTHING_COMPILED, ["account", "image"])


@pytest.mark.parametrize(
    ("variables", "writable_account", "kept_in"),
    [
        ({}, False, "shared"),
        ({"HOME": None, "GALAXY_SLOTS": 1}, True, "account"),
        ({"HOME": None, "GALAXY_SLOTS": 1}, False, "shared"),
        ({"HOME": None}, True, "account"),
    ],
)
def test_without_a_lasting_home_only_the_first_job_compiles(node, variables, writable_account, kept_in):
    if not writable_account:
        node.make_read_only("account")
    assert [node.run(**variables) for _ in range(2)] == [COMPILED_BY_CHILDREN, NOTHING_COMPILED]
    assert node.caches() == [kept_in]


def test_a_home_that_is_in_use_keeps_its_cache(node):
    (node.folder / "chosen/.cache").mkdir(parents=True)
    assert (node.run(HOME="chosen"), node.caches()) == (COMPILED_BY_CHILDREN, ["chosen"])


def test_a_temporary_folder_that_others_can_write_is_not_trusted(node):
    node.make_read_only("account")
    (planted := node.folder / f"shared/bubblecall-cache-{os.getuid()}").mkdir()
    planted.chmod(0o777)
    assert (node.run(), node.caches()) == (COMPILED_BY_CHILDREN, ["job1"])
