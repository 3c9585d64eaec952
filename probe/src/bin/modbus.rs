//! Modbus on a station.
#![no_std]
#![no_main]

probe::adapter!(STATION + MODBUS, modbus);
