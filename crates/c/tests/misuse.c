// Wrong calls get their status, and change nothing.
#include <stdlib.h>

#include "rig.h"

static fnbus_adapter before;

#define REFUSES(status, call) \
    (before = *adapter, GIVES(status, call), CHECK(memcmp(&before, adapter, sizeof before) == 0))

// With `member` of the rig changed so, `call` is refused.
#define SPOILS(member, value, status, call) \
    do { \
        __typeof__(rig.member) good = rig.member; \
        rig.member = value; \
        REFUSES(status, call); \
        rig.member = good; \
    } while (0)

static const uint8_t ip[4] = {192, 0, 2, 1};
static const fnbus_datagram datagram = {.bytes = ip, .size = 4, .local_port = FNBUS_EIP_PORT};

// Every function but fnbus_init, with good arguments.
static void all_give(fnbus_status status, fnbus_adapter *it) {
    uint8_t bytes[8];
    size_t size;
    bool flag;
    GIVES(status, fnbus_poll(it, 1));
    GIVES(status, fnbus_next_poll(it, &(uint64_t){0}));
    GIVES(status, fnbus_get_state(it, &(fnbus_state){0}));
    GIVES(status, fnbus_get_led(it, FNBUS_STATION, FNBUS_LED_IO, 1, bytes));
    GIVES(status, fnbus_next_event(it, &(fnbus_event){0}));
    GIVES(status, fnbus_reset(it, true));
    GIVES(status, fnbus_report_fatal_fault(it));
    GIVES(status, fnbus_get_number(it, FILTER_TIME, &(int64_t){0}));
    GIVES(status, fnbus_set_number(it, FILTER_TIME, 20));
    GIVES(status, fnbus_get_bytes(it, LABEL, bytes, 8, &size));
    GIVES(status, fnbus_set_bytes(it, LABEL, BYTES("a")));
    GIVES(status, fnbus_take_written(it, LABEL, &flag));
    GIVES(status, fnbus_start_modbus_serial(it, &rig.modbus_serial));
    GIVES(status, fnbus_start_modbus_tcp(it, &rig.modbus_tcp));
    GIVES(status, fnbus_start_canopen(it, &rig.canopen));
    GIVES(status, fnbus_start_devicenet(it, &rig.devicenet));
    GIVES(status, fnbus_start_eip(it, &rig.eip));
    GIVES(status, fnbus_start_profibus(it, &rig.profibus));
    GIVES(status, fnbus_write_data_sheet(it, FNBUS_EIP, NULL, 0, &size));
    GIVES(status, fnbus_tcp_accept(it, FNBUS_EIP, 1, ip, &(uint16_t){0}));
    GIVES(status, fnbus_tcp_receive(it, FNBUS_EIP, 1, 0, ip, 4, &size));
    GIVES(status, fnbus_tcp_closed(it, FNBUS_EIP, 0));
    GIVES(status, fnbus_eip_receive_datagram(it, 1, &datagram));
    GIVES(status, fnbus_eip_receive_frame(it, 1, ip, 4, &flag));
    GIVES(status, fnbus_eip_set_link(it, 1, 100, true));
    GIVES(status, fnbus_eip_get_ip(it, &(fnbus_ip){0}));
}

static void memory_that_is_no_adapter(void) {
    set_up();
    all_give(FNBUS_NULL_POINTER, NULL);
    all_give(FNBUS_MISALIGNED, (void *)((char *)adapter + 1));
    GIVES(FNBUS_NULL_POINTER, fnbus_init(NULL, sizeof *adapter, &rig.config));
    REFUSES(FNBUS_MISALIGNED, fnbus_init((void *)((char *)adapter + 1), sizeof *adapter, &rig.config));
    REFUSES(FNBUS_TOO_SMALL, fnbus_init(adapter, FNBUS_ADAPTER_SIZE - 1, &rig.config));
    for (int fill = 0; fill < 256; fill += 85) {
        before = *(fnbus_adapter *)memset(adapter, fill, sizeof *adapter);
        all_give(FNBUS_NOT_INITIALISED, adapter);
        CHECK(memcmp(&before, adapter, sizeof before) == 0);
    }
    OK(init());
    before = *adapter;
    all_give(FNBUS_NOT_INITIALISED, &before);
    CHECK(FNBUS_ADAPTER_SIZE <= FNBUS_DEFAULT_SIZE && __alignof__(fnbus_adapter) == FNBUS_ADAPTER_ALIGN);
}

static int callbacks;

static void call_back(void) {
    callbacks++;
    before = *adapter;
    all_give(FNBUS_IN_CALLBACK, adapter);
    GIVES(FNBUS_IN_CALLBACK, init());
    CHECK(memcmp(&before, adapter, sizeof before) == 0);
}

#define CALLS_BACK(call) (callbacks = 0, OK(call), CHECK(callbacks > 0))

static void calls_from_within_callbacks(void) {
    set_up();
    rig.hook = call_back;
    CALLS_BACK(init());
    OK(fnbus_start_modbus_serial(adapter, &rig.modbus_serial));
    OK(fnbus_start_canopen(adapter, &rig.canopen));
    OK(fnbus_start_modbus_tcp(adapter, &rig.modbus_tcp));
    CALLS_BACK(fnbus_poll(adapter, 0));
    run(2);
    uint16_t client;
    OK(fnbus_tcp_accept(adapter, FNBUS_MODBUS_TCP, rig.now, ip, &client));
    CALLS_BACK(fnbus_tcp_receive(adapter, FNBUS_MODBUS_TCP, rig.now, client,
                                 BYTES("\0\1\0\0\0\6\1\4\0\0\0\1"), &(size_t){0}));
    CALLS_BACK(fnbus_start_modbus_tcp(adapter, &rig.modbus_tcp));
}

static void null_pointers_and_short_buffers(void) {
    power_up();
    OK(fnbus_start_eip(adapter, &rig.eip));
    OK(fnbus_eip_set_link(adapter, rig.now, 100, true));
    OK(fnbus_set_bytes(adapter, LABEL, BYTES("cell")));
    uint16_t client;
    OK(fnbus_tcp_accept(adapter, FNBUS_EIP, rig.now, ip, &client));
    size_t size;
    uint8_t *three = memset(malloc(3), 0, 3);
#define IS_NULL(function, ...) REFUSES(FNBUS_NULL_POINTER, function(adapter, __VA_ARGS__))
    IS_NULL(fnbus_init, sizeof *adapter, NULL);
    IS_NULL(fnbus_next_poll, NULL);
    IS_NULL(fnbus_get_state, NULL);
    IS_NULL(fnbus_get_led, FNBUS_STATION, FNBUS_LED_IO, 1, NULL);
    IS_NULL(fnbus_next_event, NULL);
    IS_NULL(fnbus_get_number, FILTER_TIME, NULL);
    IS_NULL(fnbus_get_bytes, LABEL, NULL, 8, &size);
    IS_NULL(fnbus_get_bytes, LABEL, three, 3, NULL);
    IS_NULL(fnbus_set_bytes, LABEL, NULL, 1);
    IS_NULL(fnbus_take_written, LABEL, NULL);
    IS_NULL(fnbus_start_modbus_serial, NULL);
    IS_NULL(fnbus_start_modbus_tcp, NULL);
    IS_NULL(fnbus_start_canopen, NULL);
    IS_NULL(fnbus_start_devicenet, NULL);
    IS_NULL(fnbus_start_eip, NULL);
    IS_NULL(fnbus_start_profibus, NULL);
    IS_NULL(fnbus_write_data_sheet, FNBUS_EIP, NULL, 1, &size);
    IS_NULL(fnbus_write_data_sheet, FNBUS_EIP, (char *)three, 3, NULL);
    IS_NULL(fnbus_tcp_accept, FNBUS_EIP, 1, NULL, &client);
    IS_NULL(fnbus_tcp_accept, FNBUS_EIP, 1, ip, NULL);
    IS_NULL(fnbus_tcp_receive, FNBUS_EIP, 1, client, NULL, 1, &size);
    IS_NULL(fnbus_tcp_receive, FNBUS_EIP, 1, client, ip, 4, NULL);
    IS_NULL(fnbus_eip_receive_datagram, 1, NULL);
    IS_NULL(fnbus_eip_receive_datagram, 1, &(fnbus_datagram){.size = 1});
    IS_NULL(fnbus_eip_receive_frame, 1, NULL, 1, &(bool){0});
    IS_NULL(fnbus_eip_receive_frame, 1, ip, 4, NULL);
    IS_NULL(fnbus_eip_get_ip, NULL);

    REFUSES(FNBUS_TOO_SMALL, fnbus_get_bytes(adapter, LABEL, three, 3, &size));
    CHECK(size == 4);
    REFUSES(FNBUS_TOO_SMALL, fnbus_write_data_sheet(adapter, FNBUS_EIP, (char *)three, 3, &size));
    CHECK(memcmp(three, "\0\0", 3) == 0);
    free(three);

    REFUSES(FNBUS_BAD_ARGUMENT, fnbus_set_bytes(adapter, LABEL, ip, SIZE_MAX));
    REFUSES(FNBUS_BAD_ARGUMENT, fnbus_set_number(adapter, 2, 1));
    REFUSES(FNBUS_BAD_ARGUMENT, fnbus_set_number(adapter, LABEL, 1));
    REFUSES(FNBUS_BAD_VALUE, fnbus_set_number(adapter, FILTER_TIME, 1001));
    REFUSES(FNBUS_BAD_VALUE, fnbus_set_number(adapter, FILTER_TIME, 0x10000 + 20));
    REFUSES(FNBUS_BAD_VALUE, fnbus_set_bytes(adapter, LABEL, BYTES("too long!")));
    REFUSES(FNBUS_BAD_ARGUMENT, fnbus_tcp_closed(adapter, FNBUS_EIP, client + 1));
    REFUSES(FNBUS_BAD_ARGUMENT, fnbus_tcp_receive(adapter, FNBUS_EIP, 1, 0xFFFF, ip, 4, &size));
    REFUSES(FNBUS_BAD_ARGUMENT, fnbus_tcp_closed(adapter, 200, client));
    REFUSES(FNBUS_NOT_STARTED, fnbus_tcp_closed(adapter, FNBUS_MODBUS_TCP, client));
    REFUSES(FNBUS_NOT_SUPPORTED, fnbus_eip_receive_frame(adapter, 1, ip, 4, &(bool){0}));
    REFUSES(FNBUS_NOT_SUPPORTED, fnbus_get_led(adapter, FNBUS_EIP, FNBUS_LED_RXD, 1, &(uint8_t){0}));
}

static void wrong_products_leave_the_running_one_alone(void) {
    power_up();
    SPOILS(config.identity.product_name, "123456789012345678901234567890123", FNBUS_BAD_ARGUMENT, init());
    SPOILS(config.identity.order_code, "tab\t", FNBUS_BAD_ARGUMENT, init());
    SPOILS(config.modules, NULL, FNBUS_NULL_POINTER, init());
    SPOILS(config.values, NULL, FNBUS_NULL_POINTER, init());
    SPOILS(modules[0].name, NULL, FNBUS_NULL_POINTER, init());
    SPOILS(modules[0].sense, NULL, FNBUS_NULL_POINTER, init());
    SPOILS(modules[1].drive, NULL, FNBUS_NULL_POINTER, init());
    SPOILS(modules[1].kind, 3, FNBUS_BAD_MODULE, init());
    SPOILS(modules[1].parameter_bytes, 255, FNBUS_BAD_MODULE, init());
    SPOILS(values[0].name, NULL, FNBUS_NULL_POINTER, init());
    SPOILS(flash.erase, NULL, FNBUS_NULL_POINTER, init());
    SPOILS(flash.write_size, 0, FNBUS_BAD_FLASH, init());
    SPOILS(flash.sector_size, 3000, FNBUS_BAD_FLASH, init());
    SPOILS(modbus_serial.uart.read, NULL, FNBUS_NULL_POINTER, fnbus_start_modbus_serial(adapter, &rig.modbus_serial));
    SPOILS(modbus_serial.baud, 0, FNBUS_BAD_ARGUMENT, fnbus_start_modbus_serial(adapter, &rig.modbus_serial));
    SPOILS(modbus_serial.format, FNBUS_FORMAT_7E1, FNBUS_BAD_ARGUMENT, fnbus_start_modbus_serial(adapter, &rig.modbus_serial));
    SPOILS(modbus_tcp.tcp.close, NULL, FNBUS_NULL_POINTER, fnbus_start_modbus_tcp(adapter, &rig.modbus_tcp));
    SPOILS(canopen.can.transmit, NULL, FNBUS_NULL_POINTER, fnbus_start_canopen(adapter, &rig.canopen));
    SPOILS(canopen.node_id, 128, FNBUS_BAD_ARGUMENT, fnbus_start_canopen(adapter, &rig.canopen));
    SPOILS(devicenet.kbits, 1000, FNBUS_BAD_ARGUMENT, fnbus_start_devicenet(adapter, &rig.devicenet));
    SPOILS(eip.addressing, FNBUS_ADDRESS_DHCP, FNBUS_NULL_POINTER, fnbus_start_eip(adapter, &rig.eip));
    SPOILS(profibus.address, 127, FNBUS_BAD_ARGUMENT, fnbus_start_profibus(adapter, &rig.profibus));
    SPOILS(profibus.baud, 115200, FNBUS_BAD_ARGUMENT, fnbus_start_profibus(adapter, &rig.profibus));

    // The header says that these two are found only once the memory has been written.
    rig.values[1].key = rig.values[0].key;
    GIVES(FNBUS_BAD_VALUE, init());
    all_give(FNBUS_NOT_INITIALISED, adapter);
    set_up();
    rig.flash.size = 2 * (rig.flash.sector_size = 512);
    GIVES(FNBUS_BAD_FLASH, init());
    all_give(FNBUS_NOT_INITIALISED, adapter);
}

static void drivers_that_lie_move_no_output(void) {
    power_up();
    OK(fnbus_start_modbus_serial(adapter, &rig.modbus_serial));
    OK(fnbus_start_profibus(adapter, &rig.profibus));
    OK(fnbus_start_canopen(adapter, &rig.canopen));
    OK(fnbus_start_devicenet(adapter, &rig.devicenet));
    rig.lies = true;
    run(100);
    OK(fnbus_poll(adapter, 0));
    OK(fnbus_poll(adapter, UINT64_MAX));
    CHECK(rig.outputs[0] == 0 && rig.outputs[1] == 0);
}

void test_misuse(void) {
    memory_that_is_no_adapter();
    calls_from_within_callbacks();
    null_pointers_and_short_buffers();
    wrong_products_leave_the_running_one_alone();
    drivers_that_lie_move_no_output();
    CHECK(strcmp(fnbus_status_name(FNBUS_IN_CALLBACK), "FNBUS_IN_CALLBACK") == 0);
    CHECK(strcmp(fnbus_status_name(FNBUS_NO_EVENT), "FNBUS_NO_EVENT") == 0);
    CHECK(strcmp(fnbus_status_name(-1), "unknown") == 0);
}
