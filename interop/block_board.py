"""The circuit board of `examples/block` around QEMU's nRF51, through QEMU's qtest protocol."""

import queue
import socket
import threading

from simulator import PATIENCE

CHIP = "/machine/nrf51"
DATA, CLOCK, LATCH, DISABLE, DIRECTION, FIRST_SWITCH, GREEN = 16, 17, 18, 19, 22, 23, 28


class Board:
    """Drives the chip's input pins, and plays two 74HC595 on its output pins."""

    def __init__(self, connection: socket.socket) -> None:
        self.connection = connection
        self.answers: queue.Queue[list[str]] = queue.Queue()
        # The resistors' levels, until the chip drives the pins.
        self.levels = {DATA: False, DIRECTION: False, DISABLE: True, GREEN: False}
        # A shift register wakes up with anything in it.
        self.shifted = self.latched = 0xFFFF
        self.history = [0]
        self.replies = 0
        threading.Thread(target=self._listen, daemon=True).start()
        self._ask(f"irq_intercept_out {CHIP}")

    def _listen(self) -> None:
        for line in self.connection.makefile():
            match line.split():
                case ["IRQ", edge, pin]:
                    self._change(int(pin), edge == "raise")
                case answer:
                    self.answers.put(answer)

    def _change(self, pin: int, is_high: bool) -> None:
        self.levels[pin] = is_high
        if is_high and pin == CLOCK:
            self.shifted = (self.shifted << 1 | self.levels[DATA]) & 0xFFFF
        elif is_high and pin == LATCH:
            self.latched = self.shifted
        elif is_high and pin == DIRECTION:
            self.replies += 1
        terminals = 0 if self.levels[DISABLE] else self.latched
        if terminals != self.outputs:
            self.history.append(terminals)

    def _ask(self, command: str) -> list[str]:
        self.connection.sendall(f"{command}\n".encode())
        verdict, *rest = self.answers.get(timeout=PATIENCE)
        assert verdict == "OK", rest
        return rest

    @property
    def outputs(self) -> int:
        return self.history[-1]

    def set_pins(self, first: int, count: int, bits: int) -> None:
        for bit in range(count):
            self._ask(f"set_irq_in {CHIP} unnamed-gpio-in {first + bit} {bits >> bit & 1}")

    def read_memory(self, address: int, size: int) -> bytes:
        return bytes.fromhex(self._ask(f"read {address} {size}")[0][2:])
