#define _GNU_SOURCE
#include "rig.h"

#include <stdio.h>
#include <stdlib.h>

struct rig rig;
fnbus_adapter *adapter;
int checks;

void check(bool holds, const char *file, int line, const char *text, const char *found) {
    checks++;
    if (!holds) {
        fprintf(stderr, "%s:%d: %s is %s\n", file, line, text, found);
        exit(EXIT_FAILURE);
    }
}

void check_status(fnbus_status expected, fnbus_status found, const char *file, int line, const char *text) {
    check(found == expected, file, line, text, fnbus_status_name(found));
}

static void enter(void *context) {
    CHECK(context == &rig);
    if (rig.hook) {
        rig.hook();
    }
}

static void push(struct queue *queue, const uint8_t *bytes, size_t size) {
    queue->size = queue->size + size > sizeof queue->bytes ? 0 : queue->size;
    memcpy(queue->bytes + queue->size, bytes, size);
    queue->size += size;
}

static bool drive(void *context, const uint8_t *outputs, size_t size) {
    enter(context);
    memcpy(rig.outputs, outputs, size);
    return true;
}

static bool sense(void *context, uint8_t *inputs, size_t size) {
    enter(context);
    memcpy(inputs, rig.inputs, size);
    return !rig.is_unplugged;
}

static void configure(void *context, const uint8_t *parameters, size_t size) {
    enter(context);
    CHECK(size == 1);
    rig.parameter = parameters[0];
}

static bool has_field_power(void *context) {
    enter(context);
    return !rig.has_no_power;
}

static bool flash_read(void *context, uint32_t offset, uint8_t *buffer, size_t size) {
    enter(context);
    CHECK(offset + size <= sizeof rig.memory);
    return memcpy(buffer, rig.memory + offset, size);
}

static bool flash_write(void *context, uint32_t offset, const uint8_t *bytes, size_t size) {
    enter(context);
    CHECK(offset % 8 == 0 && size % 8 == 0 && offset + size <= sizeof rig.memory);
    for (size_t index = 0; index < size; index++) {
        CHECK(rig.memory[offset + index] == 0xFF);
    }
    return memcpy(rig.memory + offset, bytes, size);
}

static bool flash_erase(void *context, uint32_t offset) {
    enter(context);
    CHECK(offset == 0 || offset == SECTOR);
    rig.erases++;
    return memset(rig.memory + offset, 0xFF, SECTOR);
}

// A byte at a time, with all the rest of the buffer spoilt.
static int32_t uart_read(void *context, uint8_t *buffer, size_t size) {
    enter(context);
    memset(buffer, 0xEE, size);
    if (rig.lies || rig.incoming.size == 0) {
        return rig.lies ? INT32_MAX : 0;
    }
    buffer[0] = rig.incoming.bytes[0];
    memmove(rig.incoming.bytes, rig.incoming.bytes + 1, --rig.incoming.size);
    return 1;
}

static size_t uart_write(void *context, const uint8_t *bytes, size_t size) {
    enter(context);
    push(&rig.sent, bytes, size > 0);
    return rig.lies ? SIZE_MAX : size > 0;
}

static bool always(void *context) {
    enter(context);
    return true;
}

static void set_pin(void *context, bool is_high) {
    enter(context);
    rig.is_pin_high = is_high;
}

static void set_baud(void *context, uint32_t baud) {
    enter(context);
    rig.rate = baud;
}

static void can_start(void *context, uint16_t kbits, bool only_listens) {
    set_baud(context, only_listens ? 0 : kbits);
}

static int32_t can_receive(void *context, fnbus_can_frame *frame) {
    enter(context);
    memset(frame, 0xFF, sizeof *frame);
    if (rig.lies || rig.incoming.size == 0) {
        return rig.lies;
    }
    *frame = (fnbus_can_frame){.id = (uint16_t)(rig.incoming.bytes[0] << 8 | rig.incoming.bytes[1]),
                               .size = (uint8_t)(rig.incoming.size - 2)};
    memcpy(frame->data, rig.incoming.bytes + 2, frame->size);
    rig.incoming.size = 0;
    return 1;
}

static bool can_transmit(void *context, const fnbus_can_frame *frame) {
    enter(context);
    push(&rig.sent, (uint8_t[]){frame->id >> 8, frame->id & 0xFF}, 2);
    push(&rig.sent, frame->data, frame->size);
    return true;
}

static uint8_t can_error_state(void *context) {
    enter(context);
    return rig.lies ? 0xFF : FNBUS_CAN_STATE_ACTIVE;
}

static size_t tcp_send(void *context, uint16_t client, const uint8_t *bytes, size_t size) {
    enter(context);
    CHECK(client < 4);
    size = size < rig.room ? size : rig.room;
    rig.room -= size;
    push(&rig.sent, bytes, size);
    return rig.lies ? SIZE_MAX : size;
}

static void tcp_close(void *context, uint16_t client) {
    enter(context);
    rig.closed |= 1 << client;
}

static void send_datagram(void *context, const fnbus_datagram *datagram) {
    enter(context);
    push(&rig.sent, datagram->remote_ip, 4);
    push(&rig.sent, datagram->bytes, datagram->size);
}

void set_up(void) {
    const fnbus_uart uart = {&rig, uart_read, uart_write, always, set_pin, set_baud};
    const fnbus_can can = {&rig, can_start, can_receive, can_transmit, always, can_error_state};
    const fnbus_tcp tcp = {&rig, tcp_send, tcp_close};
    rig = (struct rig){
        .config = {.identity = {.vendor_id = 0x1234, .product_code = 7, .serial_number = 0x0A0B0C0D,
                                .product_name = "Rig"},
                   .modules = rig.modules, .module_count = 2, .flash = &rig.flash,
                   .values = rig.values, .value_count = 2,
                   .context = &rig, .has_field_power = has_field_power},
        .modules = {{.name = "DI-16 inputs", .id = 0xF5, .inputs = 16, .parameter_bytes = 1,
                     .context = &rig, .sense = sense, .configure = configure},
                    {.name = "DO-16 outputs", .id = 0xF6, .outputs = 16, .context = &rig, .drive = drive}},
        .values = {{.name = "Filter time", .kind = FNBUS_U16, .key = 1, .low = 1, .high = 1000,
                    .default_number = 10, .modbus_register = 0x4000, .canopen_index = 0x2100},
                   {.name = "Label", .kind = FNBUS_TEXT, .size = 8}},
        .flash = {.context = &rig, .size = 2 * SECTOR, .sector_size = SECTOR, .write_size = 8,
                  .read = flash_read, .write = flash_write, .erase = flash_erase},
        .modbus_serial = {.uart = uart, .address = 1, .baud = 19200, .watchdog_ms = 500},
        .modbus_tcp = {.tcp = tcp},
        .canopen = {.can = can, .node_id = 5, .kbits = 125},
        .devicenet = {.can = can, .mac_id = 9, .kbits = 250},
        .eip = {.tcp = tcp, .mac = {2, 0, 0, 0, 0, 1}, .ip = {{192, 0, 2, 50}, {255, 255, 255, 0}, {0}},
                .send_datagram = send_datagram},
        .profibus = {.uart = uart, .address = 8, .ident = 0x1234, .baud = 19200},
        .room = SIZE_MAX,
    };
    memset(rig.memory, 0xFF, sizeof rig.memory);
    free(adapter);
    adapter = memset(malloc(sizeof *adapter), 0xA5, sizeof *adapter);
}

fnbus_status init(void) {
    return fnbus_init(adapter, sizeof *adapter, &rig.config);
}

void power_up(void) {
    set_up();
    OK(init());
    run(10);
}

void run(int millis) {
    for (int step = 0; step < 10 * millis; step++) {
        OK(fnbus_poll(adapter, rig.now += 100));
    }
}

void send_bytes(const uint8_t *bytes, size_t size) {
    push(&rig.incoming, bytes, size);
    run(30);
}

bool has_sent(const uint8_t *bytes, size_t size) {
    bool is_found = memmem(rig.sent.bytes, rig.sent.size, bytes, size);
    for (size_t index = 0; !is_found && index < rig.sent.size; index++) {
        fprintf(stderr, "%02X ", rig.sent.bytes[index]);
    }
    rig.sent.size = 0;
    return is_found;
}

fnbus_event await_event(uint8_t kind) {
    fnbus_event event;
    while (fnbus_next_event(adapter, &event) == FNBUS_OK) {
        if (event.kind == kind) {
            return event;
        }
    }
    return (fnbus_event){.kind = 255};
}
