"""A trajectory for maps and other programs: RTKLIB's `.pos`, NMEA, KML, GPX and GeoJSON.

Heights stay ellipsoidal everywhere: where a format has a geoid separation, it is written as zero.
"""

import json
from collections.abc import Iterator
from functools import reduce
from itertools import pairwise
from operator import xor
from xml.sax.saxutils import escape

import numpy as np

from navfusion._numeric import Floats
from navfusion._version import VERSION
from navfusion.geodesy.frames import to_geodetic
from navfusion.geodesy.time import gps_to_utc, to_datetime64, to_week
from navfusion.records.trajectory import Status, Trajectory

_POS_QUALITY = {Status.FIXED: 1, Status.FLOAT: 2, Status.EXTERNAL: 2, Status.CODE: 5, Status.INERTIAL: 7}
_NMEA_QUALITY = {  # of GGA, and RMC's mode
    Status.FIXED: (4, "R"),
    Status.FLOAT: (5, "F"),
    Status.EXTERNAL: (1, "A"),
    Status.CODE: (1, "A"),
    Status.INERTIAL: (6, "E"),
}
_KML_COLOURS = {  # opacity, blue, green, red
    Status.FIXED: "ff739e00",
    Status.FLOAT: "ffb56b0b",
    Status.CODE: "ff9b57b8",
    Status.EXTERNAL: "ffe9b456",
    Status.INERTIAL: "ff108ae0",
}
_KNOT_MPS = 1852 / 3600
_XML = '<?xml version="1.0" encoding="UTF-8"?>'


def pos_lines(track: Trajectory) -> Iterator[str]:
    """What is not known is zero, as RTKLIB writes it."""
    yield f"% program   : navfusion {VERSION}"
    yield "% (lat/lon/height=WGS84/ellipsoidal,Q=1:fix,2:float,5:single,7:dr,ns=# of satellites)"
    yield (
        "%  GPST latitude(deg) longitude(deg) height(m) Q ns sdn(m) sde(m) sdu(m) sdne(m) sdeu(m) sdun(m)"
        " age(s) ratio vn(m/s) ve(m/s) vu(m/s) sdvn sdve sdvu sdvne sdveu sdvun"
    )
    zeros = np.zeros((len(track), 5))  # correlations, age and ratio
    rest = np.hstack(
        [track.position_sd_n, zeros, track.velocity_n * [1, 1, -1], track.velocity_sd_n, zeros[:, :3]]
    )
    quality = [_POS_QUALITY[status] for status in track.status]
    time = to_week((track.time_ns + 500) // 1000 * 1000)
    layout = "%4d %13.6f %15.10f %15.10f %10.4f %3d %3d" + " %8.4f" * rest.shape[1]
    for row in np.column_stack([*time, _degrees(track), quality, track.satellites, np.nan_to_num(rest)]):
        yield layout % tuple(row)


def nmea_lines(track: Trajectory) -> Iterator[str]:
    """RMC and GGA for each row. The lines end in a carriage return."""
    speeds_kn = np.hypot(*track.velocity_n[:, :2].T) / _KNOT_MPS
    courses_deg = np.degrees(np.arctan2(track.velocity_n[:, 1], track.velocity_n[:, 0])).round(2) % 360
    for k, (utc, (latitude, longitude, height_m)) in enumerate(
        zip(_utc(track), _degrees(track), strict=True)
    ):
        clock, date = utc[11:-1].replace(":", ""), utc[8:10] + utc[5:7] + utc[2:4]
        place = f"{_minutes(latitude, 2, 'NS')},{_minutes(longitude, 3, 'EW')}"
        motion = "," if np.isnan(speeds_kn[k]) else f"{speeds_kn[k]:.3f},{courses_deg[k]:.2f}"
        quality, mode = _NMEA_QUALITY[track.status[k]]
        yield _sentence(f"GNRMC,{clock},A,{place},{motion},{date},,,{mode}")
        yield _sentence(
            f"GNGGA,{clock},{place},{quality},{track.satellites[k]:02d},,{height_m:.3f},M,0.0,M,,"
        )


def kml_lines(track: Trajectory, title: str) -> Iterator[str]:
    """Lines on the ground, coloured by status."""
    yield f'{_XML}\n<kml xmlns="http://www.opengis.net/kml/2.2"><Document><name>{_xml_text(title)}</name>'
    for status, colour in _KML_COLOURS.items():
        line = f"<LineStyle><color>{colour}</color><width>3</width></LineStyle>"
        yield f'<Style id="{status.name.lower()}">{line}</Style>'
    for name, points in _stretches(track):
        yield f"<Placemark><name>{name}</name><styleUrl>#{name}</styleUrl><LineString><coordinates>"
        yield from (
            f"{longitude:.9f},{latitude:.9f},{height_m:.3f}" for latitude, longitude, height_m in points
        )
        yield "</coordinates></LineString></Placemark>"
    yield "</Document></kml>"


def gpx_lines(track: Trajectory, title: str) -> Iterator[str]:
    yield f'{_XML}\n<gpx version="1.1" creator="navfusion {VERSION}" xmlns="http://www.topografix.com/GPX/1/1">'
    yield f"<trk><name>{_xml_text(title)}</name><trkseg>"
    rows = zip(_degrees(track), _utc(track), track.satellites, _follows_gap(track), strict=True)
    for (latitude, longitude, height_m), utc, satellites, follows_gap in rows:
        if follows_gap:
            yield "</trkseg><trkseg>"
        yield (
            f'<trkpt lat="{latitude:.9f}" lon="{longitude:.9f}"><ele>{height_m:.3f}</ele><time>{utc}</time>'
            f"<geoidheight>0</geoidheight><sat>{satellites}</sat></trkpt>"
        )
    yield "</trkseg></trk></gpx>"


def geojson_lines(track: Trajectory, title: str) -> Iterator[str]:
    features = [
        {
            "type": "Feature",
            "properties": {"name": title, "status": status},
            "geometry": {
                "type": "LineString",
                "coordinates": [
                    [round(lon, 9), round(lat, 9), round(h, 3)] for lat, lon, h in points.tolist()
                ],
            },
        }
        for status, points in _stretches(track)
    ]
    yield json.dumps({"type": "FeatureCollection", "features": features})


def _degrees(track: Trajectory) -> Floats:
    return to_geodetic(track.position_e) * [180 / np.pi, 180 / np.pi, 1]


def _utc(track: Trajectory) -> list[str]:
    moments = to_datetime64(gps_to_utc(track.time_ns + 500_000))  # rounds to the millisecond
    return np.datetime_as_string(moments, "ms", "UTC").tolist()


def _follows_gap(track: Trajectory) -> np.ndarray:
    steps_ns = np.diff(track.time_ns, prepend=track.time_ns[0])
    return steps_ns > 10 * np.median(steps_ns[1:] if len(track) > 1 else steps_ns)


def _stretches(track: Trajectory) -> Iterator[tuple[str, Floats]]:
    """Status and at least two points of each stretch. It joins the one before, unless a gap lies between."""
    points, follows_gap = _degrees(track), _follows_gap(track)
    firsts = np.flatnonzero((np.diff(track.status, prepend=-1) != 0) | follows_gap)
    for first, stop in pairwise([*firsts, len(track)]):
        own = points[first if follows_gap[first] else max(first - 1, 0) : stop]
        yield Status(track.status[first]).name.lower(), own if len(own) > 1 else own[[0, 0]]


def _minutes(degrees: float, digits: int, sides: str) -> str:
    whole, minutes = divmod(round(abs(degrees) * 60, 7), 60)
    return f"{int(whole):0{digits}d}{minutes:010.7f},{sides[int(degrees < 0)]}"


def _sentence(body: str) -> str:
    return f"${body}*{reduce(xor, body.encode()):02X}\r"


def _xml_text(text: str) -> str:
    return escape("".join(character if character.isprintable() else " " for character in text))
