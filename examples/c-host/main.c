// A station on EtherNet/IP and Modbus TCP, with 16 outputs that are wired to 16 inputs.
//
//     host ADDRESS SETTINGS-FILE
#define _DEFAULT_SOURCE
#include <arpa/inet.h>
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "flash.h"
#include "fnbus.h"
#include "network.h"

#define COUNT(array) (sizeof(array) / sizeof(array)[0])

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

enum { FILTER_TIME };

static const fnbus_value values[] = {
    [FILTER_TIME] = {.name = "Filter time", .unit = "ms", .kind = FNBUS_U16, .key = 1,
                     .low = 1, .high = 1000, .default_number = 10, .modbus_register = 0x4000,
                     .cip_class = 0x64, .cip_instance = 1, .cip_attribute = 1},
};

static fnbus_adapter adapter;
static volatile sig_atomic_t is_stopped;

static void stop(int number) {
    is_stopped = number;
}

static uint64_t now_us(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (uint64_t)time.tv_sec * 1000000 + (uint64_t)time.tv_nsec / 1000;
}

static void check(fnbus_status status, const char *what) {
    if (status != FNBUS_OK) {
        fprintf(stderr, "cannot %s: %s\n", what, fnbus_status_name(status));
        exit(EXIT_FAILURE);
    }
}

static void report(void) {
    fnbus_event event;
    while (fnbus_next_event(&adapter, &event) == FNBUS_OK) {
        printf("event %d on bus %d\n", event.kind, event.bus);
    }
    bool is_written = false;
    fnbus_take_written(&adapter, FILTER_TIME, &is_written);
    int64_t millis;
    if (is_written && fnbus_get_number(&adapter, FILTER_TIME, &millis) == FNBUS_OK) {
        printf("the filter time is %" PRId64 " ms\n", millis);
    }
    fflush(stdout);
}

int main(int argc, char **argv) {
    fnbus_eip_config eip = {
        .mac = {2, 0, 0, 0, 0, 1},
        .ip.mask = {255, 255, 255, 0},
        .seed = (uint32_t)time(NULL),
    };
    fnbus_modbus_tcp_config modbus = {.watchdog_ms = 2000};
    fnbus_flash flash;
    if (argc != 3 || inet_pton(AF_INET, argv[1], eip.ip.address) != 1) {
        fprintf(stderr, "usage: %s ADDRESS SETTINGS-FILE\n", argv[0]);
        return EXIT_FAILURE;
    }
    if (!flash_open(&flash, argv[2]) || !network_open(&modbus, &eip)) {
        perror("cannot open the file or the sockets");
        return EXIT_FAILURE;
    }
    const fnbus_config config = {
        .identity = {.vendor_id = 0xFFFF, .product_code = 1, .serial_number = 1,
                     .product_name = "fnbus from C"},
        .modules = modules,
        .module_count = COUNT(modules),
        .values = values,
        .value_count = COUNT(values),
        .flash = &flash,
    };
    check(fnbus_init(&adapter, sizeof adapter, &config), "build the adapter");
    check(fnbus_start_modbus_tcp(&adapter, &modbus), "start Modbus TCP");
    check(fnbus_start_eip(&adapter, &eip), "start EtherNet/IP");
    check(fnbus_eip_set_link(&adapter, now_us(), 100, true), "set the link");

    signal(SIGTERM, stop);
    while (!is_stopped) {
        uint64_t now = now_us(), due = now;
        network_receive(&adapter, now);
        fnbus_poll(&adapter, now);
        report();
        fnbus_next_poll(&adapter, &due);
        now = now_us();
        network_wait(due > now ? due - now : 0);
    }
    return EXIT_SUCCESS;
}
