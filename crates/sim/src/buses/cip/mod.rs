//! What DeviceNet and EtherNet/IP have in common.

pub mod monitor;

use anyhow::{Result, ensure};
use fnbus_cip::Attribute;
use fnbus_cip::map::Location;
use fnbus_core::{FnBusStatus, Station};
use serde_json::json;

use crate::columns::{Columns, Located, Mapped, ValueColumns, bytes};

const KEY: &str =
    "DeviceNet, EtherNet/IP: assembly:byte.bit, low byte first, without a run/idle header.";

pub const fn columns(key: &'static str, heading: &'static str) -> Columns {
    let first = &["assembly", "byte", "bit"];
    let values = ValueColumns {
        heading,
        paths: &["#class", "instance", "attribute"],
        locate: |value| {
            let Attribute { class, instance, id, .. } = fnbus_cip::own::locate(value)?;
            let record = json!({"class": class, "instance": instance, "attribute": id});
            Some((record, format!("{class:#04X}/{instance}/{id}")))
        },
    };
    Columns {
        key,
        first,
        later: &[],
        title: |_| String::new(),
        notes: &[KEY],
        values: Some(values),
    }
}

pub fn located(heading: &'static str, at: Location, channel: &Mapped) -> Located {
    Located {
        record: json!({"assembly": at.instance, "byte": at.byte, "bit": at.bit}),
        cells: vec![(
            heading,
            format!("{}:{}", at.instance, bytes(at.byte, at.bit, channel.bits())),
        )],
        notes: vec![KEY],
    }
}

/// A data sheet is mostly its connections.
pub fn check_connections(station: &Station) -> Result<()> {
    ensure!(
        station.status() == FnBusStatus::Normal,
        "the rack is empty or cannot run, so it has no connections to describe"
    );
    Ok(())
}
