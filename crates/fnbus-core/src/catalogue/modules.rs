//! The entries. Each family works out the catalog number and the product code from the ID and sizes.

use super::Signal::{Analog, Rtd, Thermocouple};
use super::family::*;
use super::{Module, Range, Unit};

const MA_0_20: Range = Range::new(Unit::Microamp, 0, 20_000, 12);
const MA_4_20: Range = Range::new(Unit::Microamp, 4_000, 20_000, 12);
const LIVE_ZERO: Range = MA_4_20.with_alarm_below(3_000);
const A_0_1: Range = Range::new(Unit::Microamp, 0, 1_000_000, 12);
const V_0_5: Range = Range::new(Unit::Microvolt, 0, 5_000_000, 12);
const V_0_10: Range = Range::new(Unit::Microvolt, 0, 10_000_000, 12);
const V_10_10: Range = Range::new(Unit::Microvolt, -10_000_000, 10_000_000, 12);

const fn fine(range: Range) -> Range {
    Range { bits: 14, ..range }
}

macro_rules! catalogue {
    ($($item:ident $name:literal $id:literal $text:literal $family:ident($($argument:expr),*) $(.$mark:ident())?;)*) => {
        $(
            #[doc = concat!($text, ".")]
            pub static $item: Module =
                $family(($name, $id, concat!("FnIO ", $text)), $($argument),*)$(.$mark())?;
        )*

        /// Every entry, by name.
        pub static ALL: &[&Module] = &[$(&$item),*];
    };
}

catalogue! {
    ST_1114 "ST-1114" 0x01 "4 Sinking In 5Vdc"                      digital_input(4).derived();
    ST_111F "ST-111F" 0x19 "16 Sinking In 5Vdc"                     digital_input(16).derived();
    ST_1124 "ST-1124" 0x02 "4 Sourcing In 5Vdc"                     digital_input(4).derived();
    ST_112F "ST-112F" 0x1A "16 Sourcing In 5Vdc"                    digital_input(16).derived();
    ST_1214 "ST-1214" 0x03 "4 Sinking In 24Vdc"                     digital_input(4);
    ST_1218 "ST-1218" 0x07 "8 Sinking In 24Vdc"                     digital_input(8);
    ST_121F "ST-121F" 0x13 "16 Sinking In 24Vdc"                    digital_input(16);
    ST_1224 "ST-1224" 0x04 "4 Sourcing In 24Vdc"                    digital_input(4);
    ST_1228 "ST-1228" 0x08 "8 Sourcing In 24Vdc"                    digital_input(8);
    ST_122F "ST-122F" 0x14 "16 Sourcing In 24Vdc"                   digital_input(16);
    ST_1314 "ST-1314" 0x05 "4 Sinking In 48Vdc"                     digital_input(4);
    ST_131F "ST-131F" 0x17 "16 Sinking In 48Vdc"                    digital_input(16).derived();
    ST_1324 "ST-1324" 0x06 "4 Sourcing In 48Vdc"                    digital_input(4);
    ST_132F "ST-132F" 0x18 "16 Sourcing In 48Vdc"                   digital_input(16).derived();
    ST_1804 "ST-1804" 0x09 "4 AC In 110Vac"                         digital_input(4);
    ST_1904 "ST-1904" 0x0A "4 AC In 220Vac"                         digital_input(4);

    ST_2114 "ST-2114" 0x0D "4 Inverting TTL Out 5Vdc"               digital_output(4).derived();
    ST_2124 "ST-2124" 0x0F "4 TTL Out 5Vdc"                         digital_output(4).derived();
    ST_221F "ST-221F" 0x15 "16 Sinking Out 24Vdc 0.3A"              digital_output(16);
    ST_222F "ST-222F" 0x16 "16 Sourcing Out 24Vdc 0.3A"             digital_output(16);
    ST_2314 "ST-2314" 0x0E "4 Sinking Out 24Vdc 0.5A"               digital_output(4);
    ST_2318 "ST-2318" 0x11 "8 Sinking Out 24Vdc 0.5A"               digital_output(8);
    ST_2324 "ST-2324" 0x10 "4 Sourcing Out 24Vdc 0.5A"              digital_output(4);
    ST_2328 "ST-2328" 0x12 "8 Sourcing Out 24Vdc 0.5A"              digital_output(8);
    ST_2414 "ST-2414" 0x37 "4 Sinking Out 24Vdc 0.5A Diagnostic"    diagnostic_output();
    ST_2424 "ST-2424" 0x38 "4 Sourcing Out 24Vdc 0.5A Diagnostic"   diagnostic_output();
    ST_2514 "ST-2514" 0x35 "4 Sinking Out 24Vdc 2A Diagnostic"      diagnostic_output();
    ST_2524 "ST-2524" 0x36 "4 Sourcing Out 24Vdc 2A Diagnostic"     diagnostic_output();
    ST_2614 "ST-2614" 0x3B "4 Sinking Out 24Vdc 2A"                 digital_output(4).derived();
    ST_2624 "ST-2624" 0x3C "4 Sourcing Out 24Vdc 2A"                digital_output(4).derived();
    ST_2734 "ST-2734" 0xC2 "4 AC/DC Out 220V 0.5A"                  digital_output(4).derived();
    ST_2742 "ST-2742" 0x0B "2 Relay Out 230Vac 2A"                  digital_output(2);
    ST_2744 "ST-2744" 0x51 "4 Relay Out 230Vac 2A"                  digital_output(4).derived();
    ST_2748 "ST-2748" 0x50 "8 Relay Out 230Vac 2A"                  digital_output(8).derived();
    ST_2792 "ST-2792" 0xBE "2 Relay Out 230Vac 2A Manual"           manual_relay();
    ST_2852 "ST-2852" 0x0C "2 Triac Out 120Vac 0.5A"                digital_output(2);
    ST_2924 "ST-2924" 0xC0 "4 AC/DC Out 24V 2A 4 Commons"           digital_output(4).derived();
    ST_2944 "ST-2944" 0xC1 "4 AC/DC Out 24V 2A 1 Common"            digital_output(4).derived();

    ST_3114 "ST-3114" 0x1C "4 Current In 0-20mA 12bit"              analog_input(MA_0_20);
    ST_3118 "ST-3118" 0x82 "8 Current In 0-20mA 12bit"              derived_input(Analog(MA_0_20), 8);
    ST_3134 "ST-3134" 0x1E "4 Current In 0-20mA 14bit"              analog_input(fine(MA_0_20));
    ST_3214 "ST-3214" 0x1D "4 Current In 4-20mA 12bit"              analog_input(LIVE_ZERO);
    ST_3218 "ST-3218" 0x83 "8 Current In 4-20mA 12bit"              derived_input(Analog(LIVE_ZERO), 8);
    ST_3234 "ST-3234" 0x1F "4 Current In 4-20mA 14bit"              analog_input(fine(LIVE_ZERO));
    ST_3274 "ST-3274" 0xA3 "4 Current In 4-20mA 12bit Connector"    derived_input(Analog(LIVE_ZERO), 4);
    ST_3424 "ST-3424" 0x20 "4 Voltage In 0-10V 12bit"               analog_input(V_0_10);
    ST_3428 "ST-3428" 0x22 "8 Voltage In 0-10V 12bit"               derived_input(Analog(V_0_10), 8);
    ST_3444 "ST-3444" 0x22 "4 Voltage In 0-10V 14bit"               analog_input(fine(V_0_10));
    ST_3474 "ST-3474" 0xA0 "4 Voltage In 0-10V 12bit Connector"     derived_input(Analog(V_0_10), 4);
    ST_3524 "ST-3524" 0x21 "4 Voltage In +/-10V 12bit"              analog_input(V_10_10);
    ST_3544 "ST-3544" 0x23 "4 Voltage In +/-10V 14bit"              analog_input(fine(V_10_10));
    ST_3624 "ST-3624" 0x24 "4 Voltage In 0-5V 12bit"                analog_input(V_0_5);
    ST_3644 "ST-3644" 0x25 "4 Voltage In 0-5V 14bit"                analog_input(fine(V_0_5));
    ST_3702 "ST-3702" 0x28 "2 RTD In"                               rtd_input();
    ST_3704 "ST-3704" 0x64 "4 RTD In"                               derived_input(Rtd, 4);
    ST_3708 "ST-3708" 0x65 "8 RTD In"                               derived_input(Rtd, 8);
    ST_3802 "ST-3802" 0x2A "2 Thermocouple In"                      thermocouple_input();
    ST_3804 "ST-3804" 0x66 "4 Thermocouple In"                      derived_input(Thermocouple, 4);
    ST_3808 "ST-3808" 0x67 "8 Thermocouple In"                      derived_input(Thermocouple, 8);

    ST_4112 "ST-4112" 0x2C "2 Current Out 0-20mA 12bit"             analog_output(MA_0_20);
    ST_4114 "ST-4114" 0x6D "4 Current Out 0-20mA 12bit"             derived_output(MA_0_20, 4);
    ST_4212 "ST-4212" 0x2D "2 Current Out 4-20mA 12bit"             analog_output(MA_4_20);
    ST_4214 "ST-4214" 0x6E "4 Current Out 4-20mA 12bit"             derived_output(MA_4_20, 4);
    ST_4274 "ST-4274" 0xB3 "4 Current Out 4-20mA 12bit Connector"   derived_output(MA_4_20, 4);
    ST_4422 "ST-4422" 0x2E "2 Voltage Out 0-10V 12bit"              analog_output(V_0_10);
    ST_4424 "ST-4424" 0x6A "4 Voltage Out 0-10V 12bit"              derived_output(V_0_10, 4);
    ST_4474 "ST-4474" 0xB0 "4 Voltage Out 0-10V 12bit Connector"    derived_output(V_0_10, 4);
    ST_4491 "ST-4491" 0xBF "1 Voltage Out 0-10V 12bit Manual"       manual_output(V_0_10);
    ST_4522 "ST-4522" 0x2F "2 Voltage Out +/-10V 12bit"             analog_output(V_10_10);
    ST_4622 "ST-4622" 0x30 "2 Voltage Out 0-5V 12bit"               analog_output(V_0_5);
    ST_4911 "ST-4911" 0x31 "1 Current Out 0-1A 12bit"               derived_output(A_0_1, 1);

    ST_5101 "ST-5101" 0x34 "1 Counter 5Vdc"                         counter();
    ST_5111 "ST-5111" 0x39 "1 Counter 24Vdc"                        counter();
    ST_5112 "ST-5112" 0x4D "2 Counters 24Vdc"                       special(8, 2).derived();
    ST_5114 "ST-5114" 0x4C "4 Counters 24Vdc"                       special(16, 4).derived();
    ST_5211 "ST-5211" 0x42 "1 RS-232 Port"                          special(6, 6);
    ST_5212 "ST-5212" 0x43 "2 RS-232 Ports"                         special(12, 12);
    ST_5221 "ST-5221" 0x44 "1 RS-422 Port"                          special(6, 6);
    ST_5231 "ST-5231" 0x45 "1 RS-485 Port"                          special(6, 6);
    ST_5232 "ST-5232" 0x46 "2 RS-485 Ports"                         special(12, 12);
    ST_5241 "ST-5241" 0x41 "2 Motion Axes"                          special(8, 8);
    ST_5351 "ST-5351" 0x9E "1 SSI Encoder In"                       special(10, 2).derived();
    ST_5422 "ST-5422" 0x57 "2 PWM Out 24Vdc 1.5A"                   special(2, 6).derived();
    ST_5442 "ST-5442" 0x56 "2 PWM Out 24Vdc 0.5A"                   special(2, 6).derived();
    ST_5444 "ST-5444" 0x54 "4 PWM Out 24Vdc 0.5A"                   special(4, 12).derived();
    ST_5641 "ST-5641" 0x92 "1 Pulse Out 24Vdc 0.5A"                 special(4, 6).derived();
    ST_5642 "ST-5642" 0x90 "2 Pulse Out 24Vdc 0.5A"                 special(8, 10).derived();
    ST_5651 "ST-5651" 0x98 "1 Pulse Out RS-422"                     special(4, 6).derived();

    ST_7408 "ST-7408" 0xE4 "8 Shield Terminals"                     power();
    ST_7508 "ST-7508" 0xE5 "8 Terminals 0Vdc"                       power();
    ST_7511 "ST-7511" 0xE0 "System Power 5Vdc 1A"                   power();
    ST_7518 "ST-7518" 0xE6 "8 Terminals 24Vdc"                      power();
    ST_7588 "ST-7588" 0xE7 "8 Terminals 0Vdc and 24Vdc"             power();
    ST_7641 "ST-7641" 0xE2 "Field Power Feed"                       power();
}
