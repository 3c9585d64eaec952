//! The frames of the I/O connections. One that is not a whole message of the right size does nothing.

use fnbus_can::Frame;
use fnbus_cip::{Common, Writer};
use fnbus_core::capacity::IMAGE_BYTES;
use fnbus_core::image::copy_bytes;
use fnbus_core::{Duration, Instant, Station};

use super::Set;
use super::allocation::ON_CHANGE;
use crate::connection::Instance;
use crate::fragment::Joined;
use crate::identifier::{CHANGE_OF_STATE, POLL_RESPONSE, STROBE_RESPONSE, group_1};
use crate::parts::{ChangeOfState, Parts, Strobe};

/// Fragments go back to back, so this is ample even on a full bus.
const FRAGMENT_GAP: Duration = Duration::from_millis(100);

#[inline(always)]
fn write_inputs(common: &Common, with_status: bool, station: &Station, out: &mut Writer<'_>) {
    if with_status {
        common.write_status_inputs(station, out)
    } else {
        common.write_inputs(station, out)
    }
}

impl<P: Parts> Set<P> {
    pub(crate) fn receive_poll(&mut self, now: Instant, station: &mut Station, frame: &[u8]) {
        if !self[Instance::Poll].is_established() {
            return;
        }
        let (size, with_status) = (station.outputs().len(), self.produces_status());
        match (frame, size) {
            ([fragment, data @ ..], 9..) if IMAGE_BYTES > 8 => {
                self.command.limit_gap(now, FRAGMENT_GAP);
                match self.command.join(*fragment, data, size) {
                    Joined::Wholly => {}
                    Joined::Partly => return,
                    _ => return self.command.abandon(),
                }
            }
            _ => self.command.put(frame),
        }
        match self.command.message() {
            outputs if outputs.len() == size => {
                // During a FnBus fault the data is dropped, and the poll still answered.
                _ = station
                    .consume_outputs(self.owner, true, |image| _ = copy_bytes(outputs, image));
                self.running = true;
            }
            [] => {
                station.idle_outputs(self.owner);
                self.running = false;
            }
            _ => return,
        }
        self[Instance::Poll].feed(now);
        self.renew_claim(now, station);
        match (self.is_paired(), self.is_acknowledged()) {
            (false, _) => self
                .poll_response
                .start(|out| write_inputs(&self.common, with_status, station, out)),
            (true, true) => self.poll_response.start(|_| ()),
            (true, false) => {}
        }
    }

    /// Takes a frame of the poll command if there is nothing to do but to keep its bytes.
    #[inline(always)]
    pub(crate) fn receive_middle(
        &mut self,
        now: Instant,
        station: &Station,
        frame: &Frame,
    ) -> bool {
        let (Ok(data), size @ 9..) =
            (frame.data().try_into(), station.output_layout().image_bytes())
        else {
            return false;
        };
        self[Instance::Poll].is_established()
            && self.command.join_middle(now, FRAGMENT_GAP, data, size).is_some()
    }

    /// A middle fragment of the poll response, if that is what [`transmit`](Self::transmit) would give.
    #[inline(always)]
    pub(crate) fn transmit_middle(&mut self, mac_id: u8) -> Option<Frame> {
        let is_first = !self.parts.get().is_some_and(|Strobe { response }| response.is_sending());
        is_first.then(|| self.poll_response.transmit_middle(group_1(POLL_RESPONSE, mac_id)))?
    }

    /// A frame has been lost, so the fragments before and after it may be of two messages.
    pub(crate) fn note_overrun(&mut self) {
        self.command.abandon();
    }

    /// Our bit in the command means nothing to a station, and neither does an idle one.
    pub(crate) fn receive_strobe(
        &mut self,
        now: Instant,
        station: &Station,
        master: u8,
        frame: &[u8],
    ) {
        let with_status = self.produces_status();
        if self[Instance::Strobe].is_established()
            && self.master == Some(master)
            && matches!(frame.len(), 0 | 8)
            && let Some(Strobe { response }) = self.parts.get_mut()
        {
            response.start(|out| write_inputs(&self.common, with_status, station, out));
            self[Instance::Strobe].feed(now);
        }
    }

    pub(crate) fn receive_acknowledgement(
        &mut self,
        now: Instant,
        station: &mut Station,
        frame: &[u8],
    ) {
        if self[Instance::ChangeOfState].is_established()
            && self.is_acknowledged()
            && frame.is_empty()
            && let Some(producer) = self.parts.get_mut::<ChangeOfState>()
        {
            producer.note_acknowledgement();
            self[Instance::ChangeOfState].feed(now);
            self.renew_claim(now, station);
        }
    }

    /// Starts a change of state or cyclic message if one is due, and returns when the next is.
    pub(crate) fn produce(&mut self, now: Instant, station: &Station) -> Option<Instant> {
        let connection =
            Some(self[Instance::ChangeOfState]).filter(|connection| connection.is_established())?;
        let (on_change, with_status) = (self.choice & ON_CHANGE != 0, self.produces_status());
        self.parts.get_mut::<ChangeOfState>()?.poll(
            now,
            connection.packet_rate,
            on_change,
            &|out| write_inputs(&self.common, with_status, station, out),
        )
    }

    /// The next frame, and whether [`produce`](Self::produce) has to be called for what follows it.
    pub(crate) fn transmit(&mut self, now: Instant, mac_id: u8) -> Option<(Frame, bool)> {
        let response = self
            .parts
            .get_mut()
            .and_then(|Strobe { response }| response.transmit(group_1(STROBE_RESPONSE, mac_id)));
        let response =
            response.or_else(|| self.poll_response.transmit(group_1(POLL_RESPONSE, mac_id)));
        response.map(|frame| (frame, false)).or_else(|| {
            let (id, is_acknowledged) = (group_1(CHANGE_OF_STATE, mac_id), self.is_acknowledged());
            self.parts.get_mut::<ChangeOfState>()?.transmit(now, id, is_acknowledged)
        })
    }
}
