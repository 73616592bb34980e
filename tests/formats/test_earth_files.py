"""IONEX, ERP, BLQ and troposphere grids: real files, wrong files and damaged files."""

import numpy as np
import pytest

from navfusion.formats.blq import read_blq
from navfusion.formats.erp import read_erp
from navfusion.formats.files import read_bytes
from navfusion.formats.ionex import read_ionex, write_ionex
from navfusion.formats.troposphere_grids import read_troposphere_grids
from navfusion.geodesy.time import from_calendar
from navfusion.records.errors import InputError

ERP = "bjfs/WUM0MGXRAP_20200010000_01D_01D_ERP.ERP.gz"
IONEX = "jfng/codg0450.19i.gz"
BLQ = "tables/hardisp.blq.gz"
READERS = {ERP: read_erp, IONEX: read_ionex, BLQ: read_blq, "tables/gpt3_5.grd.gz": read_troposphere_grids}


def test_a_pole_is_read(data, notes):
    pole = read_erp([data / ERP, data / ERP], notes)
    assert pole.time_ns.tolist() == [from_calendar(2020, 1, 1, 12)]
    assert 3600 * np.degrees(pole.pole_rad[0]) == pytest.approx([0.075668, 0.282526])


def test_sites_are_read(data, notes):
    onsala, reykjavik = read_blq([data / BLQ], notes)
    assert (onsala.name, reykjavik.name) == ("ONSALA", "REYKJAVIK")
    assert (reykjavik.amplitude_m[0, 0], np.degrees(onsala.lag_rad[2, -1])) == pytest.approx((0.02359, 5.2))
    assert len(read_blq([data / "tables/clas_grid.blq"], notes)) > 200


def test_maps_of_distant_days_merge_and_keep_their_interval(data, notes):
    maps = read_ionex([data / "formats/COD0OPSFIN_20242350000_01D_01H_GIM.INX.gz", data / IONEX], notes)
    assert (len(maps.time_ns), maps.interval_ns, maps.shell_height_m) == (50, 3600 * 10**9, 450e3)
    assert (np.diff(maps.time_ns) > 0).all()


@pytest.mark.parametrize("name", READERS)
def test_a_file_of_another_kind_is_named(data, notes, name):
    for other in READERS.keys() - {name}:
        with pytest.raises(InputError, match=other.split("/")[1]):
            READERS[name]([data / other], notes)


@pytest.mark.parametrize("name", [IONEX, BLQ, "tables/gpt3_5.grd.gz"])
def test_a_cut_file_is_refused(data, saved, notes, name):
    content = read_bytes(data / name)
    with pytest.raises(InputError, match=r"file\.txt"):
        READERS[name]([saved(content[: len(content) * 9 // 10])], notes)


def test_weather_needs_its_orography(data, notes):
    with pytest.raises(InputError, match="1 of VMF1, 0 of orography"):
        read_troposphere_grids([data / "tables/VMFG_20181119.H18.gz"], notes)


@pytest.mark.parametrize("name", [ERP, IONEX, BLQ])
def test_damage(data, survives_damage, notes, name):
    content = read_bytes(data / name)
    if name == IONEX:
        content = content[content.index(b"IONEX VERSION") - 60 : content.index(b"END OF TEC MAP") + 21]
    survives_damage(content, lambda path: READERS[name]([path], notes))


def test_damaged_climate(data, survives_damage, notes):
    header, *rows = read_bytes(data / "tables/gpt2_5w.grd.gz").splitlines(keepends=True)
    content = b"".join([header, *rows[:2], *rows[35 * 72 :][:2]])
    survives_damage(content, lambda path: read_troposphere_grids([path], notes))


@pytest.mark.parametrize("damaged", [0, 1])
def test_damaged_weather(data, saved, survives_damage, notes, damaged):
    header = read_bytes(data / "tables/VMFG_20181119.H18.gz").splitlines(keepends=True)[:7]
    nodes = [f"{north} {east} 0.0012 0.0005 2.3 0.1\n" for north in (90, 0, -90) for east in (0, 180)]
    files = [
        b"".join(header) + "".join(nodes).encode(),
        "90.00 -90.00 0.00 360.00 90.00 180.00\n" + "   100.0" * 9 + "\n",
    ]
    whole = saved(files[1 - damaged])
    survives_damage(files[damaged], lambda path: read_troposphere_grids([path, whole], notes))


def test_written_ionosphere_maps_read_back_as_they_were(data, tmp_path, notes):
    maps = read_ionex([data / IONEX], notes)
    write_ionex(tmp_path / "maps.inx", maps)
    again = read_ionex([tmp_path / "maps.inx"], notes)
    assert (again.time_ns == maps.time_ns).all()
    np.testing.assert_allclose(again.content_tecu.values, maps.content_tecu.values)
