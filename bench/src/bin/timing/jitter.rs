//! How evenly class 1 packets come at an RPI of 1 ms, beside those of a loop that only sleeps and sends.

use std::net::{Ipv4Addr, UdpSocket};
use std::thread;
use std::time::{Duration, Instant};

use crate::masters::{IO_PORT, Scanner};
use crate::messages;
use crate::simulator::{ADDRESS, Simulator};

const PACKETS: usize = 20_000;
const RPI: Duration = Duration::from_millis(1);
const INPUT_BYTES: usize = 8 * 31;

pub fn report(program: &str) {
    println!("Class 1 at 1 ms: how far {PACKETS} gaps are from that, and their mean, in µs");
    println!("  {:<12}{:>8}{:>8}{:>8}{:>10}", "", "median", "99%", "worst", "mean gap");
    print_row("fnbus", &class_1(program));
    print_row("bare loop", &bare_loop());
}

fn class_1(program: &str) -> Vec<Instant> {
    let _simulator = Simulator::start(&[program], 32);
    let socket = UdpSocket::bind((Ipv4Addr::LOCALHOST, IO_PORT)).unwrap();
    let scanner = Scanner::open(ADDRESS, &messages::forward_open(1, 2, INPUT_BYTES as u16));
    arrivals(&socket, |sequence| {
        let outputs = messages::outputs(scanner.id, sequence, &[sequence as u8, 0]);
        socket.send_to(&outputs, (ADDRESS, IO_PORT)).unwrap();
    })
}

fn bare_loop() -> Vec<Instant> {
    let [sender, receiver] = [(); 2].map(|()| UdpSocket::bind((Ipv4Addr::LOCALHOST, 0)).unwrap());
    sender.connect(receiver.local_addr().unwrap()).unwrap();
    thread::spawn(move || {
        let mut due = Instant::now();
        for _ in 0..=PACKETS {
            thread::sleep(due.saturating_duration_since(Instant::now()));
            // As the adapter does, it leaves out the periods that have passed altogether.
            due += RPI * (1 + due.elapsed().div_duration_f64(RPI) as u32);
            sender.send(&[0; 20 + INPUT_BYTES]).unwrap();
        }
    });
    arrivals(&receiver, |_| ())
}

/// When each packet came. `answer` is called after each, with its number.
fn arrivals(socket: &UdpSocket, answer: impl Fn(u32)) -> Vec<Instant> {
    socket.set_read_timeout(Some(Duration::from_secs(10))).unwrap();
    let receive = |number: u32| {
        assert_eq!(socket.recv(&mut [0; 512]).unwrap(), 20 + INPUT_BYTES);
        let now = Instant::now();
        answer(number);
        now
    };
    (0..=PACKETS as u32).map(receive).collect()
}

fn print_row(name: &str, times: &[Instant]) {
    let error = |pair: &[Instant]| (pair[1] - pair[0]).abs_diff(RPI).as_micros();
    let mut errors: Vec<u128> = times.windows(2).map(error).collect();
    errors.sort();
    let [median, most, worst] = [50, 99, 100].map(|share| errors[(PACKETS - 1) * share / 100]);
    let mean = (times[PACKETS] - times[0]).as_secs_f64() * 1e6 / PACKETS as f64;
    println!("  {name:<12}{median:>8}{most:>8}{worst:>8}{mean:>10.1}");
}
