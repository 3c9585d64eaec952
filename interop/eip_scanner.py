"""A class 1 scanner made of the `ethernetip` package."""

from collections.abc import Iterator
from contextlib import contextmanager

from ethernetip import EtherNetIP


class Scanner:
    """An originator for assemblies 1 and 2 of one adapter."""

    def __init__(self, address: str, input_bytes: int, output_bytes: int) -> None:
        self.stack = EtherNetIP(address)
        self.connection = self.stack.explicit_conn()
        self.connection.registerSession()
        register = self.stack.registerAssembly
        self._inputs = register(EtherNetIP.ENIP_IO_TYPE_INPUT, input_bytes, 1, self.connection)
        self._outputs = register(EtherNetIP.ENIP_IO_TYPE_OUTPUT, output_bytes, 2, self.connection)
        self.stack.startIO(0)

    def open(self, rpi_ms: int = 10, multiplier: int = 5, multicast: bool = False) -> int:
        """Returns the extended status, and starts to send if that is 0."""
        status = self.connection.sendFwdOpenReq(
            1,
            2,
            170,
            multiplier=multiplier,
            torpi=rpi_ms,
            otrpi=rpi_ms,
            multicast=multicast,
            originator_udp_port=self.stack.originator_udp_port,
        )
        if status == 0:
            self.connection.produce()
        return status

    def close(self) -> int:
        self.connection.stopProduce()
        return self.connection.sendFwdCloseReq(1, 2, 170)

    def inputs(self) -> str:
        number = sum(bit << place for place, bit in enumerate(self._inputs))
        return number.to_bytes(len(self._inputs) // 8, "little").hex()

    def set_outputs(self, data: str) -> None:
        number = int.from_bytes(bytes.fromhex(data), "little")
        self._outputs[:] = [bool(number >> place & 1) for place in range(len(self._outputs))]


@contextmanager
def scanner(address: str, input_bytes: int, output_bytes: int) -> Iterator[Scanner]:
    """A scanner whose threads end with the block."""
    made = Scanner(address, input_bytes, output_bytes)
    try:
        yield made
    finally:
        made.connection.stopProduce()
        made.stack.stopIO()
