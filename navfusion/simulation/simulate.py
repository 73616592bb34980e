"""A scenario turned into a log folder, in the formats that real logs have."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from numpy.random import Generator

from navfusion._numeric import Ints
from navfusion.engine.loading import imu_noise
from navfusion.engine.run_file import load_run_file
from navfusion.formats.antex import write_antex
from navfusion.formats.bias_sinex import write_bias_sinex
from navfusion.formats.imu import write_imu
from navfusion.formats.ionex import write_ionex
from navfusion.formats.kalibr import write_kalibr
from navfusion.formats.odometer import write_odometer
from navfusion.formats.rinex_clock import write_rinex_clock
from navfusion.formats.rinex_navigation_writer import write_rinex_navigation
from navfusion.formats.rinex_observation_writer import write_observations
from navfusion.formats.sp3 import write_sp3
from navfusion.formats.tracks import write_tracks
from navfusion.formats.trajectories import read_any_trajectory
from navfusion.formats.trajectory_csv import write_trajectory
from navfusion.geodesy.frames import to_ecef
from navfusion.geodesy.time import WEEK_NS, seconds_from_week, to_ns
from navfusion.network.corrections import network_corrections
from navfusion.records.antennas import Antennas
from navfusion.records.notes import Notes
from navfusion.simulation.atmosphere import Atmosphere
from navfusion.simulation.chance import stream
from navfusion.simulation.drive import Journey, invent_journey, odometer_log
from navfusion.simulation.imu import true_imu, with_errors
from navfusion.simulation.ionosphere_map import ionosphere_maps
from navfusion.simulation.motion import Motion
from navfusion.simulation.network import station_positions_e
from navfusion.simulation.receiver import Site, observe
from navfusion.simulation.scenario import (
    Camera,
    Imu,
    Network,
    Scenario,
    Source,
    Street,
    check_size,
    load_scenario,
)
from navfusion.simulation.signals import ANTENNA
from navfusion.simulation.sky import Sky, invent_sky, real_sky
from navfusion.simulation.street import Scene
from navfusion.simulation.tracks import CAMERA, feature_tracks

Keys = dict[str, Any]  # of a run file


def simulate(scenario: Source, seed: int, folder: Path, overrides: Sequence[str] = ()) -> Path:
    """Write the log, and return its run file. The same scenario and seed give the same log.

    `scenario` is a built-in name, a YAML file or a dict: `{"duration_s": 30, "drive": {}, "imu": {}}`.
    """
    settings = load_scenario(scenario, overrides)
    keys = _Simulation(settings, seed, folder).write()
    header = f"# A simulated log (seed {seed}). Its reference is the truth.\n"
    (folder / "run.yaml").write_text(
        header + yaml.safe_dump(keys, sort_keys=False, default_flow_style=None), "utf-8"
    )
    return folder / "run.yaml"


class _Simulation:
    """Each `write_` method writes a sensor's files, and returns the run file's keys that name them."""

    def __init__(self, scenario: Scenario, seed: int, folder: Path) -> None:
        self.scenario, self.seed, self.folder = scenario, seed, folder
        self.lever_arm_b_m = np.array(
            scenario.gnss.lever_arm_m if scenario.imu or scenario.route else [0.0] * 3
        )
        self.journey, self.motion = self._move()
        check_size(scenario, self.motion.duration_s)
        self.week = self.motion.start_ns // WEEK_NS
        self.scene = None
        if scenario.street and self.journey:
            self.scene = Scene(scenario.street, self.journey, self._rng("street"))

    def write(self) -> Keys:
        scenario, stamps = self.scenario, {"week": self.week}
        self.folder.mkdir(parents=True, exist_ok=True)
        keys: Keys = {"version": 1, "motion": "road" if scenario.drive or scenario.route else "static"}
        keys["gnss"] = self._write_gnss()
        if scenario.imu:
            keys["imu"] = self._write_imu(scenario.imu) | {"time": {**stamps}}
        if scenario.odometer and self.journey:
            time_ns = self.motion.times_ns(1 / scenario.odometer.rate_hz)
            write_odometer(
                self.folder / "odometer.csv",
                odometer_log(self.journey, time_ns, self._rng("odometer")),
                self.week,
            )
            keys["odometer"] = {"file": "odometer.csv", "time": {**stamps}}
        if scenario.camera and scenario.street and self.scene:
            keys["camera"] = self._write_camera(scenario.camera, scenario.street, self.scene) | {
                "time": {**stamps}
            }
        start_sow = float(seconds_from_week(self.motion.start_ns, self.week))
        if scenario.all_outages:
            keys["outages"] = [
                {"start_sow": start_sow + each.start_s, "duration_s": each.duration_s}
                for each in scenario.all_outages
            ]
        return keys | {"reference": self._write_reference(is_static=keys["motion"] == "static")}

    def _rng(self, name: str) -> Generator:
        return stream(self.seed, name)

    def _move(self) -> tuple[Journey | None, Motion]:
        scenario, place = self.scenario, self.scenario.place
        if scenario.route:
            route = read_any_trajectory(scenario.route.file, Notes())
            return None, Motion.along(route, self.lever_arm_b_m * (scenario.route.point == "antenna"))
        origin_e = to_ecef(np.array([*np.radians([place.latitude_deg, place.longitude_deg]), place.height_m]))
        if scenario.drive is None:
            return None, Motion.at_rest(scenario.start_ns, scenario.duration_s, origin_e)
        journey = invent_journey(scenario, scenario.drive, origin_e, self._rng("drive"))
        return journey, journey.motion

    def _write_gnss(self) -> Keys:
        gnss, network, motion = self.scenario.gnss, self.scenario.network, self.motion
        sky, products = self._write_products(motion.start_ns - int(to_ns(network.lead_s if network else 0)))
        atmosphere = Atmosphere(
            motion.start_ns, motion.origin_e, gnss.ionosphere_waves_tecu, self._rng("air")
        )
        rover = Site("ROVER", motion, self.lever_arm_b_m, self.scene)
        keys: Keys = {
            "mode": "ppp",
            "observations": self._write_site(sky, atmosphere, rover, motion.times_ns(gnss.interval_s)),
        }
        keys |= products | {"frequencies": gnss.frequencies, "lever_arm_m": self.lever_arm_b_m.tolist()}
        keys |= self._write_ionosphere_map(atmosphere) if gnss.ionosphere_map else {}
        return keys | (self._write_network(network, sky, atmosphere, products) if network else {})

    def _write_products(self, first_ns: int) -> tuple[Sky, Keys]:
        gnss, folder, rng = self.scenario.gnss, self.folder, self._rng("sky")
        if real := gnss.real_satellites:
            write_antex(folder / "antennas.atx", Antennas(receivers=(ANTENNA,)))
            keys: Keys = {key: [*map(str, paths)] for key, paths in real if key != "code_biases"}
            keys["antennas"].append("antennas.atx")
            return real_sky(real, gnss.systems, self.motion.start_ns, rng), keys
        sky, products = invent_sky(
            gnss.systems, first_ns, self.motion.start_ns + int(to_ns(self.motion.duration_s)), rng
        )
        keys = {"navigation": "navigation.rnx", "orbits": "orbits.sp3", "clocks": "clocks.clk"}
        keys |= {"biases": "satellites.bia", "antennas": "antennas.atx"}
        biases = products.biases
        if self.scenario.network:  # which has to find the phase biases itself
            biases = biases.take(np.char.startswith(biases.observable, "C"))
        write_rinex_navigation(folder / keys["navigation"], products.navigation)
        write_sp3(folder / keys["orbits"], products.orbits)
        write_rinex_clock(folder / keys["clocks"], products.clocks)
        write_bias_sinex(folder / keys["biases"], biases)
        write_antex(folder / keys["antennas"], replace(sky.antennas, receivers=(ANTENNA,)))
        return sky, keys

    def _write_ionosphere_map(self, atmosphere: Atmosphere) -> Keys:
        motion, name = self.motion, "ionosphere.inx"
        end_ns = motion.start_ns + int(to_ns(motion.duration_s))
        maps = ionosphere_maps(atmosphere, motion.start_ns, end_ns, motion.origin_e, self._rng("map"))
        write_ionex(self.folder / name, maps)
        return {"ionosphere_maps": name}

    def _write_site(self, sky: Sky, atmosphere: Atmosphere, site: Site, tag_ns: Ints) -> str:
        name = f"{site.name.lower()}.rnx"
        observations = observe(sky, atmosphere, site, tag_ns, self.scenario.gnss, self._rng(site.name))
        write_observations(self.folder / name, observations)
        return name

    def _write_network(self, network: Network, sky: Sky, atmosphere: Atmosphere, products: Keys) -> Keys:
        """Each station gets its observations and a run file, whose reference is its known position."""
        motion, run_files = self.motion, []
        for name, position_e in station_positions_e(network, motion.origin_e, self._rng("network")).items():
            site = Site(name, Motion.at_rest(motion.start_ns, motion.duration_s, position_e), np.zeros(3))
            observations = self._write_site(
                sky, atmosphere, site, motion.times_ns(network.interval_s, network.lead_s)
            )
            gnss = {"observations": observations, **products, "frequencies": self.scenario.gnss.frequencies}
            keys = {
                "version": 1,
                "motion": "static",
                "gnss": gnss,
                "reference": {"position_ecef_m": position_e.tolist()},
            }
            run_files.append(self.folder / f"{name.lower()}.yaml")
            run_files[-1].write_text(yaml.safe_dump(keys, sort_keys=False, default_flow_style=None), "utf-8")
        if not network.corrections:
            return {}
        made = network_corrections([*map(load_run_file, run_files)], Notes())
        biases, atmosphere_file = made.write(self.folder)
        return {"mode": "ppp-rtk", "biases": biases.name, "corrections": atmosphere_file.name}

    def _write_imu(self, imu: Imu) -> Keys:
        log = true_imu(self.motion, self.motion.times_ns(1 / imu.rate_hz))
        if imu.errors:
            log = with_errors(log, imu_noise(imu.grade), self._rng("imu"))
        write_imu(self.folder / "imu.csv", log, self.week)
        grade = imu.model_dump(exclude_none=True)["grade"]
        return {"file": "imu.csv", "axes": "FRD", "gyro_unit": "rad", "accel_unit": "m/s", "grade": grade}

    def _write_camera(self, camera: Camera, street: Street, scene: Scene) -> Keys:
        time_ns, rng = self.motion.times_ns(1 / camera.rate_hz), self._rng("camera")
        write_kalibr(self.folder / "camchain.yaml", CAMERA, np.eye(3))
        if not camera.images:
            write_tracks(
                self.folder / "tracks.csv", feature_tracks(scene, time_ns, street.traffic, rng), self.week
            )
            return {"tracks": "tracks.csv", "calibration": "camchain.yaml"}
        from navfusion.formats.image_writer import write_images  # OpenCV is slow to load
        from navfusion.simulation.render import render_frames

        write_images(self.folder / "images.csv", render_frames(scene, time_ns, rng), time_ns, self.week)
        return {"images": "images.csv", "calibration": "camchain.yaml"}

    def _write_reference(self, is_static: bool) -> Keys:
        if is_static:
            return {
                "position_ecef_m": self.motion.point_e(np.zeros(1), self.lever_arm_b_m)[0][0]
                .round(4)
                .tolist()
            }
        time_ns = self.motion.times_ns(
            1 / self.scenario.reference_hz if self.scenario.imu else self.scenario.gnss.interval_s
        )
        write_trajectory(self.folder / "reference.csv", self.motion.trajectory(time_ns, self.lever_arm_b_m))
        return {"file": "reference.csv"}
