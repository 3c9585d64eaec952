//! What people mean by the words of this field's other tools. It only shapes the message: none of
//! these words is taken in a file.

use super::names::gist;

/// The name of the keys above the first table.
pub const TOP: &str = "";

const SERIAL: &str = "modbus-serial";
const TCP: &str = "modbus-tcp";

/// A table, one of its keys, and other words for that key.
const KEYS: &[(&str, &str, &str)] = &[
    (TOP, "model", "type adapter-type coupler head device product"),
    (TOP, "slots", "slot modules module io io-modules cards slices terminals rack"),
    (TOP, "input-mode", "input-image input-image-mode"),
    (TOP, "output-mode", "output-image output-image-mode"),
    (TOP, "identity", "id ident device-info device-identity identification info"),
    (TOP, TCP, "modbus tcp mbtcp modbus-ip modbus-ethernet modbus-server tcp-server mbap"),
    (TOP, SERIAL, "modbus modbus-rtu rtu mbrtu serial serial-port rs485 rs232 rs422 uart"),
    (TOP, SERIAL, "modbus-rs485 modbus-rs232 modbus-slave"),
    (TOP, "canopen", "can canbus co cia301 cia401 ds301 ds401 socketcan slcan"),
    (TOP, "devicenet", "can canbus dnet dn devnet socketcan slcan"),
    (TOP, "eip", "ethernet-ip enip ethip cip ethernet ip"),
    (TOP, TCP, "ethernet ip"),
    ("identity", "vendor-id", "vendor vendor-code vend-code vendor-number vid manufacturer"),
    ("identity", "product-code", "product product-id prod-code product-number pid"),
    ("identity", "serial", "serial-number serial-no sn"),
    ("identity", "name", "product-name prod-name device-name description"),
    ("slots", "module", "model type name card part catalog"),
    ("slots", "labels", "output-labels names tags channels symbols outputs"),
    ("slots", "input-labels", "inputs input-names"),
    (SERIAL, "port", "device dev tty path com com-port serial-port port-name interface channel"),
    (SERIAL, "address", "slave slave-id slave-address unit unit-id device-id server-id id addr"),
    (SERIAL, "address", "node node-id node-address station station-address"),
    (SERIAL, "mode", "framer framing method protocol encoding transmission-mode"),
    (SERIAL, "baud", "baudrate bit-rate speed rate bps data-rate"),
    (SERIAL, "format", "data-format line-format"),
    (SERIAL, "echo", "local-echo handle-local-echo"),
    (SERIAL, "frame-gap-ms", "frame-gap gap t35 silent-interval inter-frame-delay byte-timeout"),
    (SERIAL, "watchdog", "wd wdt"),
    (TCP, "listen", "ip host hostname address addr ip-address bind server interface endpoint"),
    (TCP, "watchdog", "wd wdt"),
    ("canopen", "port", CAN_PORT),
    ("canopen", "node-id", "node id address addr node-address slave-id unit-id mac mac-id"),
    ("canopen", "bit-rate", CAN_RATE),
    ("canopen", "old-boot-up", "boot-up"),
    ("canopen", "compressed", "compress compressed-mode data-mode"),
    ("devicenet", "port", CAN_PORT),
    ("devicenet", "mac-id", "mac mac-address node node-id node-address id address addr slave-id"),
    ("devicenet", "bit-rate", CAN_RATE),
    ("devicenet", "terminator", "termination terminate terminating-resistor"),
    ("eip", "listen", "ip host hostname address addr ip-address bind interface"),
];

const CAN_PORT: &str = "channel interface iface device dev bus bustype can socketcan slcan tty";
const CAN_RATE: &str = "baud baudrate speed rate bps data-rate";

/// A table, words that no key stands for, and what to do instead.
const ADVICE: &[(&str, &str, &str)] = &[
    (TOP, "modbus-ascii ascii", r#"write [modbus-serial], and below it mode = "ascii""#),
    (TOP, "station adapter general", "write `model` and `slots` before the first [table]"),
    (TOP, "bus fieldbus protocol", "a table such as [modbus-tcp] or [canopen] turns its bus on"),
    (
        TOP,
        "profibus profibus-dp profinet ethercat cc-link powerlink bacnet modbus-udp rtu-over-tcp",
        "the simulator does not have that bus; remove it",
    ),
    (
        SERIAL,
        "parity stopbits stop databits bytesize bits",
        r#"data bits, parity (N, E or O) and stop bits go together, as in format = "8E1""#,
    ),
    (SERIAL, "rtu ascii", r#"write mode = "rtu" or mode = "ascii""#),
    (SERIAL, "rts rtscts xonxoff flow-control", "there is no flow control; remove this line"),
    (SERIAL, WATCHDOG_TIME, SET_BY_MASTER),
    (TCP, WATCHDOG_TIME, SET_BY_MASTER),
    (TCP, "port tcp-port", r#"the port goes with the address, as in listen = "127.0.0.1:1502""#),
    (TCP, "unit unit-id slave slave-id device-id id", "any unit ID is answered; remove this line"),
    (TCP, NETWORK, SET_ON_HOST),
    ("canopen", "heartbeat heartbeat-ms heartbeat-time guard-time", SET_BY_MASTER),
    ("devicenet", "epr expected-packet-rate", SET_BY_MASTER),
    ("eip", "port tcp-port udp-port", "the ports are always 44818 and 2222; remove this line"),
    ("eip", "rpi", SET_BY_MASTER),
    ("eip", NETWORK, SET_ON_HOST),
    ("slots", "slot position", "its place in `slots` gives a module its number; remove this key"),
];

const WATCHDOG_TIME: &str = "timeout timeout-ms watchdog-ms watchdog-time watchdog-timeout";
const NETWORK: &str = "mac mac-address netmask mask subnet subnet-mask gateway dhcp bootp";
const SET_BY_MASTER: &str = "the master sets that, over the bus; remove this line";
const SET_ON_HOST: &str = "the simulator uses the host's network as it is; remove this line";

/// A kind of value, words for one, and what to write instead.
const VALUES: &[(&str, &str, &str)] = &[
    ("mode", "modbus-rtu binary", r#"write "rtu""#),
    ("mode", "modbus-ascii asc", r#"write "ascii""#),
    ("mode", "tcp modbus-tcp socket", "Modbus TCP has a table of its own, [modbus-tcp]"),
    ("mode", "rs485 rs232 rs422 slave server", "`mode` is only the framing; remove this line"),
    ("format", "even e e81", r#"write "8E1""#),
    ("format", "odd o o81", r#"write "8O1""#),
    ("format", "none n n81", r#"write "8N1""#),
    ("format", "rtu ascii", "that is a value of `mode`"),
    ("model", "modbus modbus-rtu rtu rs485", r#"write "NA-9173""#),
    ("model", "rs232", r#"write "NA-9171""#),
    ("model", "canopen", r#"write "NA-9161""#),
    ("model", "devicenet", r#"write "NA-9112""#),
    ("model", "ethernet-ip enip eip", r#"write "NA-9188""#),
    ("model", "modbus-tcp na-9189", r#"write "generic", and add [modbus-tcp]"#),
];

fn has(words: &str, typed: &str) -> bool {
    words.split(' ').map(gist).any(|word| word == gist(typed))
}

/// Each table and key that `typed` stands for.
pub fn keys_for(typed: &str) -> impl Iterator<Item = (&'static str, &'static str)> {
    let meant = KEYS.iter().filter(move |(_, key, words)| has(key, typed) || has(words, typed));
    meant.map(|(table, key, _)| (*table, *key))
}

/// What to do instead of writing the key `typed` in `table`.
pub fn key_advice(table: &str, typed: &str) -> Option<&'static str> {
    look_up(ADVICE, table, typed)
}

/// What to write instead of `typed`, as a value of this `kind`.
pub fn value_advice(kind: &str, typed: &str) -> Option<&'static str> {
    look_up(VALUES, kind, typed)
}

fn look_up(rows: &[(&str, &str, &'static str)], place: &str, typed: &str) -> Option<&'static str> {
    rows.iter().find(|(own, words, _)| *own == place && has(words, typed)).map(|row| row.2)
}

/// The CAN port that other tools call `channel`.
pub fn can_port(channel: &str) -> Option<String> {
    match channel.trim_end_matches(|c: char| c.is_ascii_digit()) {
        "can" | "vcan" | "slcan" if channel.ends_with(char::is_numeric) => {
            Some(format!("socketcan:{channel}"))
        }
        "virtual" => Some("pty".into()),
        _ if channel.starts_with("/dev/") => Some(format!("slcan:{channel}")),
        _ => {
            let address = channel.trim_start_matches("socket://");
            super::socket_address(address, None)
                .filter(|_| address.contains(':'))
                .map(|_| format!("tcp:{address}"))
        }
    }
}
