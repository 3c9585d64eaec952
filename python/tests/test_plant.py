"""The package, against the built simulator."""

import gc
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest
from pymodbus.client import ModbusTcpClient

import fnbus

pytest_plugins = ["pytester"]

PRESS = Path(__file__).with_name("press.toml")
GUARD = 'Guard "A" \\ closed'


def simulators(file):
    """The processes that run a station file."""
    found = []
    for command_line in Path("/proc").glob("[0-9]*/cmdline"):
        try:
            words = command_line.read_bytes().split(b"\0")
        except OSError:
            continue
        if b"--console" in words and bytes(file) in words:
            found.append(int(command_line.parent.name))
    return found


def master(station):
    host, port = station.address("modbus-tcp")
    return ModbusTcpClient(host, port=port)


@pytest.fixture
def own_file(tmp_path):
    file = tmp_path / "press.toml"
    file.write_text(PRESS.read_text())
    return file


def test_a_master_sees_what_is_set_and_sets_what_is_read(start_plant):
    press = start_plant("press.toml")["press"]
    press.set(GUARD, True)
    press.set("1.2", "on")
    press.set("Force", 0.02, "A")
    with master(press) as client:
        # The analog module starts at the second byte, and its full scale is 0x0FFF.
        assert client.read_input_registers(0, count=2).registers == [0xFF05, 0x000F]
        assert not press.is_on("Ram")
        client.write_coil(0x1000, True)
        assert press.read("Ram") == fnbus.Reading(1, None, None)
    assert press.read("Force") == fnbus.Reading(0x0FFF, 20.0, "mA")


def test_values_come_in_the_unit_that_is_asked_for(start_plant):
    plant = start_plant("press.toml", "big oven.toml")
    press, oven = plant.stations
    oven.set("Heat", 212, "F")
    assert [oven.value("Heat", unit) for unit in ("C", "°F")] == [100, 212]
    press.set("Force", 4e-3, "A")
    assert [press.value("Force", unit) for unit in ("A", "mA", "µA")] == [0.004, 4, 4000]
    oven.set("2.0", 7)
    assert [oven.read("2.0", direction).count for direction in ("in", "out")] == [7, 0]


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda it: it.read("Froce"), 'did you mean "Force"'),
        (lambda it: it.set("Ram", True), "is an output"),
        (lambda it: it.set("Force", 5, "V"), "does not measure"),
        (lambda it: it.set("Force", 5.0), "give its unit"),
        (lambda it: it.set("Force", float("nan"), "mA"), "not a count"),
        (lambda it: it.value("Force", "V"), "is in mA"),
        (lambda it: it.value("Force", "bar"), "unknown unit"),
        (lambda it: it.value("Ram", "V"), "has no unit"),
        (lambda it: it.is_on("Force"), "not digital"),
        (lambda it: it.set("Force", True), "not digital"),
        (lambda it: (it.set("Force", "open"), it.value("Force", "mA")), "is open or"),
        (lambda it: it.read("Ram\nquit"), "one line"),
        (lambda it: it.cut("canopen"), "canopen"),
        (lambda it: it.address("eip"), "no 'eip' on TCP"),
    ],
)
def test_a_mistake_is_named_and_the_plant_goes_on(start_plant, mistake, message):
    press = start_plant("press.toml")["press"]
    press.set("Force", 12, "mA")
    with pytest.raises(fnbus.Error, match=message):
        mistake(press)
    assert press.command("status")["fnbus"] == 0


def test_a_failed_start_says_why(tmp_path):
    file = tmp_path / "bad.toml"
    file.write_text("slots = ['ST-1281']")
    with pytest.raises(fnbus.Error, match=r'^\S*bad.toml, line 1: .*did you mean "ST-1218"'):
        fnbus.Plant(file)
    with pytest.raises(fnbus.Error, match="cannot run .*nowhere.*FNBUS"):
        fnbus.Plant(PRESS, program=tmp_path / "nowhere")
    with fnbus.Plant(PRESS) as plant, pytest.raises(fnbus.Error, match="there are: press"):
        plant["oven"]


def test_settings_stay_in_the_state_file(tmp_path):
    with fnbus.Plant(PRESS, state=tmp_path / "state") as plant, master(plant["press"]) as client:
        client.write_register(0x1020, 77)
    assert "write" in plant.log
    with fnbus.Plant(PRESS, state=tmp_path / "state") as plant, master(plant["press"]) as client:
        assert client.read_holding_registers(0x1020).registers == [77]


def test_waiting_returns_the_result_or_times_out(start_plant):
    plant = start_plant("press.toml")
    results = iter([None, 0, "there"])
    assert plant.wait_until(lambda: next(results)) == "there"
    with pytest.raises(fnbus.Timeout, match="waited 0.05 s for the ram"):
        plant.wait_until(lambda: plant["press"].is_on("Ram"), 0.05, "the ram")


def test_a_pulse_is_among_the_events(start_plant):
    plant = start_plant("press.toml")
    with pytest.raises(fnbus.Error, match="until `watch`"):
        plant.take_events()
    plant.watch()
    with master(plant["press"]) as client:
        client.write_coil(0x1000, True)
        client.write_coil(0x1000, False)
    outputs = [it for it in plant.take_events() if it["event"] == "output"]
    assert [(it["label"], it["count"]) for it in outputs] == [("Ram", 1), ("Ram", 0)]
    assert not any(it["event"] == "output" for it in plant.take_events())


def test_a_model_never_runs_ahead_and_makes_up_for_a_late_step(start_plant):
    plant, steps, start = start_plant("press.toml"), [], time.monotonic()

    def step(seconds):
        steps.append((seconds, time.monotonic() - start))
        time.sleep(0.2 if len(steps) == 1 else 0)

    model = plant.every(0.01, step)
    plant.wait_until(lambda: len(steps) > 30 and steps[-1][1] < len(steps) * 0.01 + 0.1, 30)
    model.stop()
    assert all(dt == 0.01 and at >= number * 0.00999 for number, (dt, at) in enumerate(steps))
    assert "fnbus model" not in [thread.name for thread in threading.enumerate()]


def test_what_a_model_raises_reaches_the_test(own_file):
    plant, stepped = fnbus.Plant(own_file), threading.Event()
    plant.every(0.01, lambda _: plant["press"].read("Rum"))
    with pytest.raises(fnbus.Error, match="Rum"):
        plant.wait_until(lambda: False, 30)
    plant.every(0.01, lambda _: stepped.set() or 1 / 0)
    stepped.wait(30)
    with pytest.raises(ZeroDivisionError):
        plant.close()
    assert simulators(own_file) == []


def test_threads_get_their_own_answers(start_plant):
    plant = start_plant("press.toml")
    press = plant["press"]
    press.set("Force", 123)

    def step(_):
        assert press.read("Force").count == 123

    plant.every(1e-6, step)
    assert all(press.read("Ram") == fnbus.Reading(0, None, None) for _ in range(500))


def test_a_simulator_that_dies_is_an_error_and_no_hang(own_file):
    with fnbus.Plant(own_file) as plant:
        os.kill(*simulators(own_file), signal.SIGKILL)
        for call in (lambda: plant["press"].read("Ram"), lambda: plant.wait_until(lambda: 0, 30)):
            with pytest.raises(fnbus.Error, match="ended with code -9"):
                call()
    with pytest.raises(fnbus.Error, match="closed"):
        plant["press"].read("Ram")


def test_a_plant_lasts_as_long_as_one_of_its_stations(own_file):
    press = fnbus.Plant(own_file)["press"]
    gc.collect()
    assert not press.is_on("Ram") and len(simulators(own_file)) == 1
    del press
    gc.collect()
    assert simulators(own_file) == []


def test_a_forked_child_does_not_keep_it_from_ending_in_order(own_file, tmp_path):
    own_file.write_text(f"slots = []\nmodbus-serial.port = 'pty:{tmp_path}/line'")
    script = f"""import fnbus, multiprocessing, time
with fnbus.Plant({str(own_file)!r}):
    multiprocessing.get_context('fork').Process(target=time.sleep, args=[50], daemon=True).start()
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=60)
    assert not (tmp_path / "line").is_symlink()


@pytest.mark.parametrize("end", ["pass", "raise KeyboardInterrupt", "os.kill(os.getpid(), 9)"])
def test_no_process_is_left_however_python_ends(start_plant, own_file, end):
    script = f"""import fnbus, os
plant = fnbus.Plant({str(own_file)!r})
plant.every(0.001, lambda _: plant['press'].read('Ram'))
print('running', flush=True)
{end}"""
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=60)
    assert ended.stdout == b"running\n"
    start_plant("press.toml").wait_until(lambda: simulators(own_file) == [], 30)


def test_the_fixture_closes_after_a_failure_and_shows_the_log(pytester):
    file = pytester.makefile(".toml", press=PRESS.read_text())
    pytester.makepyfile("""
        def test_it(start_plant):
            start_plant("press.toml")["press"].command("power-cycle")
            assert False
    """)
    result = pytester.runpytest_inprocess()
    result.assert_outcomes(failed=1)
    result.stdout.fnmatch_lines(["*power cycle*"])
    assert simulators(file) == []
