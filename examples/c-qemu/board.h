// QEMU's mps2-an385: a Cortex-M3 with a timer, two LEDs and the CMSDK's UARTs.
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define MODBUS_UART ((void *)0x40004000)
#define CAN_UART ((void *)0x40005000)

void board_start(void);
uint64_t board_now_us(void);
void board_set_leds(uint8_t bits);
// Sleeps until that time, or until a UART has a byte.
void board_sleep(uint64_t until_us);

// These are the callbacks of an `fnbus_uart`.
int32_t uart_read(void *uart, uint8_t *buffer, size_t size);
size_t uart_write(void *uart, const uint8_t *bytes, size_t size);
bool uart_has_finished(void *uart);
