"""Install as a user would, and run the example: `python -m benchmarks.installation`.

It checks that the pinned versions have wheels on each platform of docs/installing.md. Then it makes two new virtual
environments outside the checkout, one from a wheel and one from the checkout's git URL (so from its last commit).
It needs git and a package index, and takes minutes, which is why `make test` leaves it out.
"""

import itertools
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.service import JOBS, run_example, serving

CHECKOUT = Path(__file__).resolve().parent.parent
PINS = CHECKOUT / "constraints.txt"
PLATFORMS = ["x86_64-manylinux_2_28", "aarch64-manylinux_2_28"]
PYTHONS = ["3.11", "3.12", "3.13", "3.14", "3.15"]


def check_wheels(platform: str, python: str) -> None:
    command = [sys.executable, "-m", "uv", "pip", "compile", "--quiet", "--only-binary", ":all:", "pyproject.toml"]
    command += ["--constraint", str(PINS), "--python-platform", platform, "--python-version", python]
    resolved = subprocess.check_output(command, cwd=CHECKOUT, text=True)
    lacking = [name for name in ("primer3-py", "pybwa") if f"\n{name}==" not in resolved]
    print(f"{platform}, Python {python}: {'without ' + ' and '.join(lacking) if lacking else 'everything'}")


def check(source: str, folder: Path) -> None:
    started = time.perf_counter()
    subprocess.run([sys.executable, "-m", "venv", folder / "venv"], check=True)
    subprocess.run(
        [folder / "venv/bin/pip", "install", "--quiet", "--constraint", PINS, source], check=True, cwd=folder
    )
    installed = time.perf_counter()
    with serving(folder, [str(folder / "venv/bin/bubblecall")]) as (client, _):
        job = run_example(client)
        for path in ("/", "/static/css/base.css", "/api/docs", f"{JOBS}/{job['id']}/files/variants.vcf"):
            client.get(path, follow_redirects=True).raise_for_status()
    assert job["counts"]["snps"] and job["counts"]["indels"]
    print(
        f"{source}: installed in {installed - started:.0f} s; "
        f"the example gave {job['counts']['variants']} variants {time.perf_counter() - installed:.0f} s later"
    )


def main() -> None:
    for platform, python in itertools.product(PLATFORMS, PYTHONS):
        check_wheels(platform, python)
    os.environ.pop("PYTHONPATH", None)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        os.environ["BUBBLECALL_CACHE_DIR"] = str(folder / "cache")  # so that the first run compiles
        subprocess.run([sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "-w", name, CHECKOUT], check=True)
        [wheel] = folder.glob("*.whl")
        check(str(wheel), folder / "wheel")
        check(f"git+{CHECKOUT.as_uri()}", folder / "git")


if __name__ == "__main__":
    main()
