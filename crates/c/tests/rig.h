// A product with 16 inputs and 16 outputs, on drivers that the tests work by hand.
#include <string.h>

#include "fnbus.h"

#define CHECK(condition) check(condition, __FILE__, __LINE__, #condition, "false")
#define GIVES(status, call) check_status(status, call, __FILE__, __LINE__, #call)
#define OK(call) GIVES(FNBUS_OK, call)
// For a string of bytes: its start and its size.
#define BYTES(text) (const uint8_t *)text, sizeof text - 1

enum { FILTER_TIME, LABEL, SECTOR = 8192 };

// What a driver has been given, or has yet to deliver.
struct queue {
    uint8_t bytes[4096];
    size_t size;
};

struct rig {
    fnbus_config config;
    fnbus_module modules[2];
    fnbus_value values[2];
    fnbus_flash flash;
    fnbus_modbus_serial_config modbus_serial;
    fnbus_modbus_tcp_config modbus_tcp;
    fnbus_canopen_config canopen;
    fnbus_devicenet_config devicenet;
    fnbus_eip_config eip;
    fnbus_profibus_config profibus;

    uint64_t now;
    uint8_t inputs[2], outputs[2], parameter, memory[2 * SECTOR];
    // All drivers share these. A CAN frame is its identifier, high byte first, and its data.
    struct queue incoming, sent;
    // How many bytes a socket still takes.
    size_t room;
    // The drivers say that they have moved far more than there was.
    bool lies;
    bool is_unplugged, has_no_power, is_pin_high;
    uint32_t rate;
    int closed, erases;
    // Every callback calls this.
    void (*hook)(void);
};

extern struct rig rig;
// It is on the heap, so that the sanitizer sees a step beyond it.
extern fnbus_adapter *adapter;
extern int checks;

void check(bool holds, const char *file, int line, const char *text, const char *found);
void check_status(fnbus_status expected, fnbus_status found, const char *file, int line, const char *text);

// Makes a new rig, whose adapter is not initialised.
void set_up(void);
fnbus_status init(void);
// Both, and lets the rack start.
void power_up(void);
void run(int millis);
void send_bytes(const uint8_t *bytes, size_t size);
// Whether the drivers have been given these among their bytes. It forgets all of them.
bool has_sent(const uint8_t *bytes, size_t size);
// Takes events up to one of this kind, and returns that; or one of kind 255.
fnbus_event await_event(uint8_t kind);

void test_misuse(void);
void test_station(void);
void test_buses(void);
