"""docs/benchmarks.md. Only what stands between a subject's two marks is ever rewritten."""

import os
import platform
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from benchmarks.rows import Row


def table(description: str, rows: Sequence[Row]) -> str:
    heading, _, introduction = description.strip().partition("\n")
    lines = [markdown_row(Row.HEADER), "|---" * len(Row.HEADER) + "|", *(markdown_row(r.cells) for r in rows)]
    parts = (f"## {heading.rstrip('.')}", introduction.strip(), "\n".join(lines))
    return "\n\n".join(filter(None, parts))


def markdown_row(cells: Sequence[str]) -> str:
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"


def update(page: Path, name: str, content: str) -> None:
    """A name that the page lacks is added at its end."""
    begin, end = f"<!-- begin {name}: written by python -m benchmarks -->", f"<!-- end {name} -->"
    block, text = f"{begin}\n{content}\n{end}", page.read_text("utf-8")
    text, found = re.subn(f"(?s){re.escape(begin)}.*?{re.escape(end)}", lambda _: block, text)
    page.write_text(text if found else f"{text.rstrip()}\n\n{block}\n", "utf-8")


def contents(page: Path) -> str:
    """Each table with its subject, and how many of its targets are met."""
    lines = ["| Table | Subject | Rows met | Missed |", "|---|---|---|---|"]
    for name, heading, rows in re.findall(
        r"(?s)<!-- begin (\w+):[^>]*>\n## ([^\n]*)(.*?)<!-- end", page.read_text("utf-8")
    ):
        counts = (str(rows.count(f"| {result} |") or "") for result in ("met", "**missed**"))
        lines.append(markdown_row([f"[{heading}](#{anchor(heading)})", f"`{name}`", *counts]))
    return "\n".join(lines)


def anchor(heading: str) -> str:
    return re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-")


def machine() -> str:
    processor = platform.processor() or platform.machine()
    with suppress(OSError, IndexError):
        processor = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[0]
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return (
        f"Measured on {cores} cores of {processor}, {platform.system()}, Python {platform.python_version()}."
    )
