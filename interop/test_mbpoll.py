"""mbpoll (libmodbus) over RTU and TCP."""

import re
import shlex
import subprocess
import sys
import time

import pytest

from simulator import FNBUS

STATION = """
model = "NA-9173"
slots = ["ST-1218", "ST-2328", "ST-3702", "ST-4112"]
[modbus-serial]
address = 7
[modbus-tcp]
listen = "127.0.0.1:0"
"""


def run(arguments):
    return subprocess.run(arguments, capture_output=True, text=True, timeout=20)


def values(result):
    assert result.returncode == 0, result.stdout + result.stderr
    return [int(value, 0) for value in re.findall(r"^\[\d+\]:\s+(\w+)", result.stdout, re.M)]


@pytest.fixture
def station(start):
    return start(STATION)


@pytest.fixture(params=["rtu", "tcp"])
def mbpoll(request, station):
    if request.param == "rtu":
        options, target = "-m rtu -b 115200 -P none", station.endpoints["modbus-serial"]
    else:
        target, port = station.endpoints["modbus-tcp"].split(":")
        options = f"-m tcp -p {port}"
    return lambda what, data="": run(f"mbpoll {options} -a 7 -0 -1 {what} {target} {data}".split())


def test_reads_the_inputs(station, mbpoll):
    station.command("input 1 a5")
    station.command("set 3.0 21.5C")
    station.command("set 3.1 open")
    assert values(mbpoll("-t 1 -r 0 -c 8")) == [1, 0, 1, 0, 0, 1, 0, 1]
    assert values(mbpoll("-t 3:hex -r 0 -c 3")) == [0xD7A5, 0x0000, 0x0080]
    assert values(mbpoll("-t 4:hex -r 0x204A -c 2")) == [215, 0x8000]


def test_switches_the_outputs(station, mbpoll):
    values(mbpoll("-t 0 -r 0x1003", "1"))
    assert station.outputs(2) == "08"
    values(mbpoll("-t 0 -r 0x1005", "1 0 1"))
    assert station.outputs(2) == "a8"
    assert values(mbpoll("-t 0 -r 0x1002 -c 4")) == [0, 1, 0, 1]
    values(mbpoll("-t 4 -r 0x0800", "0x3401 0xFF02 0x000F"))
    values(mbpoll("-t 4 -r 0x0802", "0x0007"))
    assert (station.outputs(2), station.outputs(4)) == ("01", "3402ff07")


def test_gets_exceptions(station, mbpoll):
    refused = mbpoll("-t 4 -r 0x0803", "1")
    assert refused.returncode == 1 and "Illegal data address" in refused.stderr
    station.command("unplug 1")
    refused = mbpoll("-t 4 -r 0x0800", "1")
    assert refused.returncode == 1 and "failure" in refused.stderr
    assert values(mbpoll("-t 3 -r 0x1119")) == [2]


@pytest.mark.parametrize("mbpoll", ["rtu"], indirect=True)
@pytest.mark.parametrize("patience", [0, 0.1])
def test_does_not_get_the_reply_that_another_client_left(station, mbpoll, patience):
    with open(station.endpoints["modbus-serial"], "wb", buffering=0) as line:
        line.write(bytes.fromhex("07 04 00 00 00 02 71 AD"))
        time.sleep(patience)
    time.sleep(0.1)
    assert values(mbpoll("-t 3 -r 0x1000")) == [741]


def test_the_commands_that_the_demo_station_prints_work():
    with subprocess.Popen([FNBUS, "run"], stdout=subprocess.PIPE, text=True) as demo:
        try:
            commands = []
            while "Ctrl-C" not in (line := demo.stdout.readline()):
                assert line, "the demo station did not start"
                if "  # " in line:
                    commands.append(shlex.split(line, comments=True))
            modules, diagnosis, eip, devicenet, canopen = (commands.pop()[1:] for _ in range(5))
            assert run([sys.executable, *diagnosis]).stdout == "02 05 00 ff ff ff\n"
            assert run([sys.executable, *modules]).stdout.startswith("41 80")
            assert "44f" in run([sys.executable, *devicenet]).stdout
            assert run([sys.executable, *eip]).stdout == "fnbus adapter\n"
            assert run([sys.executable, *canopen]).stdout == "b'fnbus adapter'\n"
            assert [values(run(command)) for command in commands] == [[0, 0, 0], []] * 2
            read_back = commands[-1][:-1]
            assert values(run(read_back)) == [1]
        finally:
            demo.terminate()
    assert demo.returncode == 0
