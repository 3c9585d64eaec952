// Each bus through its C drivers. The frames are written out from the standards.
#include <stdlib.h>

#include "rig.h"

#define ANSWERS(request, reply) (send_bytes(BYTES(request)), CHECK(has_sent(BYTES(reply))))
#define OUTPUTS_ARE(bytes) CHECK(memcmp(rig.outputs, bytes, 2) == 0)

static const uint8_t peer[4] = {192, 0, 2, 1};

static void start(void) {
    power_up();
    memcpy(rig.inputs, "\xEF\xBE", 2);
    run(2);
}

static void sheet_has(uint8_t bus, const char *text) {
    size_t size, written;
    GIVES(FNBUS_TOO_SMALL, fnbus_write_data_sheet(adapter, bus, NULL, 0, &size));
    char *sheet = calloc(size + 1, 1);
    OK(fnbus_write_data_sheet(adapter, bus, sheet, size, &written));
    CHECK(written == size && strlen(sheet) == size && strstr(sheet, text));
    free(sheet);
}

static void modbus_rtu(void) {
    start();
    OK(fnbus_start_modbus_serial(adapter, &rig.modbus_serial));
    run(5);
    ANSWERS("\x01\x04\x00\x00\x00\x01\x31\xCA", "\x01\x04\x02\xBE\xEF\x89\x1C");
    bool is_written;
    OK(fnbus_take_written(adapter, FILTER_TIME, &is_written));
    ANSWERS("\x01\x06\x40\x00\x00\x19\x5D\xC0", "\x01\x06\x40\x00\x00\x19\x5D\xC0");
    OK(fnbus_take_written(adapter, FILTER_TIME, &is_written));
    CHECK(is_written && await_event(FNBUS_EVENT_VALUE_CHANGED).bus == FNBUS_MODBUS_SERIAL);
    ANSWERS("\x01\x06\x08\x00\x12\x34\x86\xDD", "\x01\x06\x08\x00\x12\x34\x86\xDD");
    OUTPUTS_ARE("\x34\x12");
    CHECK(!rig.is_pin_high);
    GIVES(FNBUS_REFUSED, fnbus_reset(adapter, false));
    run(500);
    OUTPUTS_ARE("\0\0");
    CHECK(await_event(FNBUS_EVENT_EXPIRED).bus == FNBUS_MODBUS_SERIAL);

    ANSWERS("\x01\x06\x08\x00\x12\x34\x86\xDD", "\x01\x06\x08\x00\x12\x34\x86\xDD");
    OK(fnbus_start_modbus_serial(adapter, &rig.modbus_serial));
    run(2);
    OUTPUTS_ARE("\0\0");

    // A new start in the middle of a reply, even one that fails, leaves nothing on.
    memcpy(rig.incoming.bytes, "\x01\x06\x08\x00\x12\x34\x86\xDD", rig.incoming.size = 8);
    for (int pass = 0; pass < 300 && !rig.is_pin_high; pass++) {
        OK(fnbus_poll(adapter, rig.now += 100));
    }
    CHECK(rig.is_pin_high && rig.outputs[0] == 0x34);
    rig.values[1].key = rig.values[0].key;
    GIVES(FNBUS_BAD_VALUE, init());
    CHECK(!rig.is_pin_high);
    OUTPUTS_ARE("\0\0");
}

static void modbus_tcp(void) {
    static const uint8_t writes[] = "\0\1\0\0\0\6\1\6\x08\0\x12\x34" "\0\2\0\0\0\6\1\6\x08\0\x56\x78";
    start();
    OK(fnbus_start_modbus_tcp(adapter, &rig.modbus_tcp));
    uint16_t client, other;
    size_t taken;
    OK(fnbus_tcp_accept(adapter, FNBUS_MODBUS_TCP, rig.now, peer, &client));
    // The second request waits until the socket has had room for the first one's reply.
    rig.room = 5;
    OK(fnbus_tcp_receive(adapter, FNBUS_MODBUS_TCP, rig.now, client, writes, 24, &taken));
    run(2);
    uint64_t due;
    OK(fnbus_next_poll(adapter, &due));
    CHECK(taken == 12 && rig.sent.size == 5 && due <= rig.now);
    OUTPUTS_ARE("\x34\x12");
    rig.room = SIZE_MAX;
    run(1);
    OK(fnbus_tcp_receive(adapter, FNBUS_MODBUS_TCP, rig.now, client, writes + 12, 12, &taken));
    CHECK(taken == 12 && has_sent(writes, 24));

    OK(fnbus_tcp_accept(adapter, FNBUS_MODBUS_TCP, rig.now, peer, &other));
    OK(fnbus_tcp_receive(adapter, FNBUS_MODBUS_TCP, rig.now, other, BYTES("GET / HTTP/1.0\r\n"), &taken));
    run(1);
    CHECK(rig.closed == 1 << other);
    OUTPUTS_ARE("\x78\x56");
    OK(fnbus_tcp_closed(adapter, FNBUS_MODBUS_TCP, client));
    run(2);
    OUTPUTS_ARE("\0\0");

    rig.modbus_tcp.watchdog_ms = FNBUS_NO_WATCHDOG;
    OK(fnbus_start_modbus_tcp(adapter, &rig.modbus_tcp));
    OK(fnbus_tcp_accept(adapter, FNBUS_MODBUS_TCP, rig.now, peer, &client));
    OK(fnbus_tcp_receive(adapter, FNBUS_MODBUS_TCP, rig.now, client, writes, 12, &taken));
    run(6000);
    OUTPUTS_ARE("\x34\x12");
}

static void canopen(void) {
    start();
    OK(fnbus_start_canopen(adapter, &rig.canopen));
    run(5);
    CHECK(rig.rate == 125 && has_sent(BYTES("\x07\x05\0")));
    ANSWERS("\x06\x05\x40\x18\x10\4\0\0\0\0", "\x05\x85\x43\x18\x10\4\x0D\x0C\x0B\x0A");
    ANSWERS("\0\0\1\5", "\x01\x85\xEF\xBE");
    send_bytes(BYTES("\x02\x05\x34\x12"));
    OUTPUTS_ARE("\x34\x12");
    sheet_has(FNBUS_CANOPEN, "ParameterName=Filter time");
}

static void devicenet(void) {
    start();
    OK(fnbus_start_devicenet(adapter, &rig.devicenet));
    run(2100);
    // The check for a duplicate MAC ID; then Allocate for explicit and poll, its rate, and a poll.
    CHECK(rig.rate == 250 && has_sent(BYTES("\x04\x4F\0\x34\x12\x0D\x0C\x0B\x0A")));
    ANSWERS("\x04\x4E\1\x4B\3\1\3\1", "\x04\x4B\1\xCB");
    ANSWERS("\x04\x4C\1\x10\5\2\x09\x60\0", "\x04\x4B\1\x90\x60\0");
    ANSWERS("\x04\x4D\x34\x12", "\x03\xC9\xEF\xBE");
    OUTPUTS_ARE("\x34\x12");
    sheet_has(FNBUS_DEVICENET, "VendCode = 4660");
}

static void profibus(void) {
    start();
    OK(fnbus_start_profibus(adapter, &rig.profibus));
    run(5);
    // Set_Prm with the first module's byte and the second's fault values, Chk_Cfg, Data_Exchange.
    ANSWERS("\x68\x11\x11\x68\x88\x82\x6D\x3D\x3E\x88\x0A\x01\x00\x12\x34\x01\x2A\x00\x00\x0F\x00\x05\x16", "\xE5");
    ANSWERS("\x68\x0B\x0B\x68\x88\x82\x5D\x3E\x3E\x41\x81\xF5\x81\x81\xF6\x92\x16", "\xE5");
    ANSWERS("\x68\x05\x05\x68\x08\x02\x7D\x34\x12\xCD\x16", "\x68\x05\x05\x68\x02\x08\x08\xEF\xBE\xBF\x16");
    OUTPUTS_ARE("\x34\x12");
    CHECK(rig.parameter == 0x2A);
    run(100);
    OUTPUTS_ARE("\x0F\0");
    sheet_has(FNBUS_PROFIBUS, "Module=\"DO-16 outputs\" 0x81,0x81,0xF6");

    rig.profibus.baud = 0;
    rig.profibus.fastest_baud = 500000;
    OK(fnbus_start_profibus(adapter, &rig.profibus));
    run(1);
    CHECK(rig.rate == 500000);
    run(120);
    CHECK(rig.rate == 187500);
}

static void eip_on_datagrams(void) {
    static const uint8_t list_identity[24] = {0x63};
    start();
    OK(fnbus_start_eip(adapter, &rig.eip));
    OK(fnbus_eip_set_link(adapter, rig.now, 100, true));
    run(1);
    const fnbus_datagram request = {.bytes = list_identity, .size = 24, .remote_ip = {192, 0, 2, 1},
                                    .remote_port = 5000, .local_port = FNBUS_EIP_PORT};
    OK(fnbus_eip_receive_datagram(adapter, rig.now, &request));
    run(1);
    CHECK(memcmp(rig.sent.bytes, peer, 4) == 0 && has_sent(BYTES("\x0D\x0C\x0B\x0A\3Rig")));
    sheet_has(FNBUS_EIP, "ProdName = \"Rig\"");
}

static void keep_frame(void *context, const uint8_t *frame, size_t size) {
    rig.eip.tcp.send(context, 0, frame, size);
}

static void eip_on_frames(void) {
    start();
    rig.eip.addressing = FNBUS_ADDRESS_STORED;
    rig.eip.send_frame = keep_frame;
    OK(fnbus_start_eip(adapter, &rig.eip));
    OK(fnbus_eip_set_link(adapter, rig.now, 100, true));
    run(500);
    // An ARP probe for its address, which it does not use yet.
    fnbus_ip ip;
    OK(fnbus_eip_get_ip(adapter, &ip));
    CHECK(ip.address[0] == 0 && has_sent(BYTES("\2\0\0\0\0\1\0\0\0\0\0\0\0\0\0\0\xC0\0\2\x32")));
    run(10000);
    OK(fnbus_eip_get_ip(adapter, &ip));
    CHECK(memcmp(&ip, &rig.eip.ip, sizeof ip) == 0);
    bool is_taken = true;
    OK(fnbus_eip_receive_frame(adapter, rig.now, BYTES("\2\0\0\0\0\1\2\0\0\0\0\2\x86\xDD"), &is_taken));
    CHECK(!is_taken);
}

void test_buses(void) {
    modbus_rtu();
    modbus_tcp();
    canopen();
    devicenet();
    profibus();
    eip_on_datagrams();
    eip_on_frames();
}
