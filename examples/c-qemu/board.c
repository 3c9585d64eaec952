#include "board.h"

#include <string.h>

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define TIMER_CONTROL REGISTER(0x40000000)
#define TIMER_VALUE REGISTER(0x40000004)
#define TIMER_RELOAD REGISTER(0x40000008)
#define LEDS REGISTER(0x40028000)
#define SYSTICK_CONTROL REGISTER(0xE000E010)
#define SYSTICK_RELOAD REGISTER(0xE000E014)
#define SYSTICK_VALUE REGISTER(0xE000E018)
#define NVIC_ENABLE REGISTER(0xE000E100)
#define NVIC_UNPEND REGISTER(0xE000E280)
#define INTERRUPT_CONTROL REGISTER(0xE000ED04)
#define RESET_CONTROL REGISTER(0xE000ED0C)

enum { TICKS_PER_US = 25, LONGEST_SLEEP_US = 50000, UART_INTERRUPTS = 1 << 0 | 1 << 2 };

// It holds one byte each way. QEMU keeps further input back, so none is lost.
struct uart {
    volatile uint32_t data, state, control, interrupt_clear, divider;
};

enum { TX = 1, RX = 2, RX_INTERRUPT_ON = 8 };

static struct uart *const uarts[] = {MODBUS_UART, CAN_UART};

int32_t uart_read(void *context, uint8_t *buffer, size_t size) {
    struct uart *uart = context;
    size_t count = 0;
    while (count < size && uart->state & RX) {
        buffer[count++] = (uint8_t)uart->data;
    }
    return (int32_t)count;
}

size_t uart_write(void *context, const uint8_t *bytes, size_t size) {
    struct uart *uart = context;
    size_t count = 0;
    while (count < size && uart_has_finished(uart)) {
        uart->data = bytes[count++];
    }
    return count;
}

bool uart_has_finished(void *uart) {
    return !(((struct uart *)uart)->state & TX);
}

void board_start(void) {
    // Interrupts only end a sleep, and need no handlers.
    __asm__ volatile("cpsid i");
    NVIC_ENABLE = UART_INTERRUPTS;
    TIMER_RELOAD = UINT32_MAX;
    TIMER_VALUE = UINT32_MAX;
    TIMER_CONTROL = 1;
    for (size_t index = 0; index < 2; index++) {
        uarts[index]->divider = TICKS_PER_US * 1000000 / 19200;
        uarts[index]->control = TX | RX | RX_INTERRUPT_ON;
        // QEMU offers input that was already waiting only after a read.
        (void)uarts[index]->data;
    }
}

// The timer counts down and wraps every 171 s, and no sleep is as long.
uint64_t board_now_us(void) {
    static uint64_t now;
    static uint32_t counted;
    uint32_t micros = (~TIMER_VALUE - counted) / TICKS_PER_US;
    counted += micros * TICKS_PER_US;
    return now += micros;
}

void board_set_leds(uint8_t bits) {
    LEDS = bits;
}

void board_sleep(uint64_t until_us) {
    uint64_t now = board_now_us();
    uarts[0]->interrupt_clear = uarts[1]->interrupt_clear = RX;
    NVIC_UNPEND = UART_INTERRUPTS;
    if (until_us > now && !((uarts[0]->state | uarts[1]->state) & (RX | TX))) {
        uint64_t micros = until_us - now < LONGEST_SLEEP_US ? until_us - now : LONGEST_SLEEP_US;
        SYSTICK_RELOAD = (uint32_t)micros * TICKS_PER_US;
        SYSTICK_VALUE = 0;
        SYSTICK_CONTROL = 7;
        __asm__ volatile("wfi");
        SYSTICK_CONTROL = 0;
        INTERRUPT_CONTROL = 1 << 25;
    }
}

// A reset turns the outputs off.
static void restart(void) {
    for (;;) {
        RESET_CONTROL = 0x05FA0004;
    }
}

void reset(void) {
    extern char data_start[], data_end[], data_in_flash[], bss_start[], bss_end[];
    extern int main(void);
    memcpy(data_start, data_in_flash, (size_t)(data_end - data_start));
    memset(bss_start, 0, (size_t)(bss_end - bss_start));
    main();
    restart();
}

// Reset, NMI and hard fault.
__attribute__((section(".vectors"), used)) static void (*const vectors[])(void) = {reset, restart, restart};
