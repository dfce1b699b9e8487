"""Outside programs and Debian example files that tests use. In CI a missing one fails the test."""

import os
import shutil
from pathlib import Path

import pytest


def _missing(what):
    if os.environ.get("CI"):
        pytest.fail(f"{what} is not installed")
    pytest.skip(f"{what} is not installed")


def program(name):
    """The path of an installed program."""
    return shutil.which(name) or _missing(name)


def installed(path):
    """A file or folder from a Debian package."""
    return Path(path) if Path(path).exists() else _missing(path)
