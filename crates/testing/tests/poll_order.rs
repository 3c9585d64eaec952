//! The porting guide's rule for sleeping, with the parts polled in either order.

use fnbus_can::{Frame, Protocol};
use fnbus_canopen::{Config, Node};
use fnbus_core::Instant;
use fnbus_core::catalogue::ST_1218;
use fnbus_testing::Rig;

/// Makes passes until every part would sleep, and returns what the node has sent.
fn run(rig: &mut Rig, node: &mut Node, station_is_last: bool) -> Vec<Frame> {
    let mut sent = Vec::new();
    for _ in 0..10 {
        for is_station in [!station_is_last, station_is_last] {
            if is_station {
                rig.poll();
            } else {
                node.poll(rig.now, &mut rig.station);
                sent.extend(std::iter::from_fn(|| node.transmit(rig.now)));
            }
        }
        if !rig.now.reached(Instant::earliest(&[node.poll_at(), rig.station.poll_at()])) {
            return sent;
        }
    }
    panic!("the loop never sleeps");
}

#[test]
fn a_changed_input_leaves_in_the_scan_that_finds_it() {
    for station_is_last in [false, true] {
        let (mut rig, mut node) = (Rig::new(&[&ST_1218]), Node::new(Config::new(5)));
        run(&mut rig, &mut node, station_is_last);
        node.receive(rig.now, &mut rig.station, &Frame::new(0, &[1, 5]));
        run(&mut rig, &mut node, station_is_last);
        for value in 1..5 {
            rig.module(1).set_inputs(&[value]).unwrap();
            rig.now = rig.station.poll_at().unwrap();
            assert_eq!(run(&mut rig, &mut node, station_is_last), [Frame::new(0x185, &[value])]);
        }
    }
}
