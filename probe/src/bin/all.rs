//! All four protocols on a station.
#![no_std]
#![no_main]

probe::adapter!(STATION + MODBUS + CANOPEN + DEVICENET + EIP, modbus, canopen, devicenet, eip);
