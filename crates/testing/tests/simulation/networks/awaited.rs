//! The one reply that a master is waiting for.

use crate::model::{MS, Model, Rule};

/// The reply to a reset may wait 500 ms for a save.
const PATIENCE: u64 = 600 * MS;

#[derive(Default)]
pub struct Awaited(Option<Reply>);

struct Reply {
    start: Vec<u8>,
    rule: Rule,
    step: u64,
    until: u64,
    /// Something has happened that may have taken it away.
    excused: bool,
}

impl Awaited {
    pub fn is_free(&self) -> bool {
        self.0.is_none()
    }

    /// The reply has to start with these bytes, by the rule that spoke last.
    pub fn expect(&mut self, model: &Model, start: Vec<u8>) {
        let (rule, step, until) = (model.rule, model.journal.step, model.now + PATIENCE);
        self.0 = Some(Reply { start, rule, step, until, excused: false });
    }

    pub fn excuse(&mut self) {
        self.0.iter_mut().for_each(|reply| reply.excused = true);
    }

    pub fn hear(&mut self, model: &mut Model, heard: &[u8]) {
        let Some(Reply { start, rule, step, .. }) = self.0.take() else {
            panic!("nobody asked for the reply {heard:02X?}")
        };
        if !heard.starts_with(&start) {
            model.breach(rule, format!("step {step} is answered {heard:02X?}, not {start:02X?}"));
        }
        model.journal.count("a reply is checked");
    }

    /// Call this after each poll. The front-end's time does not run while its queue is full.
    pub fn wait(&mut self, model: &mut Model, jammed: bool) {
        match &mut self.0 {
            Some(reply) if jammed => {
                reply.until = model.now + PATIENCE;
                model.journal.count("a reply waits behind a full queue");
            }
            Some(reply) if model.now > reply.until && reply.excused => self.0 = None,
            Some(Reply { start, rule, step, until, .. }) if model.now > *until => {
                model.breach(*rule, format!("step {step} never got its answer {start:02X?}"))
            }
            _ => {}
        }
    }
}
