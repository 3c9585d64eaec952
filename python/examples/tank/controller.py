"""The program under test: it keeps a tank between 40 and 60% with a pump, over Modbus TCP."""

import threading

from pymodbus.client import ModbusTcpClient
from pymodbus.exceptions import ModbusException

# `fnbus map tank.toml` gives these two.
LEVEL_REGISTER = 0x0000
PUMP_COIL = 0x1000

WATCHDOG_REGISTER = 0x1020
WATCHDOG_TENTHS = 10

FULL = 0x0FFF
OPEN_WIRE = -0x8000
CYCLE_TIME = 0.02


def should_pump(count: int, is_pumping: bool) -> bool:
    return count != OPEN_WIRE and count / FULL < (0.6 if is_pumping else 0.4)


def control(host: str, port: int, stop: threading.Event) -> None:
    while not stop.wait(CYCLE_TIME):
        try:
            with ModbusTcpClient(host, port=port, timeout=0.5, retries=0) as client:
                # If the station hears nothing for so long, it stops the pump by itself.
                client.write_register(WATCHDOG_REGISTER, WATCHDOG_TENTHS)
                is_pumping = False
                while not stop.wait(CYCLE_TIME):
                    [register] = client.read_input_registers(LEVEL_REGISTER).registers
                    count = register - 0x10000 if register & 0x8000 else register
                    is_pumping = should_pump(count, is_pumping)
                    client.write_coil(PUMP_COIL, is_pumping)
        except (ModbusException, OSError):
            continue
