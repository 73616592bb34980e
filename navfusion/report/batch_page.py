"""The one table that sums up a batch."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from navfusion.report.page import Page
from navfusion.report.tables import NOTHING, TextTable, duration, number, percent

Record = Mapping[str, Any]


def batch_record(
    name: str, run_file: Path, state: str, summary: Record | None, message: str = ""
) -> dict[str, Any]:
    """A row of `batch.csv`. Every row has the same keys."""
    rows = summary["trajectories"]["forward"] if summary else {}
    record = {
        "name": name,
        "state": state,
        "duration_s": rows["end_sow"] - rows["start_sow"] if rows else None,
        "fixed_share": rows["status_shares"]["fixed"] if rows else None,
        "warnings": len(summary["warnings"]) if summary else None,
    }
    for which in ("forward", "smoothed"):
        errors = summary["errors"].get(which, {}) if summary else {}
        record |= {
            f"{which}_{key}": errors.get(key) for key in ("availability", "horizontal_m", "vertical_m")
        }
        record[f"{which}_outage_m"] = (errors.get("outages") or {}).get("error_m")
    return record | {"run_file": str(run_file), "message": message}


def batch_table(records: Sequence[Record]) -> TextTable:
    def both(record: Record, key: str) -> str:
        return " / ".join(number(record[f"{which}_{key}"]) for which in ("forward", "smoothed"))

    rows = [
        [
            record["name"],
            record["state"],
            duration(record["duration_s"]),
            percent(record["forward_availability"]),
            *(
                both(record, key).replace("- / -", NOTHING)
                for key in ("horizontal_m", "vertical_m", "outage_m")
            ),
            number(record["warnings"], decimals=0),
        ]
        for record in records
    ]
    header = ["log", "state", "duration", "availability", "H (m)", "V (m)", "outage error (m)", "warnings"]
    return TextTable(header, rows, (0, 1), "Errors are forward / smoothed.")


def failures(records: Sequence[Record]) -> list[str]:
    return [f"{record['name']}: {record['message']}" for record in records if record["message"]]


def write_batch_page(folder: Path, records: Sequence[Record]) -> None:
    page = Page(folder, "Batch", "Each log has its results in the folder of its name.", name="batch")
    states = Counter(record["state"] for record in records)
    driven_s = sum(record["duration_s"] or 0 for record in records)
    page.tiles({state: f"{count:,}" for state, count in states.items()} | {"processed": duration(driven_s)})
    page.warnings(failures(records))
    page.section("Logs")
    page.table(batch_table(records))
    page.write()
