//! The names that a station file gives to channels.

use anyhow::Result;
use fnbus_core::catalogue::{Module, Signal};

use crate::channel::Side;
use crate::reader::{Entry, Table};
use crate::text::printable;

/// The most characters in a label.
const MAX_LABEL: usize = 80;

/// The labels of one slot, by channel. They are [`printable()`] already.
#[derive(Debug, Default, PartialEq)]
pub struct Labels {
    inputs: Vec<String>,
    outputs: Vec<String>,
}

impl Labels {
    /// `labels` are those of the outputs, or of the inputs if the module has no outputs.
    pub(super) fn read(table: &Table<'_>, module: &Module) -> Result<Self> {
        let read = |key, direction, count| {
            let labels = table.read(key, |entry| list(entry, module, direction, count));
            labels.map(Option::unwrap_or_default)
        };
        let (inputs, outputs) = (module.inputs(), module.outputs());
        if outputs.count == 0 {
            if let (Some(_), Some(entry)) = (table.get("labels"), table.get("input-labels")) {
                return Err(entry.error("`labels` names the inputs already; keep one"));
            }
            let key = if table.get("labels").is_some() { "labels" } else { "input-labels" };
            return Ok(Self { inputs: read(key, "input", inputs.count)?, outputs: Vec::new() });
        }
        let outputs = read("labels", "output", outputs.count)?;
        let inputs = match table.get("input-labels") {
            None if inputs.signal == Signal::Diagnostic => outputs.clone(),
            _ => read("input-labels", "input", inputs.count)?,
        };
        Ok(Self { inputs, outputs })
    }

    /// From channel 0 on, as far as they are given.
    pub fn of(&self, side: Side) -> &[String] {
        if side == Side::Input { &self.inputs } else { &self.outputs }
    }
}

fn list(entry: Entry<'_>, module: &Module, direction: &str, channels: u8) -> Result<Vec<String>> {
    let labels: Vec<String> = entry.list()?.map(label).collect::<Result<_>>()?;
    if labels.len() > channels.into() {
        return Err(entry.error(format!(
            "too many labels: {} for the {channels} {direction} channels of the {}",
            labels.len(),
            module.name()
        )));
    }
    Ok(labels)
}

fn label(entry: Entry<'_>) -> Result<String> {
    let label = printable(&entry.text()?);
    match label.chars().count() {
        ..=MAX_LABEL => Ok(label),
        length => {
            Err(entry.error(format!("a label takes up to {MAX_LABEL} characters, not {length}")))
        }
    }
}
