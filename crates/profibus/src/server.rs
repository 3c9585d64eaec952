//! DP's services on the data link layer: from a request to its reply.

use fnbus_core::event::{Kind, Traffic};
use fnbus_core::{Instant, Station};

use crate::bit_rate::BitRate;
use crate::config::Config;
use crate::dp::{Dp, Failure, sap};
use crate::fdl::{Answer, BROADCAST, Function, Header, NO_SAP, Responder};
use crate::parts::Parts;

/// The status in the trace of a request that was acknowledged, and not carried out.
const IGNORED: u8 = 0x80;

/// What is put off until its request has been answered, since it takes long for a long rack.
#[derive(Clone, Copy, Debug)]
enum Job {
    /// The last request, which sets something.
    Request,
    TakeCharge,
}

#[derive(Debug)]
#[repr(C)] // The buffer goes last, since near fields take shorter instructions.
pub(crate) struct Server<P> {
    pub(crate) bit_rate: BitRate,
    job: Option<Job>,
    pub(crate) dp: Dp<P>,
    pub(crate) responder: Responder,
}

impl<P: Parts> Server<P> {
    #[inline(always)]
    pub(crate) const fn new(config: Config) -> Self {
        let bit_rate = match (config.bit_rate, config.rates.fastest()) {
            (Some(rate), _) | (_, Some(rate)) => rate,
            _ => BitRate::K9_6,
        };
        Self { bit_rate, job: None, dp: Dp::new(config), responder: Responder::IDLE }
    }

    /// Nothing of a master that has gone may act later.
    #[cold]
    pub(crate) fn follow(&mut self, now: Instant, station: &mut Station) {
        if self.dp.follow(now, station) {
            self.responder.forget();
            self.job = None;
        }
    }

    pub(crate) fn has_job(&self) -> bool {
        self.job.is_some()
    }

    /// `body` is that of the last frame.
    #[cold]
    pub(crate) fn finish_job(&mut self, now: Instant, station: &mut Station, body: &[u8]) {
        match (self.job.take(), Header::parse(body)) {
            (Some(Job::Request), Some((_, request @ Header { from, sap, .. }, data))) => {
                let refusal = self.dp.set(now, station, (from, sap), data).err();
                let failure = self.dp.failure.filter(|_| sap != sap::SET_SLAVE_ADD);
                self.trace(
                    station,
                    request,
                    refusal.map_or(failure.map_or(0, Failure::code), |_| IGNORED),
                );
            }
            (Some(_), _) => self.dp.take_charge(now, station),
            (None, _) => {}
        }
    }

    /// Takes any intact frame.
    pub(crate) fn serve(&mut self, now: Instant, station: &mut Station, body: &[u8]) {
        let Some((to, request, data)) = Header::parse(body) else { return };
        let is_own = to == self.dp.address;
        match request.function() {
            Function::Send if request.sap == sap::GLOBAL_CONTROL && (is_own || to == BROADCAST) => {
                self.dp.control(station, request.from, data);
            }
            Function::Send => {}
            _ if !is_own => {}
            // A master asks this of every address, so it says nothing of its care for this slave.
            Function::Status => self.responder.send_status(to, request.from, self.reply_at(now)),
            Function::SendAndRequest => self.answer(now, station, request, data),
            Function::Other => self.answer(now, station, request.without_service(), data),
        }
    }

    /// Takes any other request to this slave.
    #[inline(never)]
    pub(crate) fn answer(
        &mut self,
        now: Instant,
        station: &mut Station,
        request: Header,
        data: &[u8],
    ) {
        self.dp.hear(now, station, request.from);
        if !self.responder.is_repeat(request) {
            let (answer, len) = if request.sap == NO_SAP
                && let Some(reply) =
                    self.dp.exchange(station, request.from, data, self.responder.data(request))
            {
                self.job = self.dp.can_take_charge(station).then_some(Job::TakeCharge);
                reply
            } else {
                self.answer_other(station, request)
            };
            self.responder.store(self.dp.address, request, answer, len);
            // pyprofibus does not count a Data_Exchange that is only acknowledged. Carrying out a
            // true repeat of one again changes nothing.
            if len == 0 && request.sap == NO_SAP {
                self.responder.forget();
            }
        }
        self.responder.send_stored(self.reply_at(now));
    }

    /// All but the master's cyclic data. Returns the answer and the length of its data.
    #[cold]
    fn answer_other(&mut self, station: &mut Station, request: Header) -> (Answer, usize) {
        if self.dp.can_set(station, request.sap) {
            self.job = Some(Job::Request);
            return (Answer::Data, 0);
        }
        let len = self.dp.read(station, request.from, request.sap, self.responder.data(request));
        self.trace(station, request, len.map_or(Answer::Refused as u8, |_| 0));
        len.map_or((Answer::Refused, 0), |len| (Answer::Data, len))
    }

    /// A UART has a character in the middle of its stop bit, hence one bit more than min Tsdr.
    fn reply_at(&self, now: Instant) -> Instant {
        now + self.bit_rate.time(u32::from(self.dp.min_tsdr) + 1)
    }

    #[inline(always)]
    fn trace(&self, station: &mut Station, Header { from, sap, .. }: Header, status: u8) {
        let traffic = || Traffic::new(self.dp.config.bus, Kind::Request, sap.into(), [from.into()]);
        station.trace(|| traffic().with_status(status.into(), None));
    }
}
