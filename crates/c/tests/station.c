// The modules, the values, the store, the LEDs and the deadline.
#include "rig.h"

static fnbus_state state(void) {
    fnbus_state found;
    OK(fnbus_get_state(adapter, &found));
    return found;
}

static uint8_t led(uint8_t which) {
    uint8_t colour;
    OK(fnbus_get_led(adapter, FNBUS_STATION, which, rig.now, &colour));
    return colour;
}

static int64_t filter_time(void) {
    int64_t number;
    OK(fnbus_get_number(adapter, FILTER_TIME, &number));
    return number;
}

static void troubles_show_in_the_state_the_leds_and_the_events(void) {
    power_up();
    CHECK(state().rack == FNBUS_RACK_RUNNING && state().faults == 0 && state().owner == FNBUS_STATION);
    CHECK(led(FNBUS_LED_MODULE) == FNBUS_GREEN && led(FNBUS_LED_FIELD_POWER) == FNBUS_GREEN);
    await_event(255);
    rig.has_no_power = rig.is_unplugged = true;
    run(5);
    CHECK(state().rack == FNBUS_RACK_BROKEN && state().missing == 1 && led(FNBUS_LED_FIELD_POWER) == FNBUS_DARK);
    fnbus_event event = await_event(FNBUS_EVENT_RACK);
    CHECK(event.detail == FNBUS_RACK_BROKEN && event.is_trouble);
    OK(fnbus_report_fatal_fault(adapter));
    CHECK(await_event(FNBUS_EVENT_FATAL_FAULT).is_trouble && led(FNBUS_LED_MODULE) == FNBUS_RED);
}

static void a_stored_value_outlives_a_power_cycle_but_not_a_factory_reset(void) {
    power_up();
    CHECK(filter_time() == 10);
    OK(fnbus_set_number(adapter, FILTER_TIME, 250));
    OK(fnbus_set_bytes(adapter, LABEL, BYTES("cell")));
    uint8_t label[8];
    size_t size;
    OK(fnbus_get_bytes(adapter, LABEL, label, sizeof label, &size));
    CHECK(size == 4 && memcmp(label, "cell", 4) == 0);
    run(3000);
    CHECK(await_event(FNBUS_EVENT_SETTINGS_SAVED).kind != 255);
    OK(init());
    run(10);
    OK(fnbus_get_bytes(adapter, LABEL, NULL, 0, &size));
    CHECK(filter_time() == 250 && size == 0);
    OK(fnbus_reset(adapter, true));
    run(3000);
    CHECK(await_event(FNBUS_EVENT_RESET).detail == 1);
    OK(init());
    run(10);
    CHECK(filter_time() == 10);
}

static void the_next_poll_is_that_of_the_boards_period(void) {
    set_up();
    rig.config.period_us = 5000;
    OK(init());
    uint64_t due = 0;
    for (int pass = 0; pass < 50; pass++) {
        OK(fnbus_poll(adapter, rig.now = due > rig.now ? due : rig.now));
        OK(fnbus_next_poll(adapter, &due));
    }
    CHECK(state().rack == FNBUS_RACK_RUNNING && due == rig.now + 5000);
}

static void the_link_looks_for_its_modules_on_the_uart(void) {
    set_up();
    fnbus_serial_link link = {.uart = rig.modbus_serial.uart, .baud = 1000000};
    rig.config.serial_link = &link;
    rig.config.module_count = 0;
    GIVES(FNBUS_NULL_POINTER, init());
    link.set_token = link.uart.set_sending;
    OK(init());
    run(200);
    CHECK(rig.sent.size > 0 && state().rack == FNBUS_RACK_EMPTY);
}

void test_station(void) {
    troubles_show_in_the_state_the_leds_and_the_events();
    a_stored_value_outlives_a_power_cycle_but_not_a_factory_reset();
    the_next_poll_is_that_of_the_boards_period();
    the_link_looks_for_its_modules_on_the_uart();
}
