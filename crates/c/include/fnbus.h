// fnbus: the adapter of a modular remote I/O station. docs/c.md is the manual.
// Written by cbindgen from crates/c; do not edit.
//
// - Every call on an adapter comes from one task at a time: "the adapter's task". None may come from
//   an interrupt, and one from within a callback gets FNBUS_IN_CALLBACK. A callback has to return.
// - Nothing waits or allocates, but that flash may block. Times are microseconds since any start, on
//   a clock that never goes back.
// - Start each struct as zeros, and set its members by name. Later releases add members at the end,
//   whose zero means what holds today.
// - A pointer that is not null points to what its type and size say, outside the adapter.

#ifndef FNBUS_H
#define FNBUS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// A CAN controller's standing: its error counters are below 96, from 96 on, from 128 on, or past 255.
#define FNBUS_CAN_STATE_ACTIVE 0

#define FNBUS_CAN_STATE_WARNING 1

#define FNBUS_CAN_STATE_PASSIVE 2

#define FNBUS_CAN_STATE_BUS_OFF 3

// It counts the releases that add to this header.
#define FNBUS_API_VERSION 1

// From fnbus_next_poll: only a driver can bring work.
#define FNBUS_NEVER 18446744073709551615ull

// A module's channels are points: a bit each, from bit 0 of the first byte on.
#define FNBUS_DIGITAL 0

// They are words of 16 bits, low byte first.
#define FNBUS_ANALOG 1

// They are bytes, and go to 0 on a fault.
#define FNBUS_SPECIAL 2

// The types of a value.
#define FNBUS_U8 0

#define FNBUS_I8 1

#define FNBUS_U16 2

#define FNBUS_I16 3

#define FNBUS_U32 4

#define FNBUS_I32 5

// Up to `size` printable ASCII characters.
#define FNBUS_TEXT 6

// Exactly `size` bytes.
#define FNBUS_BYTES 7

// How the rack stands: exchanging I/O; scanning; a module is missing or added; it cannot run; it is empty.
#define FNBUS_RACK_RUNNING 0

#define FNBUS_RACK_SCANNING 1

#define FNBUS_RACK_BROKEN 2

#define FNBUS_RACK_UNFIT 3

#define FNBUS_RACK_EMPTY 4

// The kinds of event. Take one that you do not know for this one.
#define FNBUS_EVENT_OTHER 0

// The queue was full. `detail` is how many are missing here.
#define FNBUS_EVENT_LOST 1

// A master on `bus` has taken the outputs, gone idle, let them go, or run out of time.
#define FNBUS_EVENT_CLAIMED 2

#define FNBUS_EVENT_IDLE 3

#define FNBUS_EVENT_RELEASED 4

#define FNBUS_EVENT_EXPIRED 5

// `bus` has a connection more, or one less.
#define FNBUS_EVENT_CONNECTED 6

#define FNBUS_EVENT_DISCONNECTED 7

// What `bus` was waiting for has not come.
#define FNBUS_EVENT_TIMED_OUT 8

// The CAN controller has left `bus`.
#define FNBUS_EVENT_BUS_OFF 9

// Another device has the address on `bus`.
#define FNBUS_EVENT_ADDRESS_CONFLICT 10

// The rack's status or its missing modules have changed. `detail` is one of FNBUS_RACK_*.
#define FNBUS_EVENT_RACK 11

// `detail` has the cause of a channel's fault in its low byte, or 0 at its end. Above that are a 1
// for an output, the channel, and the slot, a byte each.
#define FNBUS_EVENT_CHANNEL 12

// `detail` is 1 if field power has come, and 0 if it has gone.
#define FNBUS_EVENT_FIELD_POWER 13

// The outputs are locked until fnbus_init.
#define FNBUS_EVENT_FATAL_FAULT 14

// The station was reset from `bus`. `detail` is 1 for a factory reset.
#define FNBUS_EVENT_RESET 15

// The changed settings are in flash; or they could not be saved or read.
#define FNBUS_EVENT_SETTINGS_SAVED 16

#define FNBUS_EVENT_SETTINGS_FAULT 17

// A master on `bus` has changed the value whose index is `detail`.
#define FNBUS_EVENT_VALUE_CHANGED 18

// What is stored for that value is beyond its limits, so it has its default.
#define FNBUS_EVENT_STORED_UNFIT 19

// The station and each bus have this LED. A bus adds its own faults to the station's.
#define FNBUS_LED_MODULE 0

// The station's.
#define FNBUS_LED_IO 1

#define FNBUS_LED_FIELD_POWER 2

// Those of Modbus on a serial line.
#define FNBUS_LED_RXD 3

#define FNBUS_LED_TXD 4

// CANopen's.
#define FNBUS_LED_RUN 5

#define FNBUS_LED_ERROR 6

// DeviceNet's, EtherNet/IP's and PROFIBUS's.
#define FNBUS_LED_NETWORK 7

// EtherNet/IP's.
#define FNBUS_LED_LINK 8

// What an LED shows.
#define FNBUS_DARK 0

#define FNBUS_GREEN 1

#define FNBUS_RED 2

// In the place of a bus: the station itself.
#define FNBUS_STATION 0

// The buses.
#define FNBUS_MODBUS_SERIAL 1

#define FNBUS_MODBUS_TCP 2

#define FNBUS_CANOPEN 3

#define FNBUS_EIP 4

#define FNBUS_DEVICENET 5

#define FNBUS_PROFIBUS 6

// The formats of a Modbus line. Seven data bits are for ASCII only.
#define FNBUS_FORMAT_8N1 0

#define FNBUS_FORMAT_8E1 1

#define FNBUS_FORMAT_8O1 2

#define FNBUS_FORMAT_8N2 3

#define FNBUS_FORMAT_7N2 4

#define FNBUS_FORMAT_7E1 5

#define FNBUS_FORMAT_7O1 6

// As a watchdog's time: Modbus clients do not own the outputs, which stay on when their master dies.
#define FNBUS_NO_WATCHDOG 4294967295

// EtherNet/IP's TCP and UDP port.
#define FNBUS_EIP_PORT 44818

// Its UDP port for I/O.
#define FNBUS_EIP_IO_PORT 2222

// The address is your stack's. Start the bus again when that changes.
#define FNBUS_ADDRESS_HOST 0

// The adapter finds its address, and a master may store another way. These need `send_frame`.
#define FNBUS_ADDRESS_STORED 1

#define FNBUS_ADDRESS_BOOTP 2

#define FNBUS_ADDRESS_DHCP 3

// Enough for every part with the default capacities, on any processor.
#define FNBUS_DEFAULT_SIZE 49152

// What the adapter's memory is aligned to.
#define FNBUS_ADAPTER_ALIGN 8

// What every function returns. With any but FNBUS_OK, it has changed nothing.
typedef enum fnbus_status {
    // It is done.
    FNBUS_OK = 0,
    // A pointer or a callback is null, and is not said to be optional.
    FNBUS_NULL_POINTER = 1,
    // A buffer, or the memory for the adapter, is too short.
    FNBUS_TOO_SMALL = 2,
    // The memory for the adapter is not aligned to FNBUS_ADAPTER_ALIGN.
    FNBUS_MISALIGNED = 3,
    // fnbus_init has not succeeded on this memory.
    FNBUS_NOT_INITIALISED = 4,
    // Another call on this adapter is under way, as it is within a callback.
    FNBUS_IN_CALLBACK = 5,
    // The library is built without that part, or that bus has no such thing.
    FNBUS_NOT_SUPPORTED = 6,
    // That bus has not been started.
    FNBUS_NOT_STARTED = 7,
    // A number is out of its range, or a text is too long or not printable ASCII.
    FNBUS_BAD_ARGUMENT = 8,
    // A module cannot be, or there are more than FNBUS_SLOTS.
    FNBUS_BAD_MODULE = 9,
    // A value's declaration is wrong or clashes with another, or there are more than the
    // capacities hold. From a setter: what it is given is beyond the value's type or limits.
    FNBUS_BAD_VALUE = 10,
    // The flash is too small for the settings, or its sizes do not fit together.
    FNBUS_BAD_FLASH = 11,
    // Every place for a client is taken, or the settings are full.
    FNBUS_NO_ROOM = 12,
    // Not now: a master owns the outputs, or the rack is not running.
    FNBUS_REFUSED = 13,
    // No event is waiting.
    FNBUS_NO_EVENT = 14,
} fnbus_status;

// A station with its modules, its settings and its buses. It must not be moved or copied.
typedef struct fnbus_adapter fnbus_adapter;

// Who made the adapter, and which one it is. A text is optional, and has up to 32 characters.
typedef struct fnbus_identity {
    // From ODVA. Every ID belongs to somebody.
    uint16_t vendor_id;
    uint16_t product_code;
    // 0 marks a unit that is not commissioned, and shows standby.
    uint32_t serial_number;
    // The firmware's version. 0.0 stands for 1.1.
    uint8_t major_revision;
    uint8_t minor_revision;
    // By ODVA's numbers. 0 stands for a communications adapter.
    uint16_t device_type;
    // From CAN in Automation. With 0, CANopen shows `vendor_id`.
    uint32_t canopen_vendor_id;
    const char *product_name;
    const char *vendor_name;
    const char *order_code;
} fnbus_identity;

// A module that the adapter's own processor runs. Its callbacks come from fnbus_poll and fnbus_init.
typedef struct fnbus_module {
    // Its order number, and then what it is, in up to 72 characters.
    const char *name;
    // Give each kind of module its own, from 0xF5 to 0xFE.
    uint8_t id;
    // FNBUS_DIGITAL, FNBUS_ANALOG or FNBUS_SPECIAL.
    uint8_t kind;
    // How many channels it has: for each direction up to 63 words or bytes.
    uint8_t inputs;
    uint8_t outputs;
    // The resolution of up to 8 analog outputs, for their fault values. With 0 they have none;
    // otherwise it takes the part "parameters".
    uint8_t output_bits;
    // Those count in two's complement.
    bool is_bipolar;
    // Parameters of its own. With its fault actions, which take twice its digital output bytes, or 2
    // and its analog ones, they have to fit in FNBUS_PARAMETER_BYTES.
    uint8_t parameter_bytes;
    void *context;
    // Sets the outputs, if it has any. Zeros mean off. With false, the module counts as missing.
    bool (*drive)(void *context, const uint8_t *outputs, size_t size);
    // Reads the inputs into zeros, likewise.
    bool (*sense)(void *context, uint8_t *inputs, size_t size);
    // Optional. Takes those parameters of its own, which are zeros after a reset.
    void (*configure)(void *context, const uint8_t *parameters, size_t size);
} fnbus_module;

// A UART. Its callbacks come from fnbus_poll, fnbus_start_* and fnbus_init, and none may wait.
typedef struct fnbus_uart {
    void *context;
    // Moves up to `size` received bytes to `buffer`, and returns their number. In the place of a
    // byte with a parity, framing or overrun error, it returns -1 once.
    int32_t (*read)(void *context, uint8_t *buffer, size_t size);
    // Copies as many bytes as there is room for, and returns their number.
    size_t (*write)(void *context, const uint8_t *bytes, size_t size);
    // Says whether the last stop bit has left.
    bool (*has_finished)(void *context);
    // Optional. Sets the direction pin of an RS-485 transceiver.
    void (*set_sending)(void *context, bool is_sending);
    // Only for PROFIBUS's search for the bit rate.
    void (*set_baud)(void *context, uint32_t baud);
} fnbus_uart;

// The serial link to modules that have their own processors. It wants fnbus_poll without pause.
typedef struct fnbus_serial_link {
    // 8N1, with `read`, `write` and `has_finished` alone.
    struct fnbus_uart uart;
    uint32_t baud;
    // How long the slowest module takes to start a reply. 0 stands for 200.
    uint32_t reaction_us;
    // Sets the first token pin. It gets the UART's context.
    void (*set_token)(void *context, bool is_high);
} fnbus_serial_link;

// A region of NOR flash, with offsets from 0. Neither it nor its sizes may change from one firmware
// to the next. Its callbacks come from fnbus_init and fnbus_poll, may block, and return whether
// they have succeeded. One that is cut by a power failure must change no bytes but its own.
typedef struct fnbus_flash {
    void *context;
    // An even number of sectors, and a multiple of 512. Each half has to hold the settings.
    uint32_t size;
    // A power of two.
    uint32_t sector_size;
    // What the chip writes at a time. It has to divide FNBUS_FLASH_WRITE_BYTES, which is 32 unless set.
    uint32_t write_size;
    // An erase does not stall the processor. Otherwise it waits until no master owns the outputs.
    bool may_erase_any_time;
    bool (*read)(void *context, uint32_t offset, uint8_t *buffer, size_t size);
    // Gets whole multiples of `write_size`, each byte once between erases, from memory of any alignment.
    bool (*write)(void *context, uint32_t offset, const uint8_t *bytes, size_t size);
    // Sets the sector that starts at `offset` to 0xFF.
    bool (*erase)(void *context, uint32_t offset);
} fnbus_flash;

// A value of your own, which masters read and write. An address of 0 leaves it off that bus.
typedef struct fnbus_value {
    // For the data sheets, in up to 32 characters.
    const char *name;
    // Optional, such as "ms".
    const char *unit;
    // From FNBUS_U8 to FNBUS_BYTES.
    uint8_t kind;
    // Of text or bytes, from 1 to 32. They start as none, or as zeros.
    uint8_t size;
    // Only firmware sets it.
    bool is_read_only;
    // Unless this is 0, each change is stored under it. Never give it to another value.
    uint8_t key;
    // The limits of a number. If both are 0, they are its type's.
    int64_t low;
    int64_t high;
    int64_t default_number;
    // From 0x4000 on.
    uint16_t modbus_register;
    // From 0x2000 to 0x5FFF.
    uint16_t canopen_index;
    uint8_t canopen_sub_index;
    // A master may map it into a PDO.
    bool is_mappable;
    // For DeviceNet and EtherNet/IP: from 0x64 to 0xC7, but for 0x70 to 0x7F.
    uint8_t cip_class;
    uint8_t cip_instance;
    uint8_t cip_attribute;
} fnbus_value;

// The product. Its texts and its two arrays have to stay as they are, for good. The rest is copied.
typedef struct fnbus_config {
    struct fnbus_identity identity;
    // From slot 1 on.
    const struct fnbus_module *modules;
    size_t module_count;
    // How often fnbus_next_poll asks for a look at their inputs. 0 stands for 1000.
    uint32_t period_us;
    // In their place; with the part "link".
    const struct fnbus_serial_link *serial_link;
    // Optional, with the part "store". Without it, settings last until fnbus_init.
    const struct fnbus_flash *flash;
    // Optional, with the part "values". Functions know a value by its index here.
    const struct fnbus_value *values;
    size_t value_count;
    void *context;
    // Optional. Says whether the field supply is there.
    bool (*has_field_power)(void *context);
} fnbus_config;

// How the station stands.
typedef struct fnbus_state {
    // One of FNBUS_RACK_*.
    uint8_t rack;
    // 0, or the bits of the device fault code that masters read.
    uint8_t faults;
    // The bus whose master owns the outputs, or FNBUS_STATION for none.
    uint8_t owner;
    // A bit for each module that does not answer, from slot 1 on.
    uint32_t missing;
} fnbus_state;

// Something that has happened.
typedef struct fnbus_event {
    // One of FNBUS_EVENT_*.
    uint8_t kind;
    // FNBUS_STATION unless the kind names a bus.
    uint8_t bus;
    // It tells of something that has gone wrong.
    bool is_trouble;
    uint32_t detail;
} fnbus_event;

// Modbus RTU or ASCII.
typedef struct fnbus_modbus_serial_config {
    struct fnbus_uart uart;
    // From 1 to 99, or 0 or 100 to 247 for one that a master may change.
    uint8_t address;
    // What you have set the UART to. The format is one of FNBUS_FORMAT_*.
    uint32_t baud;
    uint8_t format;
    // With the part "modbus-ascii".
    bool is_ascii;
    // The transceiver hears what it sends; with the part "modbus-echo".
    bool has_echo;
    // In steps of 100, until a master stores another. 0 stands for 5000.
    uint32_t watchdog_ms;
    // The silence that ends an RTU frame. 0 stands for 3.5 characters.
    uint32_t frame_gap_us;
} fnbus_modbus_serial_config;

// A bus's TCP connections. Its callbacks come as a UART's do and from fnbus_tcp_*. None may wait.
typedef struct fnbus_tcp {
    void *context;
    // Copies as many bytes for a client as there is room for, and returns their number. If some
    // are left, poll when there is room.
    size_t (*send)(void *context, uint16_t client, const uint8_t *bytes, size_t size);
    // Ends a client's connection. Its number is then free.
    void (*close)(void *context, uint16_t client);
} fnbus_tcp;

// Modbus TCP, for up to FNBUS_MODBUS_CLIENTS clients.
typedef struct fnbus_modbus_tcp_config {
    struct fnbus_tcp tcp;
    // As on a serial line.
    uint32_t watchdog_ms;
} fnbus_modbus_tcp_config;

// A classic CAN frame with an 11-bit identifier. A driver drops any other.
typedef struct fnbus_can_frame {
    uint16_t id;
    uint8_t size;
    bool is_remote;
    uint8_t data[8];
} fnbus_can_frame;

// A CAN controller. Its callbacks come as a UART's do, and none may wait. It is given one frame
// at a time, so that none overtakes another: poll when one has left.
typedef struct fnbus_can {
    void *context;
    // Joins the bus afresh, also after bus-off, and drops the frames from before. With 0 kbit/s it
    // leaves the bus. A controller that only listens acknowledges nothing.
    void (*start)(void *context, uint16_t kbits, bool only_listens);
    // Returns 1 with a frame, 0 if there is none, and -1 once in the place of frames that were lost.
    int32_t (*receive)(void *context, struct fnbus_can_frame *frame);
    // Copies a frame to send, and says whether there was room.
    bool (*transmit)(void *context, const struct fnbus_can_frame *frame);
    // Says whether every frame has been sent and acknowledged.
    bool (*has_sent_all)(void *context);
    // Returns one of FNBUS_CAN_STATE_*. Turn the controller's own recovery from bus-off off.
    uint8_t (*error_state)(void *context);
} fnbus_can;

// CANopen. What LSS has stored overrides this.
typedef struct fnbus_canopen_config {
    struct fnbus_can can;
    // From 1 to 127. With the part "canopen-lss", 255 waits to be given one.
    uint8_t node_id;
    // With the part "canopen-auto-rate", 0 searches for it.
    uint16_t kbits;
} fnbus_canopen_config;

// DeviceNet.
typedef struct fnbus_devicenet_config {
    struct fnbus_can can;
    // From 0 to 63. With the part "devicenet-network-settings", one up to 99 lets a master set it.
    uint8_t mac_id;
    // 125, 250 or 500. With the part "devicenet-auto-rate", 0 searches for it.
    uint16_t kbits;
} fnbus_devicenet_config;

// An interface's place in an IPv4 network.
typedef struct fnbus_ip {
    uint8_t address[4];
    uint8_t mask[4];
    uint8_t gateway[4];
} fnbus_ip;

// A UDP datagram over IPv4. Its bytes last only for the call.
typedef struct fnbus_datagram {
    const uint8_t *bytes;
    size_t size;
    uint8_t remote_ip[4];
    uint16_t remote_port;
    // FNBUS_EIP_PORT or FNBUS_EIP_IO_PORT.
    uint16_t local_port;
    // Of one that has come: it went to a broadcast address.
    bool is_broadcast;
    // Of one to send, for its IP header.
    uint8_t ttl;
    uint8_t dscp;
} fnbus_datagram;

// EtherNet/IP. It needs one of its two callbacks, which come from fnbus_poll, get the context of
// `tcp`, and may drop what they have no room for.
typedef struct fnbus_eip_config {
    struct fnbus_tcp tcp;
    uint8_t mac[6];
    // One of FNBUS_ADDRESS_*.
    uint8_t addressing;
    // Unless that is BOOTP or DHCP.
    struct fnbus_ip ip;
    // Something that differs from one power-up to the next, so that connection IDs do.
    uint32_t seed;
    // The shortest packet interval that the firmware keeps up with. 0 stands for 1000.
    uint32_t shortest_rpi_us;
    // Sends through your stack's UDP.
    void (*send_datagram)(void *context, const struct fnbus_datagram *datagram);
    // Or sends a whole Ethernet frame; with the part "eip-frames". DHCP, conflict detection and LLDP need this.
    void (*send_frame)(void *context, const uint8_t *frame, size_t size);
} fnbus_eip_config;

// PROFIBUS DP.
typedef struct fnbus_profibus_config {
    // 8E1.
    struct fnbus_uart uart;
    // From 0 to 125, or 126 to wait for one.
    uint8_t address;
    // From PI.
    uint16_t ident;
    // What you have set the UART to. With the part "profibus-auto-rate", 0 searches for it.
    uint32_t baud;
    // The fastest rate at which the firmware answers in time. The search and the GSD have this and
    // the slower ones. 0 stands for `baud` alone.
    uint32_t fastest_baud;
    // The longest pause within a frame. 0 stands for 2.5 characters.
    uint32_t frame_gap_us;
} fnbus_profibus_config;

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// The name of a status, such as "FNBUS_OK". Anything may call it at any time, an interrupt too.
const char *fnbus_status_name(int32_t status);

// Builds an adapter without buses in `size` bytes of your memory, and loads its settings.
//
// Call it from the adapter's task, before anything else. Called again, it is a power cycle: it
// turns the outputs off and ends the buses. After FNBUS_BAD_VALUE or FNBUS_BAD_FLASH it may have
// done that too, and the memory then counts as not initialised. Memory that outlasts a reset of the
// processor has to be set to zeros first, or a call that was cut short counts as under way.
enum fnbus_status fnbus_init(struct fnbus_adapter *adapter,
                             size_t size,
                             const struct fnbus_config *config);

// Does a bounded amount of work for the buses, the modules and the settings.
//
// Call it from the adapter's task: when a driver has something or has room, after any other call
// that brings or changes something, and at the time that fnbus_next_poll gives. Time-outs act only
// here, so the longest pause is how late the outputs can take their fault actions.
enum fnbus_status fnbus_poll(struct fnbus_adapter *adapter, uint64_t now_us);

// Gives the time by which fnbus_poll is due, or FNBUS_NEVER. One in the past means at once.
//
// Call it from the adapter's task, as the last thing before that sleeps.
enum fnbus_status fnbus_next_poll(struct fnbus_adapter *adapter, uint64_t *at_us);

// Gives how the station stands. Call it from the adapter's task, at any time.
enum fnbus_status fnbus_get_state(struct fnbus_adapter *adapter, struct fnbus_state *state);

// Gives FNBUS_DARK, FNBUS_GREEN or FNBUS_RED for one of FNBUS_LED_*, of a bus or of FNBUS_STATION.
//
// Call it from the adapter's task, at least every 50 ms for the LED to blink as it should.
enum fnbus_status fnbus_get_led(struct fnbus_adapter *adapter,
                                uint8_t bus,
                                uint8_t led,
                                uint64_t now_us,
                                uint8_t *colour);

// Takes the oldest event; with the part "events".
//
// Call it from the adapter's task after each poll, until it returns FNBUS_NO_EVENT.
enum fnbus_status fnbus_next_event(struct fnbus_adapter *adapter, struct fnbus_event *event);

// Restarts the station with its outputs off, as a master could, and if so asked drops every setting.
//
// Call it from the adapter's task. It is FNBUS_REFUSED while a master owns the outputs.
enum fnbus_status fnbus_reset(struct fnbus_adapter *adapter,
                              bool to_factory_defaults);

// Gives the outputs their fault actions and locks them until fnbus_init, for firmware that has found
// itself unfit to run.
//
// Call it from the adapter's task, and go on polling, so that the modules get them.
enum fnbus_status fnbus_report_fatal_fault(struct fnbus_adapter *adapter);

// Gives a value that is a number. Call it from the adapter's task, at any time.
enum fnbus_status fnbus_get_number(struct fnbus_adapter *adapter, size_t value, int64_t *number);

// Sets one within its limits, even if it is read-only. Call it from the adapter's task, at any time.
enum fnbus_status fnbus_set_number(struct fnbus_adapter *adapter,
                                   size_t value,
                                   int64_t number);

// Copies a value that is text or bytes to `buffer`, and gives its `length`. Text gets no 0 at its end.
// With FNBUS_TOO_SMALL it gives only the length.
//
// Call it from the adapter's task, at any time.
enum fnbus_status fnbus_get_bytes(struct fnbus_adapter *adapter,
                                  size_t value,
                                  uint8_t *buffer,
                                  size_t size,
                                  size_t *length);

// Sets such a one. Call it from the adapter's task, at any time.
enum fnbus_status fnbus_set_bytes(struct fnbus_adapter *adapter,
                                  size_t value,
                                  const uint8_t *bytes,
                                  size_t size);

// Gives whether a master has written a value since the last call. The start and a reset count as
// writes, so that firmware can apply a value in one place.
//
// Call it from the adapter's task, after each poll.
enum fnbus_status fnbus_take_written(struct fnbus_adapter *adapter, size_t value, bool *is_written);

// Starts Modbus RTU or ASCII; with the part "modbus-serial". `config` is copied.
//
// Call it from the adapter's task, at any time. A bus that is running starts afresh: its master loses
// the outputs, and its clients are closed.
enum fnbus_status fnbus_start_modbus_serial(struct fnbus_adapter *adapter,
                                            const struct fnbus_modbus_serial_config *config);

// Starts Modbus TCP; with the part "modbus-tcp". `config` is copied.
//
// Call it as fnbus_start_modbus_serial.
enum fnbus_status fnbus_start_modbus_tcp(struct fnbus_adapter *adapter,
                                         const struct fnbus_modbus_tcp_config *config);

// Starts CANopen; with the part "canopen". `config` is copied.
//
// Call it as fnbus_start_modbus_serial.
enum fnbus_status fnbus_start_canopen(struct fnbus_adapter *adapter,
                                      const struct fnbus_canopen_config *config);

// Starts DeviceNet; with the part "devicenet". `config` is copied.
//
// Call it as fnbus_start_modbus_serial.
enum fnbus_status fnbus_start_devicenet(struct fnbus_adapter *adapter,
                                        const struct fnbus_devicenet_config *config);

// Starts EtherNet/IP; with the part "eip". `config` is copied.
//
// Call it as fnbus_start_modbus_serial.
enum fnbus_status fnbus_start_eip(struct fnbus_adapter *adapter,
                                  const struct fnbus_eip_config *config);

// Starts PROFIBUS DP; with the part "profibus". `config` is copied.
//
// Call it as fnbus_start_modbus_serial.
enum fnbus_status fnbus_start_profibus(struct fnbus_adapter *adapter,
                                       const struct fnbus_profibus_config *config);

// Writes a started bus's EDS or GSD to `buffer`, without a 0 at its end, and gives its `length`. With
// FNBUS_TOO_SMALL it gives only that, so ask with a `size` of 0 first.
//
// Call it from the adapter's task, once the rack is running. It takes long, and is meant for a build
// of your product that runs on a PC.
enum fnbus_status fnbus_write_data_sheet(struct fnbus_adapter *adapter,
                                         uint8_t bus,
                                         char *buffer,
                                         size_t size,
                                         size_t *length);

// Gives a number to a new client of FNBUS_MODBUS_TCP or FNBUS_EIP, whose address is the 4 bytes at
// `remote_ip`. It is below FNBUS_MODBUS_CLIENTS or FNBUS_EIP_SESSIONS. An idle client may be closed
// to make room. With FNBUS_NO_ROOM, close the new one.
//
// Call it from the adapter's task, for each connection that your stack has accepted.
enum fnbus_status fnbus_tcp_accept(struct fnbus_adapter *adapter,
                                   uint8_t bus,
                                   uint64_t now_us,
                                   const uint8_t *remote_ip,
                                   uint16_t *client);

// Serves a client's bytes, and gives how many it has `taken`. Keep the rest, and offer them again
// after the next poll: a client has one request at a time.
//
// Call it from the adapter's task, when bytes have come.
enum fnbus_status fnbus_tcp_receive(struct fnbus_adapter *adapter,
                                    uint8_t bus,
                                    uint64_t now_us,
                                    uint16_t client,
                                    const uint8_t *bytes,
                                    size_t size,
                                    size_t *taken);

// Frees a client's number. If it owned the outputs on Modbus, they take their fault actions.
//
// Call it from the adapter's task, when a connection has ended other than by the `close` callback.
enum fnbus_status fnbus_tcp_closed(struct fnbus_adapter *adapter, uint8_t bus, uint16_t client);

// Takes a datagram for an EtherNet/IP that has `send_datagram`.
//
// Call it from the adapter's task, for each that comes to one of its two ports.
enum fnbus_status fnbus_eip_receive_datagram(struct fnbus_adapter *adapter,
                                             uint64_t now_us,
                                             const struct fnbus_datagram *datagram);

// Shows an Ethernet frame to an EtherNet/IP that has `send_frame`. Unless it `is_taken`, give it to
// your stack afterwards.
//
// Call it from the adapter's task, for each frame that comes.
enum fnbus_status fnbus_eip_receive_frame(struct fnbus_adapter *adapter,
                                          uint64_t now_us,
                                          const uint8_t *frame,
                                          size_t size,
                                          bool *is_taken);

// Tells EtherNet/IP what the PHY says. With 0 Mbit/s the link is down, as it is at the start.
//
// Call it from the adapter's task, after fnbus_start_eip and at each change.
enum fnbus_status fnbus_eip_set_link(struct fnbus_adapter *adapter,
                                     uint64_t now_us,
                                     uint16_t mbits,
                                     bool is_full_duplex);

// Gives the address for your stack to use, or zeros while EtherNet/IP has none.
//
// Call it from the adapter's task after each poll, unless the address is your stack's own.
enum fnbus_status fnbus_eip_get_ip(struct fnbus_adapter *adapter, struct fnbus_ip *ip);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

// CMake defines this, and writes there the exact FNBUS_ADAPTER_SIZE for your parts and capacities,
// and FNBUS_MODBUS_CLIENTS and FNBUS_EIP_SESSIONS.
#ifdef FNBUS_HAS_SIZE_H
#include "fnbus_size.h"
#endif

// The library fails to build if its adapter is larger, and fnbus_init checks it again.
#ifndef FNBUS_ADAPTER_SIZE
#define FNBUS_ADAPTER_SIZE FNBUS_DEFAULT_SIZE
#endif

// So that `static fnbus_adapter adapter;` is memory of that size and alignment.
struct fnbus_adapter {
    uint64_t opaque[(FNBUS_ADAPTER_SIZE + 7) / 8];
};

#endif  // FNBUS_H
