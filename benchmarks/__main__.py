"""python -m benchmarks [SUBJECT ...]: measure those subjects, or all, and rewrite their tables."""

import argparse
import os
import pkgutil
import sys
import tempfile
import traceback
from importlib import import_module
from pathlib import Path

from benchmarks import page, subjects
from benchmarks.bench import Bench
from benchmarks.rows import Row

_ROOT = Path(__file__).parents[1]
_PAGE = _ROOT / "docs" / "benchmarks.md"


def main() -> int:
    """Status 1 if a subject could not be measured; its table then stays as it was. A miss is a result."""
    known = [module.name for module in pkgutil.iter_modules(subjects.__path__)]
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="SUBJECT", help=", ".join(known))
    names = parser.parse_args().names or known
    if unknown := set(names) - set(known):
        parser.error(f"no subject {', '.join(sorted(unknown))}; there are {', '.join(known)}")
    data = Path(os.environ.get("NAVFUSION_DATA", _ROOT.parent / "shared" / "data")).resolve()
    if not data.is_dir():
        parser.error(f"the real logs are not in {data}: set NAVFUSION_DATA (see datasets/README.md)")

    rows, failed = [], []
    with tempfile.TemporaryDirectory(prefix="navfusion-benchmarks-") as scratch:
        bench = Bench(data, Path(scratch))
        for name in names:
            try:
                rows += _measure(name, bench)
            except Exception:
                traceback.print_exc()
                failed.append(name)
    print(f"{len(rows)} rows, {sum(row.missed for row in rows)} of them missed: see {_PAGE}")
    if failed:
        print(f"Not measured, and so not rewritten: {', '.join(failed)}", file=sys.stderr)
    return 1 if failed else 0


def _measure(name: str, bench: Bench) -> list[Row]:
    subject = import_module(f"{subjects.__name__}.{name}")
    print(f"## {name}", flush=True)
    rows = []
    for row in subject.rows(bench):
        print(page.markdown_row(row.cells), flush=True)
        rows.append(row)
    page.update(_PAGE, name, page.table(subject.__doc__ or name, rows))
    page.update(_PAGE, "machine", page.machine())
    page.update(_PAGE, "contents", page.contents(_PAGE))
    return rows


if __name__ == "__main__":
    sys.exit(main())
