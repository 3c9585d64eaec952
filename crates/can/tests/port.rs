//! The port on controllers with awkward mailboxes, and the search for the bit rate.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;

use embedded_can::ErrorKind;
use fnbus_can::port::Port;
use fnbus_can::*;
use fnbus_core::{Instant, Station};
use fnbus_testing::{Noise, Rig};

const RATES: &[BitRate] =
    &[BitRate::from_kbits(125), BitRate::from_kbits(250), BitRate::from_kbits(500)];

/// Sends what it is given, and writes down what it is told.
struct Script {
    link: Link,
    outgoing: VecDeque<Frame>,
    received: Vec<Frame>,
    events: Vec<Event>,
}

#[derive(Clone)]
struct Shared(Rc<RefCell<Script>>);

impl Protocol for Shared {
    fn receive(&mut self, _: Instant, _: &mut Station, frame: &Frame) {
        self.0.borrow_mut().received.push(*frame);
    }

    fn notify(&mut self, _: Instant, _: &mut Station, event: Event) {
        let mut script = self.0.borrow_mut();
        script.events.push(event);
        match event {
            Event::RateFound(rate) => script.link = Link::At(rate),
            Event::State(ErrorState::BusOff) => script.link = Link::Off,
            _ => {}
        }
    }

    fn poll(&mut self, _: Instant, _: &mut Station) {}

    fn transmit(&mut self, _: Instant) -> Option<Frame> {
        self.0.borrow_mut().outgoing.pop_front()
    }

    fn poll_at(&self) -> Option<Instant> {
        None
    }

    fn link(&self) -> Link {
        self.0.borrow().link
    }
}

/// Three mailboxes. Unless they are a queue, the lowest identifier goes first. When all are full a
/// frame displaces a weaker one, as `transmit` is meant to.
#[derive(Default)]
struct Mailboxes<const QUEUE: bool> {
    boxes: Vec<Frame>,
    /// It gives back the frame before, even with room to spare.
    always_displaces: bool,
    incoming: VecDeque<Result<Frame, ErrorKind>>,
    /// What every `receive` gives, and what the next `transmit` does.
    lasting_error: Option<ErrorKind>,
    transmit_error: Option<ErrorKind>,
    running: Option<(BitRate, Mode)>,
    state: Option<ErrorState>,
}

impl<const QUEUE: bool> Mailboxes<QUEUE> {
    fn win_arbitration(&mut self) -> Option<Frame> {
        let first = (0..self.boxes.len())
            .min_by_key(|index| if QUEUE { 0 } else { self.boxes[*index].id() })?;
        Some(self.boxes.remove(first))
    }
}

impl<const QUEUE: bool> embedded_can::nb::Can for Mailboxes<QUEUE> {
    type Frame = Frame;
    type Error = ErrorKind;

    fn transmit(&mut self, frame: &Frame) -> nb::Result<Option<Frame>, ErrorKind> {
        assert_eq!(self.running.map(|(_, mode)| mode), Some(Mode::Normal));
        self.transmit_error.take().map_or(Ok(()), Err)?;
        let crowded = self.boxes.len() == 3 || self.always_displaces;
        let weaker =
            self.boxes.iter().position(|other| other.id() > frame.id()).filter(|_| crowded);
        let displaced = weaker.map(|index| self.boxes.remove(index));
        if self.boxes.len() == 3 {
            return Err(nb::Error::WouldBlock);
        }
        self.boxes.push(*frame);
        Ok(displaced)
    }

    fn receive(&mut self) -> nb::Result<Frame, ErrorKind> {
        self.lasting_error.map_or(Ok(()), Err)?;
        Ok(self.incoming.pop_front().ok_or(nb::Error::WouldBlock)??)
    }
}

impl<const QUEUE: bool> Controller for Mailboxes<QUEUE> {
    const KEEPS_ORDER: bool = QUEUE;

    fn start(&mut self, rate: BitRate, mode: Mode) {
        *self = Self { running: Some((rate, mode)), ..Self::default() };
    }

    fn stop(&mut self) {
        self.running = None;
    }

    fn error_state(&mut self) -> ErrorState {
        self.state.unwrap_or(ErrorState::Active)
    }

    /// One that displaces at any time also hides what it still holds.
    fn has_sent_all(&mut self) -> bool {
        self.boxes.is_empty() || self.always_displaces
    }
}

fn start<const QUEUE: bool>(
    link: Link,
) -> (Rig, Port<Shared, Mailboxes<QUEUE>>, Rc<RefCell<Script>>) {
    let script = Rc::new(RefCell::new(Script {
        link,
        outgoing: VecDeque::new(),
        received: vec![],
        events: vec![],
    }));
    let (mut rig, mut port) =
        (Rig::new(&[]), Port::new(Shared(script.clone()), Mailboxes::default()));
    port.poll(rig.now, &mut rig.station);
    (rig, port, script)
}

/// What the protocol made and what the bus carried, on a bus that is often busy.
fn traffic<const QUEUE: bool>(always_displaces: bool) -> (Vec<Frame>, Vec<Frame>) {
    let (mut rig, mut port, script) = start::<QUEUE>(Link::At(RATES[0]));
    port.can_mut().always_displaces = always_displaces;
    let mut noise = Noise::new(1);
    let made: Vec<_> =
        (0..500_u16).map(|n| Frame::new(noise.below(8) as u16 * 0x100, &n.to_be_bytes())).collect();
    script.borrow_mut().outgoing.extend(&made);
    let mut carried = Vec::new();
    for _ in 0..5000 {
        port.poll(rig.now, &mut rig.station);
        assert!(script.borrow().outgoing.is_empty() || port.poll_at() < Some(rig.after(1)));
        carried.extend((0..noise.below(3)).filter_map(|_| port.can_mut().win_arbitration()));
    }
    (made, carried)
}

#[test]
fn full_mailboxes_lose_and_reorder_nothing() {
    for (made, carried) in [traffic::<false>(false), traffic::<true>(false)] {
        assert_eq!(carried, made);
    }
}

#[test]
fn a_frame_that_is_displaced_all_the_same_is_sent_again() {
    let (made, mut carried) = traffic::<false>(true);
    carried.sort_by_key(Frame::padded);
    assert_eq!(carried, made);
}

#[test]
fn a_flood_is_taken_a_burst_at_a_time() {
    let (mut rig, mut port, script) = start::<false>(Link::At(RATES[0]));
    let frames: Vec<_> = (0..100).map(|id| Frame::remote(id, 1)).collect();
    port.can_mut().incoming.extend(frames.iter().copied().map(Ok));
    port.poll(rig.now, &mut rig.station);
    assert_eq!(script.borrow().received.len(), 16);
    while port.poll_at() <= Some(rig.now) {
        port.poll(rig.now, &mut rig.station);
    }
    assert_eq!(script.borrow().received, frames);
}

#[test]
fn the_protocol_hears_of_overruns_and_error_states_and_decides_on_recovery() {
    let (mut rig, mut port, script) = start::<false>(Link::At(RATES[0]));
    port.can_mut().incoming.extend([Err(ErrorKind::Crc), Err(ErrorKind::Overrun)]);
    for state in [ErrorState::Active, ErrorState::Passive, ErrorState::Passive, ErrorState::BusOff]
    {
        port.can_mut().state = Some(state);
        port.poll(rig.now, &mut rig.station);
    }
    assert_eq!(port.can().running, None);
    script.borrow_mut().link = Link::At(RATES[0]);
    port.poll(rig.now, &mut rig.station);
    let states = [ErrorState::Passive, ErrorState::BusOff, ErrorState::Active].map(Event::State);
    assert_eq!(script.borrow().events, [&[Event::Overrun][..], &states].concat());
}

#[test]
fn the_search_listens_in_silence_and_finds_traffic_of_any_period() {
    for (rate, period) in
        RATES.iter().flat_map(|rate| [10, 110, 330, 556, 1000, 1668].map(|period| (*rate, period)))
    {
        let (mut rig, mut port, script) = start::<false>(Link::Searching(RATES));
        script.borrow_mut().outgoing.push_back(Frame::new(1, &[]));
        let found = (1..60_000).any(|millis| {
            let (listening_at, mode) = port.can().running.unwrap();
            if millis % period == 0 {
                let frame = if listening_at == rate {
                    Ok(Frame::new(2, &[]))
                } else {
                    Err(ErrorKind::Stuff)
                };
                port.can_mut().incoming.push_back(frame);
            }
            rig.now = rig.after(1);
            port.poll(rig.now, &mut rig.station);
            mode == Mode::Normal
        });
        assert!(found, "{rate:?} every {period} ms");
        assert_eq!(
            (port.can().running, &script.borrow().events[..]),
            (Some((rate, Mode::Normal)), &[Event::RateFound(rate)][..])
        );
    }
}

#[test]
fn bus_off_is_reported_again_if_a_start_does_not_end_it() {
    let (mut rig, mut port, script) = start::<false>(Link::At(RATES[0]));
    for millis in 0..1500 {
        script.borrow_mut().link = Link::At(RATES[0]);
        port.can_mut().state = Some(ErrorState::BusOff);
        rig.now = rig.after(1);
        port.poll(rig.now, &mut rig.station);
        if millis == 1 {
            script.borrow_mut().events.clear();
        }
    }
    assert!(script.borrow().events.contains(&Event::State(ErrorState::BusOff)));
}

#[test]
fn an_error_from_transmit_loses_neither_the_frame_nor_an_overrun() {
    let (mut rig, mut port, script) = start::<true>(Link::At(RATES[0]));
    script.borrow_mut().outgoing.push_back(Frame::new(1, &[2]));
    for error in [Some(ErrorKind::Acknowledge), Some(ErrorKind::Overrun), None] {
        port.can_mut().transmit_error = error;
        port.poll(rig.now, &mut rig.station);
    }
    assert_eq!(port.can().boxes, [Frame::new(1, &[2])]);
    assert_eq!(script.borrow().events, [Event::Overrun]);
}

#[test]
fn an_error_that_every_receive_repeats_lets_the_loop_sleep() {
    let (mut rig, mut port, _) = start::<true>(Link::At(RATES[0]));
    port.can_mut().lasting_error = Some(ErrorKind::Other);
    port.poll(rig.now, &mut rig.station);
    assert!(port.poll_at() > Some(rig.now) && port.poll_at() < Some(rig.after(1)));
}

#[test]
fn a_burst_of_one_takes_a_frame_a_poll_and_asks_for_the_next_at_once() {
    let (mut rig, port, script) = start::<false>(Link::At(RATES[0]));
    let mut port = port.with_burst(1);
    let frames = [1, 2, 3].map(|id| Frame::remote(id, 1));
    port.can_mut().incoming.extend(frames.map(Ok));
    for taken in 1..=3 {
        rig.now = rig.after(1);
        port.poll(rig.now, &mut rig.station);
        assert_eq!(script.borrow().received, frames[..taken]);
        assert!(taken == 3 || port.poll_at() == Some(rig.now));
    }
    port.poll(rig.now, &mut rig.station);
    assert!(port.poll_at() > Some(rig.now));
}
