"""Every value of a correction stream as cssrlib decodes it and as we do, under the same keys."""

import gzip
from pathlib import Path

import numpy as np
from cssrlib.cssr_bds import cssr_bds
from cssrlib.cssrlib import cssr
from cssrlib.gnss import sat2id, time2gpst

from navfusion.geodesy.time import SECOND_NS, WEEK_NS
from navfusion.records.corrections import TECU_L1_M, Corrections, signal_name
from navfusion.records.satellites import satellite_name

Values = dict[tuple, list[float]]  # by kind, second of the week, region, satellite and signal


def ours(corrections: Corrections) -> Values:
    sent, values = corrections.satellites, {}
    tables = {
        "orbit": (sent.orbits, np.c_[sent.orbits.issue_of_data % 256, sent.orbits.offset_m]),
        "clock": (sent.clocks, sent.clocks.polynomial_m[:, :1]),
        "code": (sent.code_biases, sent.code_biases.bias_m[:, None]),
        "phase": (sent.phase_biases, np.c_[sent.phase_biases.bias_m, sent.phase_biases.discontinuity]),
    }
    for kind, (table, numbers) in tables.items():
        signals = map(signal_name, table.signal) if hasattr(table, "signal") else [""] * len(table)
        keys = zip(
            _seconds(table.epoch_ns), table.region, map(satellite_name, table.satellite), signals, strict=True
        )
        values |= {(kind, *key): row for key, row in zip(keys, numbers.tolist(), strict=True)}
    if atmosphere := corrections.atmosphere:
        sets, wet, slants = atmosphere.sets, atmosphere.wet, atmosphere.ionosphere
        keys = list(zip(_seconds(sets.epoch_ns), sets.region, strict=True))
        points = [len(atmosphere.regions[region].points_deg) for region in sets.region]
        for k, key in enumerate(keys):
            wet_m = wet.polynomial_m[k, 0] + wet.residual_m[k, : points[k]]
            values["zenith", *key, "", ""] = [*atmosphere.hydrostatic.polynomial_m[k, :4], *wet_m]
        tecu = np.c_[slants.polynomial_m, slants.residual_m] / TECU_L1_M
        for k, satellite, row in zip(
            atmosphere.slant_set, atmosphere.slant_satellite, tecu.tolist(), strict=True
        ):
            values["slant", *keys[k], satellite_name(satellite), ""] = row[: 6 + points[k]]
    return values


def differing(first: Values, second: Values) -> list[tuple]:
    """The keys that one of them lacks, or whose values differ."""
    return [
        key
        for key in first.keys() | second.keys()
        if len(first.get(key, ())) != len(second.get(key, ()))
        or not all(
            abs(a - b) < 1e-9 or (a != a and b != b) for a, b in zip(first[key], second[key], strict=True)
        )
    ]


def _seconds(time_ns: np.ndarray) -> list[int]:
    return (time_ns % WEEK_NS // SECOND_NS).tolist()


class _Listening:
    """Notes each value as cssrlib stores it."""

    values: Values

    def note(self, kind: str, region: int, satellite: int | None, signal: str, *numbers: float) -> None:
        second = round(time2gpst(self.time)[1])
        self.values[kind, second, region, sat2id(satellite) if satellite else "", signal] = list(numbers)

    def note_orbit(self, region: int, satellite: int) -> None:
        stored = self.lc[region]
        self.note("orbit", region, satellite, "", stored.iode[satellite] % 256, *stored.dorb[satellite])


class _Clas(_Listening, cssr):
    def decode_orb_sat(self, msg, i, sat, sys, inet=0):
        end = super().decode_orb_sat(msg, i, sat, sys, inet)
        self.note_orbit(inet, sat)
        return end

    def decode_clk_sat(self, msg, i, sat, inet=0):
        end = super().decode_clk_sat(msg, i, sat, inet)
        self.note("clock", inet, sat, "", self.lc[inet].dclk[sat])
        return end

    def decode_cbias_sat(self, msg, i, sat, rsig, inet=0):
        end = super().decode_cbias_sat(msg, i, sat, rsig, inet)
        common_m = self.lc[0].cbias[sat][rsig] if inet else 0.0
        self.note("code", inet, sat, rsig.str()[1:], self.lc[inet].cbias[sat][rsig] + common_m)
        return end

    def decode_pbias_sat(self, msg, i, sat, rsig, inet=0):
        end = super().decode_pbias_sat(msg, i, sat, rsig, inet)
        self.note(
            "phase", inet, sat, rsig.str()[1:], self.lc[inet].pbias[sat][rsig], self.lc[inet].di[sat][rsig]
        )
        return end

    def set_t0(self, inet=0, sat=0, ctype=0, t=None):
        self.network = inet
        super().set_t0(inet, sat, ctype, t)

    def decode_cssr_atmos(self, msg, i):
        end = super().decode_cssr_atmos(msg, i)
        stored = self.lc[self.network]
        self.note("zenith", self.network, None, "", 2.3 + stored.ct[0], *stored.ct[1:], *stored.dtw)
        for sat in stored.sat_n:
            self.note("slant", self.network, sat, "", *stored.ci[sat], *stored.dstec[sat])
        return end


def of_clas(content: bytes, week: int) -> Values:
    decoder = _Clas()
    decoder.values, decoder.week = {}, week
    for start in range(0, len(content), 250):
        decoder.decode_l6msg(content[start : start + 250], 0)
        if decoder.fcnt == 5:
            decoder.decode_cssr(bytes(decoder.buff), 0)
    return decoder.values


class _B2b(_Listening, cssr_bds):
    def decode_cssr_clk_sat(self, msg, i, inet, sat):
        end = super().decode_cssr_clk_sat(msg, i, inet, sat)
        self.note("clock", 0, sat, "", self.lc[0].dclk[sat])
        return end

    def decode_cssr_orb(self, msg, i, inet=0):
        self.lc[0].dorb = {}
        super().decode_cssr_orb(msg, i)
        for sat in self.lc[0].dorb:
            self.note_orbit(0, sat)

    def decode_cssr_cbias(self, msg, i, inet=0):
        self.lc[0].cbias = {}
        super().decode_cssr_cbias(msg, i)
        for sat, biases in self.lc[0].cbias.items():
            for signal, bias_m in biases.items():
                self.note("code", 0, sat, signal.str()[1:], bias_m)


def b2b_lines(path: Path, sender: int = 59) -> list[bytes]:
    """Those of one satellite from its first mask on, before which cssrlib decodes nothing."""
    lines = [
        line for line in gzip.decompress(path.read_bytes()).splitlines() if int(line.split()[2]) == sender
    ]
    return lines[next(k for k, line in enumerate(lines) if int(line.split()[5][:2], 16) >> 2 == 1) :]


def of_b2b(lines: list[bytes]) -> Values:
    decoder = _B2b()
    decoder.values = {}
    for week, second, *_, page in map(bytes.split, lines):
        decoder.week, decoder.tow0 = int(week), int(second) // 86_400 * 86_400
        decoder.decode_cssr(bytes.fromhex(page.decode()), 0)
    return decoder.values
