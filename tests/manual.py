"""The manual's recipes, so that tests run them as they are written."""

import re
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"


def recipes(page, heading):
    """The blocks of code in a section."""
    section = (DOCS / page).read_text().split(f"## {heading}\n")[1].split("\n## ")[0]
    return re.findall(r"```\w+\n(.*?)```", section, re.DOTALL)
