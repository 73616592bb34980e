"""RTKLIB's `rnx2rtkp` as a peer: float PPP on the files of one of our run files."""

import json
from dataclasses import dataclass
from pathlib import Path

from benchmarks.bench import Bench, Command
from navfusion.formats.files import read_bytes

_SUFFIXES = {"observations": "obs", "navigation": "nav", "orbits": "sp3", "clocks": "clk", "antennas": "atx"}
_SYSTEM_BITS = {"G": 1, "R": 4, "E": 8, "J": 16, "C": 32}
_OPTIONS = {
    "pos1-frequency": "l1+l2+l5",
    "pos1-soltype": "forward",
    "pos1-dynamics": "off",
    "pos1-tidecorr": "on",
    "pos1-ionoopt": "dual-freq",
    "pos1-tropopt": "est-ztd",
    "pos1-sateph": "precise",
    **{f"pos1-posopt{k}": "on" for k in range(1, 5)},  # both antennas' variations, wind-up, eclipses
    "pos2-armode": "off",
    "out-solformat": "llh",
    "out-timesys": "gpst",
    "out-timeform": "tow",
    "out-height": "ellipsoidal",
    "ant1-anttype": "*",
}


@dataclass(frozen=True)
class PppJob:
    command: Command
    solution: Path  # the `.pos` file that the command writes
    same_files: list[str]  # overrides that give navfusion the same uncompressed files


def ppp_job(bench: Bench, log: str, *, static: bool) -> PppJob:
    gnss = bench.config(log).gnss
    folder = bench.scratch / f"rtklib-{log}-{'static' if static else 'free'}"
    folder.mkdir(exist_ok=True)
    files = {
        key: [_unpacked(path, folder / f"{key}-{k}.{suffix}") for k, path in enumerate(getattr(gnss, key))]
        for key, suffix in _SUFFIXES.items()
    }
    options = _OPTIONS | {
        "pos1-posmode": "ppp-static" if static else "ppp-kine",
        "pos1-elmask": gnss.elevation_mask_deg,
        "pos1-navsys": sum(_SYSTEM_BITS[system] for system in gnss.systems or _SYSTEM_BITS),
        "file-satantfile": files["antennas"][0],
        "file-rcvantfile": files["antennas"][0],
    }
    settings, solution = folder / "ppp.conf", folder / "solution.pos"
    settings.write_text("".join(f"{key}={value}\n" for key, value in options.items()))
    inputs = [path for key, paths in files.items() if key != "antennas" for path in paths]
    return PppJob(
        ["rnx2rtkp", "-k", settings, "-o", solution, *inputs],
        solution,
        [f"gnss.{key}={json.dumps(paths)}" for key, paths in files.items()],
    )


def _unpacked(source: Path, target: Path) -> str:
    target.write_bytes(read_bytes(source))
    return str(target)
