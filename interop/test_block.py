"""pymodbus and mbpoll against `examples/block`, on a Cortex-M0 with 32 KiB and 4 KiB."""

import os
import re
import select
import socket
import subprocess
from contextlib import ExitStack

import pytest
from pymodbus.client import ModbusSerialClient

from block_board import DIRECTION, FIRST_SWITCH, GREEN, Board
from simulator import PATIENCE, eventually

ADDRESS, RAM, STACK_BYTES = 19, 0x2000_0000, 2048


@pytest.fixture(scope="module")
def block():
    """The board and its serial line."""
    ours, theirs = socket.socketpair()
    command = f"""qemu-system-arm -machine microbit -accel tcg -display none -monitor stdio -S
        -global nrf51-soc.flash-size=32768 -global nrf51-soc.sram-size=4096 -serial pty
        -chardev socket,id=pins,fd={theirs.fileno()} -object qtest,id=test,chardev=pins,log=none
        -kernel {os.environ["FNBUS_BLOCK"]}"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    with ours, theirs, ExitStack() as stack:
        qemu = subprocess.Popen(command.split(), pass_fds=[theirs.fileno()], **pipes)
        stack.enter_context(qemu)
        stack.callback(qemu.kill)
        terminal = None
        while not terminal:
            assert select.select([qemu.stdout], [], [], PATIENCE)[0], "QEMU names no terminal"
            assert (line := qemu.stdout.readline().decode()), "QEMU did not start"
            terminal = re.search(r"/dev/pts/\d+", line)
        board = Board(ours)
        board.set_pins(FIRST_SWITCH, 5, ADDRESS)
        qemu.stdin.write(b"cont\n")
        yield board, terminal[0]


@pytest.fixture(scope="module")
def board(block):
    return block[0]


@pytest.fixture(scope="module")
def plc(block):
    # A busy host can tear a frame apart, and QEMU takes a second to notice the client.
    with ModbusSerialClient(block[1], baudrate=19200, timeout=0.5, retries=20) as client:
        yield client


def test_the_outputs_are_never_on_before_a_write(board, plc):
    eventually(lambda: board.levels[GREEN])
    assert plc.read_holding_registers(0x0800, device_id=ADDRESS).registers == [0]
    assert board.history == [0]


def test_the_inputs_are_the_pins(board, plc):
    for bits in (0xA531, 0x5ACE):
        board.set_pins(0, 16, bits)
        eventually(lambda b=bits: plc.read_input_registers(0, device_id=ADDRESS).registers == [b])
    points = plc.read_discrete_inputs(0, count=8, device_id=ADDRESS).bits
    assert points == [bit == "1" for bit in "01110011"]


def test_a_part_that_is_not_named_is_not_supported(plc):
    assert plc.read_holding_registers(0x1000, device_id=ADDRESS).exception_code == 2
    assert plc.read_holding_registers(0x2000, device_id=ADDRESS).exception_code == 2
    assert plc.read_device_information(device_id=ADDRESS).exception_code == 1


def test_the_outputs_follow_the_master_and_drop_when_it_goes_quiet(board, plc):
    assert not plc.write_register(0x0800, 0x1234, device_id=ADDRESS).isError()
    assert not plc.write_coil(0x100F, True, device_id=ADDRESS).isError()
    eventually(lambda: board.history == [0, 0x1234, 0x9234, 0])
    assert board.replies > 2
    assert not board.levels[DIRECTION]


def test_mbpoll(block, board, plc):
    command = f"mbpoll -m rtu -b 19200 -P none -a {ADDRESS} -0 -1 -r 2048 {block[1]} 0x8001"
    eventually(lambda: subprocess.run(command.split(), capture_output=True).returncode == 0)
    eventually(lambda: 0x8001 in board.history)


def test_the_stack_has_room_to_spare(board):
    """It comes last, so that the peak covers the tests above. Start-up code paints the stack."""
    peak = len(board.read_memory(RAM, STACK_BYTES).lstrip(b"\xcc"))
    print(f"peak stack {peak} of {STACK_BYTES} bytes")
    assert 256 < peak <= STACK_BYTES * 3 // 4
