import georinex
import numpy as np
import pytest

from navfusion.formats.rinex_observation_writer import write_observations
from navfusion.formats.rinex_observations import read_observations


@pytest.mark.parametrize("name", ["ACOR00ESP_R_20213550000_01D_30S_MO.rnx", "npaz3550.21o"])
def test_real_observations_come_back_unchanged(data, tmp_path, notes, name):
    original = read_observations([data / "formats" / name], notes)
    write_observations(tmp_path / "copy.rnx", original)
    copy = read_observations([tmp_path / "copy.rnx"], notes)
    for field, value in vars(original).items():
        np.testing.assert_equal(getattr(copy, field), value)


@pytest.mark.filterwarnings("ignore")
def test_georinex_reads_what_we_write(data, tmp_path, notes):
    ours = read_observations([data / "formats/ACOR00ESP_R_20213550000_01D_30S_MO.rnx"], notes)
    ours = ours.take(ours.time_ns == ours.time_ns[0])
    write_observations(tmp_path / "copy.rnx", ours)
    theirs = georinex.load(tmp_path / "copy.rnx", use="G")
    phase_cycles = ours.phase_cycles[ours.satellite < 64, ours.signals["G"].index("2W")]
    np.testing.assert_allclose(theirs["L2W"].values[0], phase_cycles, rtol=0, atol=1e-4)
