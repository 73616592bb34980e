"""cssrlib's PPP-RTK with CLAS, as a process of its own.

Arguments: uncompressed observations, navigation, ANTEX, an hour's L6 file, the grid, and the CSV to write.
"""

import sys
from pathlib import Path

import numpy as np
from cssrlib.cssrlib import cssr
from cssrlib.gnss import Nav, ecef2pos, rSigRnx, time2gpst
from cssrlib.peph import atxdec, searchpcv
from cssrlib.ppprtk import ppprtkpos
from cssrlib.rinex import rnxdec

SIGNALS = ("G1C", "G2W", "E1C", "E5Q", "J1C", "J2L")
LEAD_S = 30
FRAME_BYTES = 250
STATUS = {4: "fixed", 5: "float"}


def solve(observations: str, navigation: str, antex: str, l6: str, grid: str, out: str) -> None:
    reader, nav, antennas, clas = rnxdec(), Nav(), atxdec(), cssr()
    reader.setSignals([rSigRnx(signal[0] + kind + signal[1:]) for kind in "CLS" for signal in SIGNALS])
    reader.decode_nav(navigation, nav)
    reader.decode_obsh(observations)
    reader.autoSubstituteSignals()
    antennas.readpcv(antex)
    with_and_without_radome = (reader.ant, reader.ant[:16] + "NONE")
    nav.rcv_ant = next(
        filter(None, (searchpcv(antennas.pcvr, name, reader.ts) for name in with_and_without_radome))
    )
    nav.sat_ant = antennas.pcvs
    clas.read_griddef(grid)
    clas.find_grid_index(ecef2pos(reader.pos))
    engine, frames = ppprtkpos(nav, reader.pos), Path(l6).read_bytes()
    rows, epoch = ["gps_week,gps_sow,lat_deg,lon_deg,height_m,status"], reader.decode_obs()
    nav.t = nav.time_p = clas.time = epoch.t
    frame = round(time2gpst(epoch.t)[1]) % 3600 - LEAD_S
    while epoch.t.time:
        clas.week, second = time2gpst(epoch.t)
        while frame <= round(second) % 3600:
            clas.decode_l6msg(frames[frame * FRAME_BYTES :][:FRAME_BYTES], 0)
            if clas.fcnt == 5:
                clas.decode_cssr(bytes(clas.buff), 0)
            frame += 1
        if clas.chk_stat():
            engine.process(epoch, cs=clas)
        if nav.smode in STATUS:
            *angles, height_m = ecef2pos((nav.xa if nav.smode == 4 else nav.x)[:3])
            cells = (clas.week, second, *np.degrees(angles), height_m, STATUS[nav.smode])
            rows.append(",".join(map(str, cells)))
        epoch = reader.decode_obs()
    Path(out).write_text("\n".join(rows) + "\n")


if __name__ == "__main__":
    solve(*sys.argv[1:])
