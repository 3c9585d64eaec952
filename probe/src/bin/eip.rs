//! EtherNet/IP on a station.
#![no_std]
#![no_main]

probe::adapter!(STATION + EIP, eip);
