//! The table `[start]`: the signals at the inputs before the first scan.

use anyhow::{Context, Result, ensure};
use fnbus_backplane::{Stimulus, VirtualRack};
use fnbus_core::Slot;

use super::rack::Rack;
use crate::channel::Side;
use crate::reader::{Entry, excerpt};
use crate::stimulus;

/// A channel and its signal.
pub type Start = (Slot, u8, Stimulus);

pub fn read(table: Entry<'_>, rack: &Rack) -> Result<Vec<Start>> {
    let mut trial: Box<VirtualRack> = Box::new(VirtualRack::new(&rack.modules)?);
    let mut starts: Vec<Start> = Vec::new();
    for (name, entry) in table.pairs()? {
        let text = entry.text()?;
        let mut read = || -> Result<Start> {
            let (slot, number, _) = rack.find(&name.trim().parse()?, Some(Side::Input))?;
            let is_new = starts.iter().all(|other| (other.0, other.1) != (slot, number));
            ensure!(is_new, "input {}.{number} is given twice; keep one", slot.number());
            let (stimulus, module) = (stimulus::parse(&text)?, trial.module_mut(slot)?);
            module.set_channel(number, stimulus).context(module.kind().name())?;
            Ok((slot, number, stimulus))
        };
        let start = read().map_err(|error| entry.error(format!("{:?}: {error:#}", excerpt(&name))));
        starts.push(start?);
    }
    Ok(starts)
}
