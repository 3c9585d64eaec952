//! The instructions that a request costs the whole program outside the kernel, by callgrind.

use crate::masters::{Modbus, Scanner};
use crate::simulator::{MODBUS, Simulator, scratch};

/// A count is that of twice this many requests less that of this many, so no set-up is in it.
const REQUESTS: usize = 5000;

pub fn report(program: &str) {
    println!("Instructions a request");
    for slots in [3, 32] {
        let cost = cost(program, slots, |requests| {
            let mut client = Modbus::connect(MODBUS);
            (0..requests).for_each(|_| client.read());
        });
        println!("  Modbus TCP, {slots:>2} slots      {cost:>8}");
    }
    for connections in [6, 64] {
        let cost = cost(program, 32, |requests| {
            let mut scanners: Vec<_> = (0..connections).map(Scanner::open_explicit).collect();
            (0..requests).for_each(|number| scanners[number % usize::from(connections)].read());
        });
        println!("  class 3, {connections:>2} connections   {cost:>8}");
    }
}

fn cost(program: &str, slots: usize, ask: impl Fn(usize)) -> usize {
    let count = |requests: usize| {
        let profile = scratch("callgrind");
        let output = format!("--callgrind-out-file={}", profile.display());
        let simulator =
            Simulator::start(&["valgrind", "--tool=callgrind", &output, program], slots);
        ask(requests);
        drop(simulator);
        let text = std::fs::read_to_string(&profile).unwrap();
        std::fs::remove_file(profile).unwrap();
        let total = text.lines().find_map(|line| line.strip_prefix("totals: "));
        total.unwrap().parse::<usize>().unwrap()
    };
    (count(2 * REQUESTS) - count(REQUESTS)) / REQUESTS
}
