//! The objects that every node has.

use crate::object::Access::{Fixed, Live, ReadWrite};
use crate::object::Type::{U8, U16, U32};
use crate::object::{Count, Entry, Fields, field, objects};

const ON_NA_9161: Count = Count::ByDefaults(1, 0);
const CONSUMED: Count = Count::ByDefaults(1, crate::error_control::CONSUMERS as u8);
const MAPPED: Count = Count::Always(crate::pdo::record::MAPPED as u8);
const HISTORY: Count = Count::Always(crate::emcy::HISTORY as u8);

const FIXED: Option<Entry> = field(U32, Fixed);
static IDENTITY: Fields = [FIXED, FIXED, FIXED, field(U32, Live), None, None];
static SDO: Fields = [FIXED, FIXED, None, None, None, None];
static PDO: Fields = [
    field(U32, ReadWrite),
    field(U8, ReadWrite),
    field(U16, ReadWrite),
    None,
    field(U16, ReadWrite),
    field(U8, ReadWrite),
];

objects! {
    0x1000 ONE,                   Var(Entry(U32, Fixed)),       "Device type";
    0x1001 ONE,                   Var(Entry(U8, Input)),        "Error register";
    0x1003 HISTORY,               List(Entry(U32, Live)),       "Pre-defined error field" "Error";
    0x1004 ON_NA_9161,            Var(Entry(U32, Fixed)),       "Number of PDOs supported";
    0x1005 ONE,                   Var(Entry(U32, ReadWrite)),   "COB-ID SYNC";
    0x1006 ONE,                   Var(Entry(U32, ReadWrite)),   "Communication cycle period";
    0x1007 ONE,                   Var(Entry(U32, ReadWrite)),   "Synchronous window length";
    0x1008 ONE,                   Var(Entry(Text, Fixed)),      "Manufacturer device name";
    0x1009 WithHardwareVersion,   Var(Entry(Text, Fixed)),      "Manufacturer hardware version";
    0x100A ONE,                   Var(Entry(Text, Fixed)),      "Manufacturer software version";
    0x100B ON_NA_9161,            Var(Entry(U32, Fixed)),       "Node-ID";
    0x100C ONE,                   Var(Entry(U16, ReadWrite)),   "Guard time";
    0x100D ONE,                   Var(Entry(U8, ReadWrite)),    "Life time factor";
    0x100E ON_NA_9161,            Var(Entry(U32, ReadWrite)),   "COB-ID guarding";
    0x1014 ONE,                   Var(Entry(U32, ReadWrite)),   "COB-ID EMCY";
    0x1015 ONE,                   Var(Entry(U16, ReadWrite)),   "Inhibit time EMCY";
    0x1016 CONSUMED,              Array(Entry(U32, ReadWrite)), "Consumer heartbeat time" "Consumer";
    0x1017 ONE,                   Var(Entry(U16, ReadWrite)),   "Producer heartbeat time";
    0x1018 Always(4),             Record(&IDENTITY),            "Identity object"
        "Vendor-ID" "Product code" "Revision number" "Serial number";
    0x1019 ONE,                   Var(Entry(U8, ReadWrite)),    "Synchronous counter overflow value";
    0x1027 Slots,                 Array(Entry(U16, Fixed)),     "Module list" "Slot";
    0x1029 ONE,                   Array(Entry(U8, ReadWrite)),  "Error behaviour" "Error class";
    0x1200 Always(2),             Record(&SDO),                 "SDO server parameter"
        "COB-ID client to server" "COB-ID server to client";
    0x1400 Always(5),             Record(&PDO),                 "RPDO communication parameter"
        "COB-ID" "Transmission type" "Inhibit time" "" "Event timer";
    0x1600 MAPPED,                List(Entry(U32, ReadWrite)),  "RPDO mapping parameter" "Mapped object";
    0x1800 Always(6),             Record(&PDO),                 "TPDO communication parameter"
        "COB-ID" "Transmission type" "Inhibit time" "" "Event timer" "SYNC start value";
    0x1A00 MAPPED,                List(Entry(U32, ReadWrite)),  "TPDO mapping parameter" "Mapped object";
    0x3000 Inputs(Special, ALL),  Array(Entry(U8, Input)),      "Special inputs" "Byte";
    0x3200 Outputs(Special, ALL), Array(Entry(U8, Output)),     "Special outputs" "Byte";
    0x6000 Inputs(Digital, ALL),  Array(Entry(U8, Input)),      "Read input 8-bit" "Input byte";
    0x6200 Outputs(Digital, ALL), Array(Entry(U8, Output)),     "Write output 8-bit" "Output byte";
    0x6401 Inputs(Analog, ALL),   Array(Entry(I16, Input)),     "Read analog input 16-bit" "Analog input";
    0x6411 Outputs(Analog, ALL),  Array(Entry(I16, Output)),    "Write analog output 16-bit" "Analog output";
}
