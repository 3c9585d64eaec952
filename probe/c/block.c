// A block of 16 inputs and 16 outputs on Modbus RTU. `src/bin/twin.rs` is the same in Rust.
#include "fnbus.h"

#define REGISTER (*(volatile uint32_t *)0x40000000)

static bool drive(void *context, const uint8_t *outputs, size_t size) {
    (void)context, (void)size;
    REGISTER = outputs[0] | outputs[1] << 8;
    return true;
}

static bool sense(void *context, uint8_t *inputs, size_t size) {
    (void)context, (void)size;
    uint32_t pins = REGISTER;
    inputs[0] = (uint8_t)pins, inputs[1] = (uint8_t)(pins >> 8);
    return true;
}

static int32_t read(void *context, uint8_t *buffer, size_t size) {
    (void)context, (void)size;
    buffer[0] = (uint8_t)REGISTER;
    return (int32_t)REGISTER;
}

static size_t write(void *context, const uint8_t *bytes, size_t size) {
    (void)context, (void)size;
    REGISTER = bytes[0];
    return REGISTER;
}

static bool has_finished(void *context) {
    (void)context;
    return REGISTER;
}

static void set_sending(void *context, bool is_sending) {
    (void)context;
    REGISTER = is_sending;
}

static const fnbus_module modules[] = {
    {.name = "DI-16", .id = 0xF5, .inputs = 16, .sense = sense},
    {.name = "DO-16", .id = 0xF6, .outputs = 16, .drive = drive},
};

static const fnbus_config config = {
    .identity = {.vendor_id = 0xFFFF, .product_code = 1, .serial_number = 1},
    .modules = modules,
    .module_count = 2,
};

static fnbus_modbus_serial_config modbus = {
    .uart = {.read = read, .write = write, .has_finished = has_finished, .set_sending = set_sending},
    .format = FNBUS_FORMAT_8E1,
    .watchdog_ms = 2000,
};

static fnbus_adapter adapter;

void _start(void) {
    modbus.address = (uint8_t)REGISTER;
    modbus.baud = REGISTER;
    fnbus_init(&adapter, sizeof adapter, &config);
    fnbus_start_modbus_serial(&adapter, &modbus);
    for (;;) {
        fnbus_poll(&adapter, *(volatile uint64_t *)&REGISTER);
    }
}
