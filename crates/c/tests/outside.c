// The board of the program in docs/c.md, which `cargo xtask release` builds outside the checkout.
// It writes a register, and ends the program well if that reaches the terminals.
#include <stdlib.h>
#include <string.h>

#include "fnbus.h"

static uint64_t now;

uint64_t now_us(void) {
    static fnbus_adapter other;
    static const fnbus_config config;
    static const fnbus_canopen_config canopen;
    // The guide names no part of CANopen.
    if (now > 1000000 || fnbus_init(&other, sizeof other, &config) != FNBUS_OK ||
        fnbus_start_canopen(&other, &canopen) != FNBUS_NOT_SUPPORTED) {
        exit(EXIT_FAILURE);
    }
    return now += 1000;
}

bool read_pins(void *context, uint8_t *inputs, size_t size) {
    (void)context;
    return memset(inputs, 0, size);
}

bool write_pins(void *context, const uint8_t *outputs, size_t size) {
    (void)context;
    if (size == 2 && outputs[0] == 0x34 && outputs[1] == 0x12) {
        exit(EXIT_SUCCESS);
    }
    return true;
}

int32_t uart_read(void *context, uint8_t *buffer, size_t size) {
    static const uint8_t request[] = "\x01\x06\x08\x00\x12\x34\x86\xDD";
    static size_t count;
    (void)context, (void)size;
    if (now < 100000 || count == 8) {
        return 0;
    }
    buffer[0] = request[count++];
    return 1;
}

size_t uart_write(void *context, const uint8_t *bytes, size_t size) {
    (void)context, (void)bytes;
    return size;
}

bool uart_has_finished(void *context) {
    (void)context;
    return true;
}
