//! Appending a save, one flash operation at a time.

use core::sync::atomic::Ordering::Relaxed;

use super::banks::{Bank, Banks};
use super::entry::{HEADERS_BYTES, Header};
use super::{Flash, FlashError, Store};
use crate::checksum::extend;
use crate::event::Event;
use crate::{Duration, Instant, SaveState, Settings, Station};

/// Masters set up in bursts, and one save after the burst wears the flash less than many.
const GATHER_TIME: Duration = Duration::from_millis(100);

/// Tries of one save, against flash errors and against new changes.
const TRIES: u8 = 3;

/// The bytes that one poll adds to the checksum.
const PIECE: usize = 128;

#[derive(Clone, Copy, Debug)]
pub(super) enum Step {
    Idle,
    Gathering {
        until: Instant,
    },
    /// Erasing the bank that is not home, because a save needs it.
    Erasing,
    /// The same with no save waiting, so that none has to wait under a later owner.
    ErasingAhead,
    Writing(Job),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Job {
    bank: Bank,
    at: u32,
    header: Header,
    /// [`Settings::changes`] when the header was made.
    changes: u16,
    /// The bytes of the records that its checksum covers, and on top of all of those, the bytes written.
    done: u32,
}

impl<F: Flash> Store<F> {
    /// Takes the next step of saving changed settings: one erase, one short write or a piece of the
    /// checksum. With nothing to save and no owner of the outputs, it erases the bank that comes next.
    ///
    /// Only when new changes have spoiled a save three times in a row is it written in one call.
    pub fn poll(&mut self, now: Instant, station: &mut Station) {
        let (is_owned, settings) = (station.owner().is_some(), station.settings_mut());
        let was_pending = settings.state == SaveState::Pending;
        let result = match self.step {
            Step::Idle if settings.state != SaveState::Pending => Ok(self.rest(is_owned)),
            Step::Idle if !settings.urgent => Ok(Step::Gathering { until: now + GATHER_TIME }),
            Step::Gathering { until } if now < until && !settings.urgent => return,
            Step::Idle | Step::Gathering { .. } => self.begin(settings),
            Step::Erasing => {
                self.banks.erase(self.home.other()).and_then(|()| self.begin(settings))
            }
            Step::ErasingAhead => {
                if self.notices.load(Relaxed) <= TRIES && !is_owned {
                    // A failure is reported by the save that needs this bank.
                    self.may_erase_ahead = self.banks.erase(self.home.other()).is_ok();
                }
                self.notices = 0.into();
                Ok(self.rest(is_owned || settings.state == SaveState::Pending))
            }
            Step::Writing(job) if job.changes != settings.changes => {
                self.interruptions = self.interruptions.saturating_add(1);
                self.begin(settings)
            }
            Step::Writing(job) => self.write(job, settings),
        };
        self.step = result.unwrap_or_else(|FlashError| self.retry(settings));
        match settings.state {
            SaveState::Saved if was_pending => station.tell(Event::SettingsSaved),
            SaveState::Failed if was_pending => station.tell(Event::SettingsFault),
            _ => {}
        }
    }

    /// When to [`poll`](Self::poll) next. A time in the past means at once.
    pub fn poll_at(&self, station: &Station) -> Option<Instant> {
        let settings = station.settings();
        match (self.step, self.rest(station.owner().is_some())) {
            (Step::Idle, Step::Idle) if settings.state != SaveState::Pending => None,
            (Step::Gathering { until }, _) if !settings.urgent => Some(until),
            _ => Some(Instant::ZERO),
        }
    }

    /// Whether the next [`poll`](Self::poll) may erase a sector. That stalls some microcontrollers
    /// for a second, so firmware may hold it back while a master owns the outputs.
    ///
    /// An erase that no save is waiting for is called off when it has been held back three times,
    /// so that it keeps no save from its turn.
    pub fn erases_next(&self) -> bool {
        if let Step::ErasingAhead = self.step {
            let notices = self.notices.load(Relaxed).saturating_add(1);
            self.notices.store(notices, Relaxed);
            return notices <= TRIES;
        }
        matches!(self.step, Step::Erasing)
    }

    /// What to do between saves.
    fn rest(&self, is_busy: bool) -> Step {
        let is_due = self.may_erase_ahead && !self.banks.is_blank(self.home.other());
        if is_due && !is_busy { Step::ErasingAhead } else { Step::Idle }
    }

    fn begin(&mut self, settings: &mut Settings) -> Result<Step, FlashError> {
        if settings.protected {
            return Ok(self.finish(settings, SaveState::Failed));
        }
        let records = settings.bytes();
        let (bank, at) = match self.free {
            Some((bank, at)) if self.banks.fits(at, Banks::<F>::entry_bytes(records.len())) => {
                (bank, at)
            }
            _ if self.banks.is_blank(self.home.other()) => (self.home.other(), 0),
            _ => {
                self.free = None;
                return Ok(Step::Erasing);
            }
        };
        self.banks.take(bank);
        self.free = Some((bank, at));
        self.sequence = self.sequence.wrapping_add(1);
        let first = records.get(..PIECE).unwrap_or(records);
        let header = Header::new(self.sequence, records.len(), first);
        let mut step = Step::Writing(Job {
            bank,
            at,
            header,
            changes: settings.changes,
            done: first.len() as u32,
        });
        while let (Step::Writing(job), TRIES..) = (step, self.interruptions) {
            step = self.write(job, settings)?;
        }
        Ok(step)
    }

    fn write(&mut self, mut job: Job, settings: &mut Settings) -> Result<Step, FlashError> {
        let Some(written) = job.done.checked_sub(job.header.len.into()) else {
            let rest = settings.bytes().get(job.done as usize..).unwrap_or(&[]);
            job.header.checksum = extend(job.header.checksum, rest.get(..PIECE).unwrap_or(rest));
            job.done = (job.done + PIECE as u32).min(job.header.len.into());
            return Ok(Step::Writing(job));
        };
        let (mark, entry) = (Banks::<F>::MARK, Banks::<F>::entry_bytes(job.header.len.into()));
        let left = (entry - mark as u32 - written) as usize;
        if left == 0 {
            self.banks.write(job.bank, job.at, mark, &|_| 0)?;
            self.home = job.bank;
            return Ok(self.finish(settings, SaveState::Saved));
        }
        if written == 0 {
            self.banks.check_blank(job.bank, job.at, mark)?;
            // Once its header is there, even an abandoned entry can be stepped over.
            self.free = Some((job.bank, job.at + entry));
        }
        let (header, records) = (job.header.to_bytes(), settings.bytes());
        let byte = |index: usize| match written as usize + index {
            index @ ..HEADERS_BYTES => header[index % header.len()],
            index => records.get(index - HEADERS_BYTES).copied().unwrap_or(0xFF),
        };
        let len = left.min(Banks::<F>::CHUNK);
        self.banks.write(job.bank, job.at + mark as u32 + written, len, &byte)?;
        Ok(Step::Writing(Job { done: job.done + len as u32, ..job }))
    }

    /// Nothing more can go after a failed write, so the next try starts on an erased bank.
    fn retry(&mut self, settings: &mut Settings) -> Step {
        self.free = None;
        self.failures += 1;
        if self.failures < TRIES {
            Step::Gathering { until: Instant::ZERO }
        } else {
            self.finish(settings, SaveState::Failed)
        }
    }

    fn finish(&mut self, settings: &mut Settings, state: SaveState) -> Step {
        (self.failures, self.interruptions) = (0, 0);
        (settings.state, settings.urgent) = (state, false);
        settings.fault = state == SaveState::Failed;
        self.may_erase_ahead = !settings.fault;
        Step::Idle
    }
}
