//! A Modbus TCP client for each station, up to the most that one program runs. They read in turn.

use std::net::{Ipv4Addr, SocketAddr};

use super::{Tally, Trial};
use crate::masters::Modbus;
use crate::simulator::Simulator;

const ROUNDS: u32 = 20;

pub const TRIAL: Trial = Trial { name: "Modbus TCP", counts: [125, 250, 500], table, drive };

fn address(number: u16) -> SocketAddr {
    (Ipv4Addr::from_bits(Ipv4Addr::new(127, 0, 88, 0).to_bits() + u32::from(number)), 1502).into()
}

fn table(number: u16) -> String {
    format!("modbus-tcp.listen = '{}'", address(number))
}

/// A wrong or missing reply ends the measurement.
fn drive(_: &mut Simulator, count: u16) -> Tally {
    let mut clients = Vec::from_iter((1..=count).map(|number| Modbus::connect(address(number))));
    (0..ROUNDS).for_each(|_| clients.iter_mut().for_each(Modbus::read));
    Tally { exchanges: ROUNDS * u32::from(count), lost: 0 }
}
