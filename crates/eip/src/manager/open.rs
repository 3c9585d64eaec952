//! Whether a Forward Open can be had, and the extended status if not.

use fnbus_cip::{Segment, Segments};
use fnbus_core::{Faults, FnBusStatus, Instant, Station};

use super::explicit::Explicit;
use super::io::{Io, Role};
use super::producer::{Producer, Schedule};
use super::refused::{Refused, require};
use super::request::{MULTICAST, NULL, Open, POINT_TO_POINT};
use super::send::check_hop;
use super::{LONGEST_RPI, MAX_MESSAGE, Manager, Origin, PLACE_BITS, SHORTEST_RPI};
use crate::device::Interface;
use crate::encapsulation::Peer;
use crate::{IO_PORT, assembly, network};

const MESSAGE_ROUTER: u32 = 0x02;
const ASSEMBLY: u32 = 0x04;
const BAD_SEGMENT: u16 = 0x0315;

/// The kinds of acceptable RPI.
const FINE: u8 = 0;
const AT_LEAST: u8 = 2;
const AT_MOST: u8 = 3;
const EXACTLY: u8 = 4;

#[derive(Clone, Copy)]
pub(super) struct Opened {
    pub(super) consumed_id: u32,
    pub(super) produced_id: u32,
    pub(super) inputs_to: Option<Peer>,
}

/// What a connection path says.
#[derive(Default)]
struct Target {
    class: Option<u32>,
    /// Instances and connection points alike, since scanners write either.
    points: [u32; 3],
    count: usize,
    inhibit_time: Option<u32>,
    has_data: bool,
}

impl Target {
    fn parse(path: &[u8], station: &Station) -> Result<Self, Refused> {
        let mut target = Self::default();
        for segment in Segments::new(path) {
            match (segment.map_err(|_| Refused::Extended(BAD_SEGMENT))?, target.class) {
                (hop @ Segment::Port(..), None) => check_hop(hop)?,
                (Segment::Key(key), None) => {
                    key.check(&station.profile().identity).map_err(Refused::Extended)?
                }
                (Segment::InhibitTime(micros), _) => target.inhibit_time = Some(micros),
                // Some scanners repeat the class before each point.
                (Segment::Class(class), known) if known.is_none_or(|known| known == class) => {
                    target.class = Some(class)
                }
                (Segment::Instance(point) | Segment::Point(point), Some(_)) => {
                    *target.points.get_mut(target.count).ok_or(Refused::Extended(BAD_SEGMENT))? =
                        point;
                    target.count += 1;
                }
                (Segment::Data(data), Some(_)) => target.has_data |= !data.is_empty(),
                _ => return Err(Refused::Extended(BAD_SEGMENT)),
            }
        }
        Ok(target)
    }

    fn role(&self) -> Result<Role, Refused> {
        let (consumed, produced) = match (self.class, self.count, self.points) {
            (Some(ASSEMBLY), 2, [consumed, produced, _]) => (consumed, produced),
            (Some(ASSEMBLY), 3, [configuration, consumed, produced]) => {
                // Tools demand an instance even where there is nothing to put into it.
                require(!self.has_data || configuration == assembly::CONFIGURATION.into(), 0x0129)?;
                (consumed, produced)
            }
            _ => return Err(Refused::Extended(BAD_SEGMENT)),
        };
        let role = match consumed.try_into() {
            Ok(assembly::OUTPUTS) => Role::Owner,
            Ok(assembly::INPUT_ONLY) => Role::InputOnly,
            Ok(assembly::LISTEN_ONLY) => Role::ListenOnly,
            _ => return Err(Refused::Extended(0x012A)),
        };
        require(produced == assembly::INPUTS.into(), 0x012B)?;
        if self.has_data { Err(Refused::Size(0x0126, 0)) } else { Ok(role) }
    }
}

/// The packets a second that an RPI makes, rounded up.
fn rate(rpi: u32) -> u32 {
    1_000_000_u32.div_ceil(rpi.max(1))
}

impl Manager<'_> {
    pub(super) fn open(
        &mut self,
        now: Instant,
        station: &mut Station,
        interface: &mut Interface,
        origin: Origin,
        open: &Open<'_>,
    ) -> Result<Opened, Refused> {
        require((open.consumed.kind, open.produced.kind) != (NULL, NULL), 0x0132)?;
        let mut triads = self
            .io
            .iter()
            .flatten()
            .map(|io| io.triad)
            .chain(self.explicit.iter().flatten().map(|explicit| explicit.triad));
        require(triads.all(|triad| triad != open.triad), 0x0100)?;
        require(open.trigger <= 2, 0x0103)?;
        require(matches!(open.class, 1 | 3), 0x011C)?;
        require(open.multiplier <= 7, 0x0133)?;
        require(open.consumed.kind == POINT_TO_POINT, 0x0123)?;
        require(
            open.produced.kind == POINT_TO_POINT
                || (open.produced.kind, open.class) == (MULTICAST, 1),
            0x0124,
        )?;
        require(!open.consumed.redundant, 0x0125)?;
        let target = Target::parse(open.path, station)?;
        let id = interface.random.next(now) << 12 | u32::from(open.class) << 10;
        match open.class {
            1 => self.open_io(now, station, interface, origin, open, (&target, id)),
            _ => self.open_explicit(now, origin, open, &target, id),
        }
    }

    fn open_explicit(
        &mut self,
        now: Instant,
        origin: Origin,
        open: &Open<'_>,
        target: &Target,
        id: u32,
    ) -> Result<Opened, Refused> {
        /// The count and a reply's header.
        const LEAST: usize = 2 + 4;
        require(open.is_server, 0x011E)?;
        require(
            (target.class, target.count, target.points[0]) == (Some(MESSAGE_ROUTER), 1, 1),
            BAD_SEGMENT,
        )?;
        for (direction, code) in [(open.consumed, 0x0127), (open.produced, 0x0128)] {
            match direction.size.clamp(LEAST, 2 + MAX_MESSAGE) {
                size if size != direction.size => return Err(Refused::Size(code, size)),
                _ => {}
            }
        }
        check_rpis(open, [SHORTEST_RPI, 0], u32::MAX)?;
        let (index, place) = (0..PLACE_BITS)
            .zip(self.explicit.iter_mut())
            .find(|(_, place)| place.is_none())
            .ok_or(Refused::Extended(0x0113))?;
        let reply_bytes = open.produced.size - 2;
        *place = Some(Explicit::new(now, origin, open, id | index, reply_bytes));
        Ok(Opened { consumed_id: id | index, produced_id: open.produced_id, inputs_to: None })
    }

    fn open_io(
        &mut self,
        now: Instant,
        station: &mut Station,
        interface: &mut Interface,
        origin: Origin,
        open: &Open<'_>,
        (target, id): (&Target, u32),
    ) -> Result<Opened, Refused> {
        let role = target.role()?;
        require(
            matches!(station.status(), FnBusStatus::Normal | FnBusStatus::CommunicationFault),
            0x0110,
        )?;
        require(role != Role::Owner || !station.faults().contains(Faults::FIRMWARE), 0x0110)?;
        let (consumes_header, produces_header) = self.check_sizes(station, open, role)?;
        check_rpis(open, [interface.config.shortest_rpi; 2], LONGEST_RPI)?;
        let inhibit_time = target.inhibit_time.unwrap_or(open.produced.rpi / 4);
        require(open.trigger == 0 || inhibit_time <= open.produced.rpi, 0x011B)?;
        let schedule =
            Schedule::new(open, inhibit_time, interface.config.shortest_rpi, produces_header);

        let ip = interface.address.ip();
        let multicast = open.produced.kind == MULTICAST;
        let reaches = interface.multicast_ttl > 1 || ip.is_on_link(origin.peer.ip());
        require(!multicast || reaches, 0x0813)?;
        let (consumed_rate, produced_rate) =
            (rate(open.consumed.rpi), rate(schedule.shortest_gap()));
        if role == Role::Owner {
            require(station.owner().is_none(), 0x0106)?;
            // A single place cannot be kept free, so a reader has it only until the owner comes.
            if self.io.len() == 1 && consumed_rate + produced_rate <= interface.config.packet_rate {
                self.end_io(station, 0);
            }
        }
        let running = self.producers.iter().enumerate().find_map(|(index, producer)| {
            Some((index, producer.filter(|producer| multicast && producer.is_multicast())?))
        });
        if role == Role::ListenOnly {
            require(if multicast { running.is_some() } else { self.has_io() }, 0x0119)?;
        }
        if let Some((_, producer)) = running {
            check_same(&producer.schedule, &schedule, open)?;
        }
        // The last place is the owner's.
        let readers = self.io.iter().flatten().filter(|io| io.role != Role::Owner).count();
        require(role == Role::Owner || readers == 0 || readers + 1 < self.io.len(), 0x0113)?;
        let no_room = Refused::Extended(0x0113);
        let place = self.io.iter().position(Option::is_none).ok_or(no_room)?;
        let index = running
            .map(|(index, _)| index)
            .or(self.producers.iter().position(Option::is_none))
            .ok_or(no_room)?;
        let load = self.io.iter().flatten().map(|io| rate(io.rpi)).chain(
            self.producers.iter().flatten().map(|producer| rate(producer.schedule.shortest_gap())),
        );
        let added = consumed_rate + if running.is_some() { 0 } else { produced_rate };
        require(load.sum::<u32>() + added <= interface.config.packet_rate, 0x0111)?;

        let watchdog = open.watchdog(now);
        if role == Role::Owner {
            station
                .claim_outputs(now, self.shared.owner, Some(watchdog.deadline))
                .map_err(|_| Refused::Extended(0x0106))?;
            // Whoever wrote the outputs before can no longer switch them off.
            station.idle_outputs(self.shared.owner);
        }
        let (produced_id, to) = match multicast {
            true => (interface.random.next(now), network::group(ip.multicast_group(), IO_PORT)),
            false => (
                open.produced_id,
                Peer {
                    mac: origin.peer.mac,
                    ..Peer::at(origin.peer.ip(), origin.port.unwrap_or(IO_PORT))
                },
            ),
        };
        let producer = self
            .producers
            .get_mut(index)
            .ok_or(no_room)?
            .get_or_insert(Producer::new(now, produced_id, to, schedule));
        let producer = *producer.welcome();
        let consumed_id = id | place as u32;
        *self.io.get_mut(place).ok_or(no_room)? =
            Some(Io::new(origin, open, (role, consumes_header), consumed_id, index, watchdog));
        self.shared.timed_out &= !(1 << role as u8);
        self.update_state();
        Ok(Opened { consumed_id, produced_id: producer.id, inputs_to: Some(producer.to) })
    }

    /// Only the sizes tell whether both ends agree on the run/idle headers. Returns whether the
    /// outputs and the inputs have one.
    fn check_sizes(
        &self,
        station: &Station,
        open: &Open<'_>,
        role: Role,
    ) -> Result<(bool, bool), Refused> {
        let (headers, inputs) = (self.shared.run_idle, self.shared.common.input_bytes(station));
        let consumed = match (role, open.consumed.size) {
            (Role::Owner, asked) => {
                check_size(asked, headers.outputs, station.outputs().len(), 0x0127)?
            }
            (_, 0 | 2 | 6) => false,
            _ => return Err(Refused::Size(0x0127, size(false, 0))),
        };
        Ok((consumed, check_size(open.produced.size, headers.inputs, inputs, 0x0128)?))
    }
}

/// The count, perhaps a run/idle header, and the data.
fn size(has_header: bool, data: usize) -> usize {
    2 + 4 * usize::from(has_header) + data
}

/// Returns whether there is a header. An empty image is a heartbeat, which can do without.
fn check_size(asked: usize, header: bool, data: usize, code: u16) -> Result<bool, Refused> {
    match size(header && data > 0, data) {
        _ if asked == size(header, data) => Ok(header),
        right if asked == right => Ok(false),
        right => Err(Refused::Size(code, right)),
    }
}

fn check_rpis(open: &Open<'_>, [consumed, produced]: [u32; 2], most: u32) -> Result<(), Refused> {
    let judge = |asked: u32, least: u32| match asked {
        _ if asked < least => (AT_LEAST, least),
        _ if asked > most => (AT_MOST, most),
        _ => (FINE, asked),
    };
    match [judge(open.consumed.rpi, consumed), judge(open.produced.rpi, produced)] {
        [(FINE, _), (FINE, _)] => Ok(()),
        verdicts => Err(Refused::Rpi(verdicts)),
    }
}

/// Whoever joins a multicast gets the packets that are already going.
fn check_same(running: &Schedule, asked: &Schedule, open: &Open<'_>) -> Result<(), Refused> {
    if running.rpi != asked.rpi {
        return Err(Refused::Rpi([(FINE, open.consumed.rpi), (EXACTLY, running.rpi)]));
    }
    if running.has_header != asked.has_header {
        return Err(Refused::Size(0x0128, size(running.has_header, 0)));
    }
    require(running.variable == asked.variable, 0x0135)?;
    require(running.priority == asked.priority, 0x0136)?;
    require(running.inhibit_time.is_some() == asked.inhibit_time.is_some(), 0x0138)?;
    require(running.inhibit_time == asked.inhibit_time, 0x0139)
}
