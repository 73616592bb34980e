import re
from dataclasses import replace

import numpy as np
import pytest

from navfusion.formats.bias_sinex import write_bias_sinex
from navfusion.formats.biases import read_biases
from navfusion.formats.rinex_clock import read_clocks, write_rinex_clock
from navfusion.formats.sp3 import read_sp3, write_sp3
from navfusion.geodesy.time import WEEK_NS
from navfusion.records.notes import Notes
from navfusion.records.observations import HALF_CYCLE_DOUBT, LOSS_OF_LOCK
from navfusion.records.satellites import BAND_MHZ, SYSTEMS, satellite_name, system_of

MIDNIGHT_NS = 2201 * WEEK_NS


def frequencies_hz(rows):
    table = {SYSTEMS.index(s): [BAND_MHZ[s][int(n[0])] for n in names] for s, names in rows.signals.items()}
    return 1e6 * np.array([table[system] for system in system_of(rows.satellite).tolist()])


def strongest(rows):
    return rows.satellite[np.nanargmax(rows.cn0_dbhz[:, 0])]


def scatter_m(result):
    """At the GNSS epochs, between which the rows are interpolated."""
    errors = result.errors["smoothed"][::10]
    return np.hypot(errors["east_m"].std(), errors["north_m"].std())


def fixed_share(result):
    return result.summary["trajectories"]["forward"]["status_shares"]["fixed"]


def tallies(result):
    return {
        f"{topic}: {what}": n
        for topic, tally in result.summary["counts"].items()
        for what, n in tally.items()
    }


def edit_clocks(log, change):
    write_rinex_clock(log.folder / "clocks.clk", change(read_clocks([log.folder / "clocks.clk"], Notes())))


def test_an_unknown_radome_falls_back_to_none_and_an_unknown_antenna_to_no_model(real):
    log = real("wettzell")
    known, other_radome, unknown = (
        log.run(f"gnss.antenna_type={name}", "span.end_sow=345900")
        for name in ("TRM59800.00 NONE", "TRM59800.00 DOME", "HOMEMADE NONE")
    )
    assert not any("antenna file" in warning for warning in known.warnings)
    assert any("radome NONE is used" in warning for warning in other_radome.warnings)
    assert np.array_equal(other_radome.forward["height_m"], known.forward["height_m"])
    assert any("HOMEMADE" in warning and "a decimetre" in warning for warning in unknown.warnings)


@pytest.mark.parametrize("where", ["code", "phase", "code and phase"])
def test_a_clock_step_of_a_millisecond_keeps_ambiguities_and_position(receiver, apart_m, where):
    def step(rows, seconds):
        later = seconds >= 25
        if where == "code and phase":  # the tags then step as well
            rows.time_ns[later] += 10**6
        rows.code_m[later] += 299_792.458 * ("code" in where)
        rows.phase_cycles[later] += 1e-3 * frequencies_hz(rows)[later] * ("phase" in where)

    receiver.edit_observations(step)
    result, good = receiver.run(), receiver.good()
    assert apart_m(result, good) < 0.03
    assert result.forward["sd_n_m"][-1] == pytest.approx(good.forward["sd_n_m"][-1], rel=0.05)


def split_at_midnight(log, break_s):
    """Sunday's clocks get a new datum, and each satellite a step of its own."""
    clocks = read_clocks([log.folder / "clocks.clk"], Notes())
    sunday = clocks.take(clocks.time_ns >= MIDNIGHT_NS)
    sunday = replace(sunday, clock_s=sunday.clock_s + 1e-7 + break_s(sunday.satellite))
    write_rinex_clock(log.folder / "saturday.clk", clocks.take(clocks.time_ns < MIDNIGHT_NS))
    write_rinex_clock(log.folder / "sunday.clk", sunday)


def test_days_of_products_merge_in_any_order_and_a_clock_break_moves_nothing(receiver):
    split_at_midnight(receiver, lambda satellite: 2e-10 * np.sin(satellite))
    result = receiver.run("gnss.clocks=[sunday.clk, saturday.clk]", "gnss.biases=null")
    assert len(result.forward) == 61
    assert scatter_m(result) < 0.01
    assert (
        receiver.run("gnss.clocks=s*day.clk", "gnss.biases=null").forward.tobytes()
        == result.forward.tobytes()
    )


def test_a_missing_day_is_named(receiver):
    edit_clocks(receiver, lambda clocks: clocks.take(clocks.time_ns >= MIDNIGHT_NS + 15 * 10**9))
    assert any("2022-03-12" in warning and "that day" in warning for warning in receiver.run().warnings)


def test_a_break_in_clocks_and_phase_biases_together_moves_nothing(receiver):
    def break_s(satellite):
        return 2e-10 * np.sin(satellite)

    split_at_midnight(receiver, break_s)
    biases = read_biases([receiver.folder / "satellites.bia"], Notes()).observables
    saturday, sunday = biases.take(biases.from_ns < MIDNIGHT_NS), biases.take(biases.until_ns > MIDNIGHT_NS)
    saturday.until_ns[:], sunday.from_ns[:] = MIDNIGHT_NS, MIDNIGHT_NS
    sunday.bias_m[:] += 299_792_458 * break_s(sunday.satellite)
    write_bias_sinex(receiver.folder / "satellites.bia", biases.joined([saturday, sunday]))
    result = receiver.run("gnss.clocks=s*day.clk")
    assert len(result.forward) == 61
    assert scatter_m(result) < 0.01


def test_rinex_4_and_sp3_d_are_read_and_unknown_records_counted(receiver, apart_m):
    receiver.edit_text("rover.rnx", lambda text: text.replace("3.04", "4.02", 1))
    receiver.edit_text("orbits.sp3", lambda text: "#d" + text[2:].replace("\nEOF", "\nXYZ 1 2 3\nEOF"))
    result = receiver.run()
    assert apart_m(result, receiver.good()) == 0
    assert result.summary["counts"]["orbits"]["skipped: unknown record"] == 1


def test_a_phase_shift_in_the_header_is_not_added_again(receiver, apart_m):
    line = f"{'G L1C  0.25000  02 G01 G03':60}SYS / PHASE SHIFT\n"
    receiver.edit_text("rover.rnx", lambda text: re.sub(r"(?m)^(?= +END OF HEADER)", line, text))
    assert apart_m(receiver.run("gnss.mode=ppp-ar"), receiver.good("gnss.mode=ppp-ar")) == 0


def test_a_satellite_that_changes_its_signal_starts_a_new_arc_and_zeros_mean_missing(receiver):
    def other_code(rows, seconds):
        changed = (rows.satellite == rows.satellite[np.argmax(rows.cn0_dbhz[:5, 0])]) & (seconds >= 30)
        wider = {}
        for name in ("code_m", "phase_cycles", "doppler_hz", "cn0_dbhz", "flags"):
            values = getattr(rows, name)
            wider[name] = np.column_stack([values, values[:, 1] * changed])
            wider[name][changed, 1] = 0
        wider["phase_cycles"][changed, 2] += 0.25
        signals = {"G": (*rows.signals["G"], "2S"), "E": (*rows.signals["E"], "5I")}
        return replace(rows, signals=signals, **wider)

    receiver.edit_observations(other_code)
    result, good = receiver.run(), receiver.good()
    assert scatter_m(result) < 0.01
    assert tallies(result)["gnss: phase used"] >= tallies(good)["gnss: phase used"] - 2


def test_loss_of_lock_starts_a_new_arc(receiver):
    def slip(rows, seconds):  # too small for any test of the values to be sure of it
        rows.phase_cycles[(rows.satellite == strongest(rows)) & (seconds >= 30)] += 0.1
        rows.flags[(rows.satellite == strongest(rows)) & (seconds == 30)] = LOSS_OF_LOCK

    receiver.edit_observations(slip)
    result = receiver.run()
    assert [n for what, n in tallies(result).items() if "lock" in what] == [2]
    assert scatter_m(result) < scatter_m(receiver.good()) + 0.001


def test_phase_with_half_cycle_doubt_is_never_fixed(real):
    log = real("kamakura-drive")
    log.run_file = log.folder / "run-rtk.yaml"
    (log.folder / "SEPT265G.21O.gz").rename(log.folder / "rover.rnx")
    short = ("gnss.observations=rover.rnx", "span.end_sow=282630")
    assert fixed_share(log.run(*short)) > 0.5

    def doubt(rows, seconds):
        rows.flags[:] |= HALF_CYCLE_DOUBT
        return rows.take(seconds < 40)

    log.edit_observations(doubt)
    assert fixed_share(log.run(*short)) == 0


def test_satellites_without_a_clock_are_listed(receiver):
    lost = []
    receiver.edit_observations(lambda rows, _: lost.append(strongest(rows)))
    edit_clocks(receiver, lambda clocks: clocks.take(clocks.satellite != lost[0]))
    assert any(f"orbit and clock for {satellite_name(lost[0])}" in w for w in receiver.run().warnings)


def test_too_few_satellites_with_an_orbit_fail_before_any_filter_runs(receiver):
    orbits = read_sp3([receiver.folder / "orbits.sp3"], Notes())
    write_sp3(receiver.folder / "orbits.sp3", orbits.take(orbits.satellite <= 5))
    assert "four satellites" in receiver.refusal()


@pytest.mark.parametrize(
    "change",
    [
        lambda text: re.sub(r"(?m)^ OSB .{20}L.*\n", "", text),
        lambda text: re.sub(r"(?m)^( OSB .{20}L.{44}).{21}", rf"\1{'nan':>21}", text),
        lambda text: re.sub(r"(?m)^( OSB .{20}L.{9})2022(.{11})2022", r"\g<1>2021\g<2>2021", text),
    ],
    ids=["missing", "not finite", "of another year"],
)
def test_without_fitting_phase_biases_the_solution_stays_float_and_says_why(receiver, change):
    receiver.edit_text("satellites.bia", change)
    result = receiver.run("gnss.mode=ppp-ar")
    assert result.summary["trajectories"]["forward"]["status_shares"]["float"] == 1
    assert any("no signal in use has a phase bias" in warning for warning in result.warnings)


def test_phase_biases_of_another_solution_fix_nothing_and_are_suspected(real):
    log = real("fujisawa")
    path = next(log.folder.glob("*.BIA.gz"))
    biases = read_biases([path], Notes()).observables
    is_phase = np.char.startswith(biases.observable, "L")
    biases.bias_m[:] += (
        0.1 * is_phase * np.sin(biases.satellite * (1 + np.char.startswith(biases.observable, "L1")))
    )
    assert fixed_share(log.run("output.smoothed=false")) > 0.5
    write_bias_sinex(path, biases)
    result = log.run("output.smoothed=false")
    assert fixed_share(result) == 0
    assert any("clocks' own solution" in warning for warning in result.warnings)


def test_a_poor_receiver_degrades_and_each_row_says_how_far(drive):
    def poor(rows, seconds):
        rng = np.random.default_rng(1)
        for row in rng.integers(0, len(rows), 80):
            rows.phase_cycles[row:][rows.satellite[row:] == rows.satellite[row]] += rng.integers(-20, 20, 2)
        rows.phase_cycles[(seconds >= 20) & (seconds < 30)] = np.nan
        return rows.take((seconds < 40) | (seconds >= 50))

    drive.edit_observations(poor)
    result = drive.run()
    assert result.forward["status"][[150, 250, 450, 580]].tolist() == ["float", "code", "inertial", "float"]
    assert result.summary["errors"]["forward"]["sigma"]["within_3_sigma"] > 0.9


def test_stale_corrections_are_not_used_and_fresh_ones_are_again(real):
    log = real("kamakura-drive")
    stream = (log.folder / "2021265G.l6").read_bytes()  # 250 bytes a second, from 06:00:00
    (log.folder / "2021265G.l6").write_bytes(stream[: 250 * 1830] + stream[250 * 2040 :])
    result = log.run("output.smoothed=false")
    status = dict(zip((result.forward["gps_sow"] - 280_800).tolist(), result.forward["status"], strict=True))
    assert any("stale" in warning for warning in result.warnings)
    assert "fixed" not in {status[second] for second in range(1990, 2040)}
    assert "fixed" in {name for second, name in status.items() if second > 2070}


def test_corrections_of_another_area_are_not_used(real):
    log = real("kamakura-drive")
    (log.folder / "grid.def").write_bytes((log.folder.parent / "tables" / "clas_grid.def").read_bytes())
    log.edit_text("grid.def", lambda text: re.sub(r" 1(\d\d\.\d\d)", r"  \1", text))  # 100° to the west
    result = log.run("gnss.correction_grid=grid.def", "span.end_sow=282640")
    assert any("out of area" in warning for warning in result.warnings)
    assert fixed_share(result) == 0
