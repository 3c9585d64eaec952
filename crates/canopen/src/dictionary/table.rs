//! Every object, once. SDO requests are checked against this, and the EDS is written from it.

use fnbus_core::image::Kind::{self, Analog, Digital, Special};

use self::Access::*;
use self::Body::*;
use self::Count::*;
use self::Type::*;

/// The data types, by their index in the dictionary (CiA 301, 7.4.7.1).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Type {
    Bool = 1,
    I16 = 3,
    I32 = 4,
    U8 = 5,
    U16 = 6,
    U32 = 7,
    Text = 9,
    Octets = 10,
    Domain = 15,
}

impl Type {
    /// The length of a number.
    pub(crate) fn bytes(self) -> Option<usize> {
        match self {
            Bool | U8 => Some(1),
            I16 | U16 => Some(2),
            I32 | U32 => Some(4),
            Text | Octets | Domain => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Access {
    /// Read-only, and known beforehand.
    Fixed,
    /// Read-only, and not known beforehand.
    Live,
    /// The same, and a TPDO can carry it.
    Input,
    ReadWrite,
    /// The same, and an RPDO can carry it.
    Output,
    WriteOnly,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Entry(pub(crate) Type, pub(crate) Access);

/// How many elements an array has. With none, or where this is 0 for another object, it is absent.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Count {
    Always(u8),
    OnNa9161,
    WithHardwareVersion,
    Consumers,
    Slots,
    Inputs(Kind),
    Outputs(Kind),
    InputMasks,
    OutputMasks,
    /// One for every 32 analog inputs.
    AnalogBanks,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Body {
    Var(Entry),
    Array(Entry),
    /// An array whose sub-index 0 a master writes.
    List(Entry),
    /// Sub-indices from 1 on, which may have holes.
    Record(&'static [Option<Entry>]),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Object {
    /// For the PDO records, that of the first.
    pub(crate) index: u16,
    pub(crate) count: Count,
    pub(crate) body: Body,
}

const ONE: Count = Always(1);
const MAPPED: Count = Always(crate::parameters::MAPPED as u8);
const HISTORY: Count = Always(crate::emcy::HISTORY as u8);

const fn field(kind: Type, access: Access) -> Option<Entry> {
    Some(Entry(kind, access))
}

const RPDO: &[Option<Entry>] = &[
    field(U32, ReadWrite),
    field(U8, ReadWrite),
    field(U16, ReadWrite),
    None,
    field(U16, ReadWrite),
];
const TPDO: &[Option<Entry>] = &[RPDO[0], RPDO[1], RPDO[2], None, RPDO[4], field(U8, ReadWrite)];
const IDENTITY: &[Option<Entry>] =
    &[field(U32, Fixed), field(U32, Fixed), field(U32, Fixed), field(U32, Live)];
const SDO: &[Option<Entry>] = &[field(U32, Fixed), field(U32, Fixed)];
const FNBUS: &[Option<Entry>] = &[field(U32, Input), field(U8, ReadWrite), field(U32, ReadWrite)];

/// The names stand in a table of their own, which only firmware that writes an EDS links.
macro_rules! objects {
    ($($index:literal $count:expr, $body:expr, $($name:literal)+;)*) => {
        /// By index.
        pub(crate) static OBJECTS: &[Object] = &[$(Object { index: $index, count: $count, body: $body }),*];

        /// For each object its name, and then that of its elements or of each of its fields.
        pub(crate) static NAMES: &[&[&str]] = &[$(&[$($name),+]),*];
    };
}

objects! {
    0x1000 ONE,                 Var(Entry(U32, Fixed)),        "Device type";
    0x1001 ONE,                 Var(Entry(U8, Input)),         "Error register";
    0x1003 HISTORY,             List(Entry(U32, Live)),        "Pre-defined error field" "Error";
    0x1004 OnNa9161,            Var(Entry(U32, Fixed)),        "Number of PDOs supported";
    0x1005 ONE,                 Var(Entry(U32, ReadWrite)),    "COB-ID SYNC";
    0x1006 ONE,                 Var(Entry(U32, ReadWrite)),    "Communication cycle period";
    0x1007 ONE,                 Var(Entry(U32, ReadWrite)),    "Synchronous window length";
    0x1008 ONE,                 Var(Entry(Text, Fixed)),       "Manufacturer device name";
    0x1009 WithHardwareVersion, Var(Entry(Text, Fixed)),       "Manufacturer hardware version";
    0x100A ONE,                 Var(Entry(Text, Fixed)),       "Manufacturer software version";
    0x100B OnNa9161,            Var(Entry(U32, Fixed)),        "Node-ID";
    0x100C ONE,                 Var(Entry(U16, ReadWrite)),    "Guard time";
    0x100D ONE,                 Var(Entry(U8, ReadWrite)),     "Life time factor";
    0x100E OnNa9161,            Var(Entry(U32, ReadWrite)),    "COB-ID guarding";
    0x1010 Always(3),           Array(Entry(U32, ReadWrite)),  "Store parameters"
        "Save all parameters" "Save communication parameters" "Save application parameters";
    0x1011 Always(3),           Array(Entry(U32, ReadWrite)),  "Restore default parameters"
        "Restore all default parameters" "Restore communication default parameters"
        "Restore application default parameters";
    0x1014 ONE,                 Var(Entry(U32, ReadWrite)),    "COB-ID EMCY";
    0x1015 ONE,                 Var(Entry(U16, ReadWrite)),    "Inhibit time EMCY";
    0x1016 Consumers,           Array(Entry(U32, ReadWrite)),  "Consumer heartbeat time" "Consumer";
    0x1017 ONE,                 Var(Entry(U16, ReadWrite)),    "Producer heartbeat time";
    0x1018 ONE,                 Record(IDENTITY),              "Identity object"
        "Vendor-ID" "Product code" "Revision number" "Serial number";
    0x1019 ONE,                 Var(Entry(U8, ReadWrite)),     "Synchronous counter overflow value";
    0x1027 Slots,               Array(Entry(U16, Fixed)),      "Module list" "Slot";
    0x1029 ONE,                 Array(Entry(U8, ReadWrite)),   "Error behaviour" "Error class";
    0x1200 ONE,                 Record(SDO),                   "SDO server parameter"
        "COB-ID client to server" "COB-ID server to client";
    0x1400 ONE,                 Record(RPDO),                  "RPDO communication parameter"
        "COB-ID" "Transmission type" "Inhibit time" "" "Event timer";
    0x1600 MAPPED,              List(Entry(U32, ReadWrite)),   "RPDO mapping parameter" "Mapped object";
    0x1800 ONE,                 Record(TPDO),                  "TPDO communication parameter"
        "COB-ID" "Transmission type" "Inhibit time" "" "Event timer" "SYNC start value";
    0x1A00 MAPPED,              List(Entry(U32, ReadWrite)),   "TPDO mapping parameter" "Mapped object";

    0x2000 Slots,               Array(Entry(Domain, Live)),      "Read memory" "Slot";
    0x2020 ONE,                 Array(Entry(U16, Fixed)),        "Digital input bits" "Total";
    0x2200 Slots,               Array(Entry(Domain, WriteOnly)), "Write memory" "Slot";
    0x2220 ONE,                 Array(Entry(U16, Fixed)),        "Digital output bits" "Total";
    0x3000 Inputs(Special),     Array(Entry(U8, Input)),         "Special inputs" "Byte";
    0x3200 Outputs(Special),    Array(Entry(U8, Output)),        "Special outputs" "Byte";
    0x4500 ONE,                 Record(FNBUS),                   "FnBus" "Status" "Data mode" "Inactive slots";
    0x4501 Slots,               Array(Entry(U32, ReadWrite)),    "Memory read window" "Slot";
    0x4502 Slots,               Array(Entry(Octets, ReadWrite)), "Module parameters" "Slot";
    0x4503 Slots,               Array(Entry(U32, Fixed)),        "Module product code" "Slot";
    0x4504 Slots,               Array(Entry(U32, Fixed)),        "Module catalog number" "Slot";

    0x6000 Inputs(Digital),     Array(Entry(U8, Input)),       "Read input 8-bit" "Input byte";
    0x6002 InputMasks,          Array(Entry(U8, ReadWrite)),   "Polarity input 8-bit" "Input byte";
    0x6005 InputMasks,          Var(Entry(Bool, ReadWrite)),   "Global interrupt enable digital";
    0x6006 InputMasks,          Array(Entry(U8, ReadWrite)),   "Interrupt mask any change 8-bit" "Input byte";
    0x6007 InputMasks,          Array(Entry(U8, ReadWrite)),   "Interrupt mask low-to-high 8-bit" "Input byte";
    0x6008 InputMasks,          Array(Entry(U8, ReadWrite)),   "Interrupt mask high-to-low 8-bit" "Input byte";
    0x6200 Outputs(Digital),    Array(Entry(U8, Output)),      "Write output 8-bit" "Output byte";
    0x6202 OutputMasks,         Array(Entry(U8, ReadWrite)),   "Change polarity output 8-bit" "Output byte";
    0x6206 Outputs(Digital),    Array(Entry(U8, ReadWrite)),   "Error mode output 8-bit" "Output byte";
    0x6207 Outputs(Digital),    Array(Entry(U8, ReadWrite)),   "Error value output 8-bit" "Output byte";
    0x6208 OutputMasks,         Array(Entry(U8, ReadWrite)),   "Filter mask output 8-bit" "Output byte";
    0x6401 Inputs(Analog),      Array(Entry(I16, Input)),      "Read analog input 16-bit" "Analog input";
    0x6411 Outputs(Analog),     Array(Entry(I16, Output)),     "Write analog output 16-bit" "Analog output";
    0x6421 Inputs(Analog),      Array(Entry(U8, ReadWrite)),   "Analog input interrupt trigger selection" "Analog input";
    0x6422 AnalogBanks,         Array(Entry(U32, Live)),       "Analog input interrupt source" "Bank";
    0x6423 Inputs(Analog),      Var(Entry(Bool, ReadWrite)),   "Analog input global interrupt enable";
    0x6424 Inputs(Analog),      Array(Entry(I32, ReadWrite)),  "Analog input interrupt upper limit" "Analog input";
    0x6425 Inputs(Analog),      Array(Entry(I32, ReadWrite)),  "Analog input interrupt lower limit" "Analog input";
    0x6426 Inputs(Analog),      Array(Entry(U32, ReadWrite)),  "Analog input interrupt delta" "Analog input";
    0x6443 Outputs(Analog),     Array(Entry(U8, ReadWrite)),   "Analog output error mode" "Analog output";
    0x6444 Outputs(Analog),     Array(Entry(I32, ReadWrite)),  "Analog output error value" "Analog output";
}
