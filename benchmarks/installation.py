"""Install as a user would, and run the example: `python -m benchmarks.installation`.

It makes two new virtual environments outside the checkout, one from a wheel and one from the checkout's git URL
(so from its last commit). It needs git and a package index, and takes minutes, which is why `make test` leaves it out.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.service import JOBS, run_example, serving

CHECKOUT = Path(__file__).resolve().parent.parent


def check(source: str, folder: Path) -> None:
    started = time.perf_counter()
    subprocess.run([sys.executable, "-m", "venv", folder / "venv"], check=True)
    subprocess.run([folder / "venv/bin/pip", "install", "--quiet", source], check=True, cwd=folder)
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
