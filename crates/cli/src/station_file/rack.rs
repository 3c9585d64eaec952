//! The list `slots`, and the limits that it must keep to.

use anyhow::Result;
use fnbus_core::catalogue::{self, Module};
use fnbus_core::image::{Layout, LayoutError, Shape};
use fnbus_core::{Arrangement, Descriptor, MAX_SLOTS, Profile, SlotSet};

use super::table::Entry;
use super::{Labels, hints};

/// The module that `typed` names, or a message with the nearest.
pub fn module_named(typed: &str) -> Result<&'static Module, String> {
    hints::choose("module", typed, catalogue::ALL.iter().map(|module| (module.name(), *module)))
        .map_err(|message| message + " `fnbus modules` lists them all.")
}

pub fn read(slots: Entry<'_>, profile: &Profile) -> Result<(Vec<&'static Module>, Vec<Labels>)> {
    let entries = slots.list()?;
    if let count @ 1.. = entries.len().saturating_sub(MAX_SLOTS) {
        return Err(slots.error(format!(
            "there are {} modules, {count} more than the {MAX_SLOTS} slots of a station; take modules out",
            entries.len()
        )));
    }
    let (modules, labels): (Vec<&Module>, _) = entries.map(slot).collect::<Result<_>>()?;
    let advice = match excesses(&modules, &profile.with_canopen_mode(true)).as_str() {
        "" => "put `compressed = true` under [canopen], with which it fits, or take modules out",
        _ => "take modules out",
    };
    match excesses(&modules, profile).as_str() {
        "" => Ok((modules, labels)),
        excesses => Err(slots.error(format!("{excesses}{advice}"))),
    }
}

/// A clause for each image that is over the model's limit.
fn excesses(modules: &[&Module], profile: &Profile) -> String {
    let (input_order, output_order) = Arrangement::factory(profile).orders(&profile.model);
    let excess = |direction: &str, shape: fn(&Descriptor) -> Shape, order| {
        let shapes: Vec<Shape> = modules.iter().map(|module| shape(&module.descriptor())).collect();
        Some(
            match Layout::new(&shapes, SlotSet::EMPTY, order, profile.model.image_limit()).err()? {
                LayoutError::TooLarge { bytes, limit } => format!(
                    "the {direction} image takes {bytes} bytes, {} more than the {limit} of model {}; ",
                    bytes - limit,
                    profile.model.name()
                ),
                error => format!("{error}; "),
            },
        )
    };
    let excesses = [
        excess("input", Descriptor::input_shape, input_order),
        excess("output", Descriptor::output_shape, output_order),
    ];
    excesses.into_iter().flatten().collect()
}

/// A module's name, or a table with that and its labels.
fn slot(entry: Entry<'_>) -> Result<(&'static Module, Labels)> {
    let module =
        |entry: Entry<'_>| module_named(&entry.text()?).map_err(|message| entry.error(message));
    if !entry.is_table() {
        return Ok((module(entry)?, Labels::default()));
    }
    let table = entry.table(&["module", "labels", "input-labels"])?;
    let missing = || entry.error("`module` is missing; add one such as module = \"ST-1218\"");
    let module = table.read("module", module)?.ok_or_else(missing)?;
    Ok((module, Labels::read(&table, module)?))
}
