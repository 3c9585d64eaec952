//! A scanner with a class 1 connection to each station. It answers each packet with one of outputs.

use std::net::{IpAddr, Ipv4Addr, UdpSocket};
use std::time::{Duration, Instant};

use super::{PATIENCE, Tally, Trial};
use crate::masters::{IO_PORT, Scanner};
use crate::messages;
use crate::simulator::Simulator;

const RPI_MS: u32 = 10;
const RUN_TIME: Duration = Duration::from_secs(10);

/// Packets that queue up while the connections are opened come closer than they were sent.
const SETTLING_TIME: Duration = Duration::from_millis(200);

pub const TRIAL: Trial = Trial { name: "EtherNet/IP at 10 ms", counts: [12, 25, 50], table, drive };

fn address(number: u16) -> Ipv4Addr {
    Ipv4Addr::new(127, 0, 88, number as u8)
}

fn table(number: u16) -> String {
    format!("eip.listen = '{}'", address(number))
}

/// An exchange is lost if a period passes without its packet, or the last outputs are not at the terminals.
fn drive(simulator: &mut Simulator, count: u16) -> Tally {
    let socket = UdpSocket::bind((Ipv4Addr::LOCALHOST, IO_PORT)).unwrap();
    socket.set_read_timeout(Some(PATIENCE)).unwrap();
    let open = |number| Scanner::open(address(number), &messages::forward_open(RPI_MS, 2, 17));
    let scanners = Vec::from_iter((1..=count).map(open));
    let (start, mut arrivals) = (Instant::now(), vec![Vec::new(); count.into()]);
    while start.elapsed() < RUN_TIME {
        let (_, from) = socket.recv_from(&mut [0; 64]).unwrap();
        let IpAddr::V4(ip) = from.ip() else { unreachable!("the socket is IPv4") };
        let index = usize::from(ip.octets()[3]) - 1;
        arrivals[index].push(start.elapsed());
        let sequence = arrivals[index].len() as u16;
        let outputs =
            messages::outputs(scanners[index].id, sequence.into(), &sequence.to_be_bytes());
        socket.send_to(&outputs, (ip, IO_PORT)).unwrap();
    }
    let mut tally = Tally::default();
    for (number, times) in (1..).zip(arrivals) {
        let outputs = format!(r#""output":"{:04x}""#, times.len());
        tally.count(simulator.ask(&format!("@s{number} get 1")).contains(&outputs));
        // It would go on sending until its time-out, which is not idle.
        simulator.ask(&format!("@s{number} power-cycle"));
        let steady = &times[times.partition_point(|time| *time < SETTLING_TIME)..];
        let periods = (times[times.len() - 1] - steady[0]).as_secs_f64() * 1e3 / f64::from(RPI_MS);
        (0..=periods.round() as usize).for_each(|period| tally.count(period < steady.len()));
    }
    tally
}
