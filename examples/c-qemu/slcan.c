// A line is `t` or `r`, three digits of the identifier, one of the size, the data, and a CR.
#include "slcan.h"

#include "board.h"

enum { HEAD = 5, LONGEST = HEAD + 2 * 8 + 1 };

static uint8_t incoming[LONGEST], outgoing[LONGEST];
static size_t received, queued, sent;

// Returns the length of a line that has just ended, or 0. One call reads no more than a line.
static size_t next_line(void) {
    uint8_t byte;
    for (int count = 0; count < LONGEST && uart_read(CAN_UART, &byte, 1) == 1; count++) {
        size_t length = received;
        received = byte == '\r' ? 0 : length + (length < LONGEST);
        if (byte == '\r') {
            return length;
        } else if (length < LONGEST) {
            incoming[length] = byte;
        }
    }
    return 0;
}

// Returns a negative number unless all are hexadecimal digits.
static int32_t parse(const uint8_t *digits, size_t count) {
    int32_t number = 0;
    for (size_t index = 0; index < count && number >= 0; index++) {
        uint8_t digit = digits[index] - '0', letter = (digits[index] | 0x20) - 'a';
        number = digit < 10 ? number * 16 + digit : letter < 6 ? number * 16 + letter + 10 : -1;
    }
    return number;
}

static void queue(unsigned number, int digits) {
    while (digits-- > 0) {
        outgoing[queued++] = (uint8_t)"0123456789ABCDEF"[number >> 4 * digits & 15];
    }
}

static bool has_sent_all(void *uart) {
    sent += uart_write(uart, outgoing + sent, queued - sent);
    return sent == queued;
}

static bool transmit(void *uart, const fnbus_can_frame *frame) {
    if (!has_sent_all(uart)) {
        return false;
    }
    sent = queued = 0;
    outgoing[queued++] = frame->is_remote ? 'r' : 't';
    queue((unsigned)frame->id << 4 | frame->size, 4);
    for (size_t index = 0; index < frame->size && !frame->is_remote; index++) {
        queue(frame->data[index], 2);
    }
    outgoing[queued++] = '\r';
    has_sent_all(uart);
    return true;
}

static int32_t receive(void *uart, fnbus_can_frame *frame) {
    // This is called in every poll, so the end of a line never waits for the next frame.
    has_sent_all(uart);
    size_t length = next_line();
    int32_t head = length >= HEAD ? parse(incoming + 1, 4) : -1;
    *frame = (fnbus_can_frame){.id = (uint16_t)(head >> 4), .size = head & 15, .is_remote = incoming[0] == 'r'};
    size_t count = frame->is_remote ? 0 : frame->size;
    bool is_good = (frame->is_remote || incoming[0] == 't') && frame->id <= 0x7FF && frame->size <= 8 &&
                   length == HEAD + 2 * count;
    for (size_t index = 0; index < count && is_good; index++) {
        int32_t byte = parse(incoming + HEAD + 2 * index, 2);
        frame->data[index] = (uint8_t)byte;
        is_good = byte >= 0;
    }
    return is_good;
}

// A serial line has no bit rate to match and no bus to disturb.
static void start(void *uart, uint16_t kbits, bool only_listens) {
    (void)uart, (void)kbits, (void)only_listens;
}

static uint8_t error_state(void *uart) {
    (void)uart;
    return FNBUS_CAN_STATE_ACTIVE;
}

const fnbus_can slcan = {.context = CAN_UART, .start = start, .receive = receive, .transmit = transmit,
                         .has_sent_all = has_sent_all, .error_state = error_state};

bool slcan_is_opened(void) {
    return next_line() == 1 && incoming[0] == 'O';
}
