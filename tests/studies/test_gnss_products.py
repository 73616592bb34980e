from dataclasses import replace

import numpy as np
import pytest

import navfusion
from benchmarks import by_hand
from navfusion.formats.sp3 import read_sp3, write_sp3


@pytest.fixture(scope="module")
def files(data):
    names = {
        "grg": "esbc/GRG*1770*SP3*",
        "code": "esbc/COD*",
        "navigation": "esbc/*MN*",
        "antex": "antennas/igs14*",
    }
    return {name: next(data.glob(pattern)) for name, pattern in names.items()}


def test_two_centres_differ_as_a_short_computation_says(files):
    table = navfusion.study_products(files["grg"], files["code"]).tables["products"]
    expected = by_hand.orbit_differences_m(files["grg"], files["code"])
    radial_m, whole_m = np.array([expected[name] for name in table["satellite"]]).T
    assert table["radial_rms_m"] == pytest.approx(radial_m, rel=0.01)
    assert np.sqrt(radial_m**2 + table["along_rms_m"] ** 2 + table["cross_rms_m"] ** 2) == pytest.approx(
        whole_m, rel=0.01
    )


def test_known_errors_come_back_and_the_clock_datum_does_not(files, tmp_path, notes):
    orbits = read_sp3([files["grg"]], notes)
    datum_s = 1e-8 * np.sin(orbits.time_ns / 1e13) * (1 + orbits.satellite // 64)
    wobble_s = 1e-9 * (orbits.satellite == 7) * (-1.0) ** (orbits.time_ns // 900_000_000_000)
    lift = 1 + 0.5 * (orbits.satellite == 5) / np.linalg.norm(orbits.position_e, axis=1)
    changed = replace(
        orbits, position_e=orbits.position_e * lift[:, None], clock_s=orbits.clock_s + datum_s + wobble_s
    )
    write_sp3(tmp_path / "changed.sp3", changed)

    rows = {
        r["satellite"]: r
        for r in navfusion.study_products(tmp_path / "changed.sp3", files["grg"]).tables["products"]
    }

    assert rows.pop("G05").tolist()[1:] == pytest.approx((0.5, 0, 0, 0, 0.49), abs=3e-3)
    assert rows.pop("G07").tolist()[1:] == pytest.approx((0, 0, 0, 1, 0.2998), abs=3e-3)
    assert max(row["sisre_m"] for row in rows.values()) < 2e-3


def test_broadcast_orbits_need_the_antennas_either_way_round(files):
    def galileo(*sides, **antennas):
        study = navfusion.study_products(*sides, **antennas)
        table = study.tables["products_by_system"]
        return table[table["system"] == "Galileo"][0], study.warnings

    one, warnings = galileo(files["navigation"], files["code"], antennas=files["antex"])
    other, _ = galileo(files["code"], files["navigation"], antennas=files["antex"])
    assert not warnings
    assert one["radial_rms_m"] < 0.2  # the antenna is 0.8 m below the mass centre
    assert other.tolist()[1:] == pytest.approx(one.tolist()[1:], rel=0.01)
    assert "Give --antennas" in galileo(files["navigation"], files["code"])[1][0]


def test_a_stream_mends_the_broadcast_orbits(data):
    navigation, stream, precise = (next(data.glob(f"b2b/{name}")) for name in ("NAV*", "223v*", "*SP3*"))
    sent, mended = (
        navfusion.study_products(paths, precise, antennas=list(data.glob("antennas/igs20*"))).tables[
            "products_by_system"
        ][0]
        for paths in ([navigation], [stream, navigation])
    )
    assert mended["along_rms_m"] < sent["along_rms_m"] / 2


@pytest.mark.parametrize(
    ("ours", "message"),
    [
        (["formats/igr22340.sp3.Z"], "do not overlap in time"),
        (["formats/COD20352.CLK"], "does not make one product"),
        (["formats/CODE.BIA"], "none of these formats"),
        ([], "has no file"),
    ],
)
def test_what_cannot_be_compared_is_refused(data, files, tmp_path, ours, message):
    with pytest.raises(navfusion.InputError, match=message):
        navfusion.study_products([data / name for name in ours], files["grg"], tmp_path / "out")
    assert not (tmp_path / "out").exists()
