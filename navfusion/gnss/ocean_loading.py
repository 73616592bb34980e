"""The crust's response to ocean tides (IERS Conventions 2010, section 7.1.2).

A site's table gives eleven tides. The ocean answers smoothly in frequency, so their ratios to the
tide-raising potential are interpolated to its lesser lines, among them the 18.6-year nodal terms.
"""

from collections.abc import Sequence

import numpy as np

from navfusion._numeric import Floats
from navfusion.records.earth import OceanLoading
from navfusion.records.notes import Notes

_NEARBY_M = 10e3  # the distance within which the loading service lets sites share a record
_NAMESAKE_M = 100e3

_CYCLES_PER_DAY = np.array([0.9661368, 0.0366011, 0.0027379, 0.0003095, 0.0001471, 0.0000001])
_PHASE_OF_SPECIES_RAD = np.radians([180, 90, 0])  # long-period, diurnal, semidiurnal

# Doodson number and amplitude (m) in the potential of Cartwright and Edden; first the eleven of a site.
_LINES = {
    "255.555": 0.632208, "273.555": 0.294107, "245.655": 0.121046, "275.555": 0.079915,
    "165.555": 0.368645, "145.555": -0.262232, "163.555": -0.121995, "135.655": -0.050208,
    "075.555": -0.066607, "065.455": -0.035184, "057.555": -0.030988,
    "275.565": 0.023818, "255.545": -0.023589, "247.455": 0.022994, "237.555": 0.019333,
    "265.455": -0.017871, "272.556": 0.017192, "235.755": 0.016018, "227.655": 0.004671,
    "263.655": -0.004662, "245.645": -0.004519, "285.455": 0.004470, "265.655": 0.004467,
    "275.575": 0.002589, "274.554": -0.002455, "254.556": -0.002172, "265.665": 0.001972,
    "285.465": 0.001947, "256.554": 0.001914, "253.755": -0.001898, "225.855": 0.001802,
    "165.565": 0.050031, "145.545": -0.049470, "175.455": 0.020620, "155.655": 0.020613,
    "185.555": 0.011279, "137.455": -0.009530, "135.645": -0.009469, "127.555": -0.008012,
    "155.455": 0.007414, "165.545": -0.007300, "185.565": 0.007227, "162.556": -0.007131,
    "125.755": -0.006644, "167.555": 0.005249, "155.665": 0.004137, "175.465": 0.004087,
    "157.455": 0.003944, "173.655": 0.003943, "183.555": 0.003420, "147.555": 0.003418,
    "166.554": 0.002885, "164.556": 0.002884, "195.455": 0.002160,
    "055.565": 0.027929, "075.565": -0.027616, "085.455": -0.012753, "063.655": -0.006728,
    "073.555": -0.005837, "085.465": -0.005286, "056.554": -0.004921,
}  # fmt: skip


def find_ocean_loading(
    table: Sequence[OceanLoading], marker: str, position_e: Floats, notes: Notes
) -> OceanLoading | None:
    """The record with the marker's first four letters, unless it lies elsewhere; else one within 10 km."""
    nearest_first = sorted(table, key=lambda site: _distance_m(site, position_e))
    for site in nearest_first:
        is_plausible = site.position_e is None or _distance_m(site, position_e) < _NAMESAKE_M
        if marker and site.name[:4].upper() == marker[:4].upper() and is_plausible:
            return site
    if table and _distance_m(nearest_first[0], position_e) < _NEARBY_M:
        notes.count("ocean loading", f"taken from the nearby site {nearest_first[0].name}")
        return nearest_first[0]
    notes.warn(
        f"gnss.ocean_loading has no site named {marker!r} and none within {_NEARBY_M / 1e3:.0f} km, so ocean "
        "loading is not applied. Near a coast, height may swing by centimetres."
    )
    return None


def ocean_loading_n(site: OceanLoading, doodson_arguments: Floats) -> Floats:
    """North, east and down displacement (m) for each row of arguments."""
    multiples = np.array([[int(digit) for digit in number.replace(".", "")] for number in _LINES])
    multiples[:, 1:] -= 5
    potential_m, species, frequency = (
        np.array([*_LINES.values()]),
        multiples[:, 0],
        multiples @ _CYCLES_PER_DAY,
    )
    given = np.arange(site.amplitude_m.shape[1])
    given_ratios = site.amplitude_m * np.exp(-1j * site.lag_rad) / abs(potential_m[given])
    ratios = np.zeros((len(_LINES), 3), complex)
    for band in range(3):
        known = given[species[given] == band]
        known = known[np.argsort(frequency[known])]
        ratios[species == band] = _smooth(frequency[species == band], frequency[known], given_ratios.T[known])
    waves = np.exp(1j * (doodson_arguments @ multiples.T + _PHASE_OF_SPECIES_RAD[species]))
    up, west, south = (waves @ (potential_m[:, None] * ratios)).real.T
    return -np.stack([south, west, up], axis=-1)


def _smooth(wanted: Floats, known: Floats, values: np.ndarray) -> np.ndarray:
    """Straight lines between the rows of `values`, level beyond the ends."""
    return np.stack([np.interp(wanted, known, column) for column in values.T], axis=-1)


def _distance_m(site: OceanLoading, position_e: Floats) -> float:
    if site.position_e is None:
        return np.inf
    return float(np.linalg.norm(site.position_e - position_e))
