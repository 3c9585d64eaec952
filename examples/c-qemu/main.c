// A station on Modbus RTU and CANopen, with 16 outputs that are wired to 16 inputs.
#include <string.h>

#include "board.h"
#include "fnbus.h"
#include "slcan.h"

static uint8_t terminals[2];

static bool drive(void *wires, const uint8_t *outputs, size_t size) {
    memcpy(wires, outputs, size);
    return true;
}

static bool sense(void *wires, uint8_t *inputs, size_t size) {
    memcpy(inputs, wires, size);
    return true;
}

static const fnbus_module modules[] = {
    {.name = "DI-16 16 inputs", .id = 0xF5, .inputs = 16, .context = terminals, .sense = sense},
    {.name = "DO-16 16 outputs", .id = 0xF6, .outputs = 16, .context = terminals, .drive = drive},
};

static const fnbus_value uptime = {
    .name = "Uptime", .unit = "ms", .kind = FNBUS_U32, .is_read_only = true,
    .modbus_register = 0x4000, .canopen_index = 0x2100,
};

static const fnbus_config config = {
    .identity = {.vendor_id = 0xFFFF, .product_code = 1, .serial_number = 1, .product_name = "fnbus from C"},
    .modules = modules,
    .module_count = 2,
    .values = &uptime,
    .value_count = 1,
};

static const fnbus_modbus_serial_config modbus = {
    .uart = {.context = MODBUS_UART, .read = uart_read, .write = uart_write, .has_finished = uart_has_finished},
    .address = 7,
    .baud = 19200,
    .watchdog_ms = 2000,
    // An emulator pauses within a frame.
    .frame_gap_us = 20000,
};

static fnbus_adapter adapter;

int main(void) {
    board_start();
    if (fnbus_init(&adapter, sizeof adapter, &config) != FNBUS_OK ||
        fnbus_start_modbus_serial(&adapter, &modbus) != FNBUS_OK) {
        return 1;
    }
    for (bool has_can = false;;) {
        // With a real controller, start it at once. Here, nobody would hear the boot-up message.
        if (!has_can && slcan_is_opened()) {
            const fnbus_canopen_config canopen = {.can = slcan, .node_id = 5, .kbits = 125};
            has_can = fnbus_start_canopen(&adapter, &canopen) == FNBUS_OK;
        }
        uint64_t now = board_now_us(), due = now;
        fnbus_set_number(&adapter, 0, (uint32_t)(now / 1000));
        fnbus_poll(&adapter, now);
        uint8_t colour = FNBUS_DARK;
        fnbus_get_led(&adapter, FNBUS_MODBUS_SERIAL, FNBUS_LED_MODULE, now, &colour);
        board_set_leds(colour);
        fnbus_next_poll(&adapter, &due);
        board_sleep(due);
    }
}
