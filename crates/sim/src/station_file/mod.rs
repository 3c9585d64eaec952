//! The station file, as `docs/simulator.md` describes it.

mod identity;
mod labels;
mod rack;
mod start;

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result};
use fnbus_core::{InputMode, Model, OutputMode, Profile};

#[cfg(feature = "command-line")]
pub use self::rack::module_named;
pub use self::rack::{ChannelName, Rack, slot_numbered};
use self::start::Start;
use crate::bus::{Bus, Setup};
use crate::buses::BUSES;
use crate::product::Product;
use crate::reader::{Source, TOP, Table, Vocabulary, Words};

static WORDS: Words = Words {
    keys: &[
        (TOP, "model", "type adapter-type coupler head device product"),
        (TOP, "slots", "slot modules module io io-modules cards slices terminals rack"),
        (TOP, "input-mode", "input-image input-image-mode"),
        (TOP, "output-mode", "output-image output-image-mode"),
        (TOP, "identity", "id ident device-info device-identity identification info"),
        (TOP, "start", "initial init initial-values inputs defaults values preset presets"),
        ("identity", "vendor-id", "vendor vendor-code vend-code vendor-number vid manufacturer"),
        ("identity", "product-code", "product product-id prod-code product-number pid"),
        ("identity", "serial", "serial-number serial-no sn"),
        ("identity", "name", "product-name prod-name device-name description"),
        ("slots", "module", "model type name card part catalog"),
        ("slots", "labels", "output-labels names tags channels symbols outputs"),
        ("slots", "input-labels", "inputs input-names"),
    ],
    advice: &[
        (TOP, "station adapter general", "write `model` and `slots` before the first [table]"),
        (
            TOP,
            "bus fieldbus protocol",
            "a table such as [modbus-tcp] or [canopen] turns its bus on",
        ),
        (
            TOP,
            "profinet ethercat cc-link powerlink bacnet modbus-udp rtu-over-tcp",
            "the simulator does not have that bus; remove it",
        ),
        (
            "slots",
            "slot position",
            "its place in `slots` gives a module its number; remove this key",
        ),
    ],
    values: &[
        ("model", "modbus modbus-rtu rtu rs485", r#"write "NA-9173""#),
        ("model", "rs232", r#"write "NA-9171""#),
        ("model", "canopen", r#"write "NA-9161""#),
        ("model", "devicenet", r#"write "NA-9112""#),
        ("model", "ethernet-ip enip eip", r#"write "NA-9188""#),
        ("model", "modbus-tcp na-9189", r#"write "generic", and add [modbus-tcp]"#),
    ],
};

/// The buses that a file turns on, in the order of their list.
pub type Setups = Vec<(&'static Bus, Box<dyn Setup>)>;

/// A file that has been checked.
pub struct StationFile {
    /// What commands call the station.
    pub(crate) name: String,
    /// The adapter as it leaves the factory.
    pub profile: Profile,
    /// Its modules.
    pub rack: Arc<Rack>,
    pub(crate) product: Product,
    pub(crate) start: Vec<Start>,
    pub(crate) buses: Setups,
}

impl StationFile {
    /// Reads a file; without one, the demo station.
    pub fn load(path: Option<&Path>) -> Result<Self> {
        Self::load_as(&Product::FNBUS, path)
    }

    pub(crate) fn load_as(product: &Product, path: Option<&Path>) -> Result<Self> {
        let Some(path) = path else {
            return Self::read(
                product,
                "demo",
                Source::new("demo station", include_str!("demo.toml")),
            );
        };
        Self::read(
            product,
            &path.file_stem().unwrap_or_default().to_string_lossy(),
            Source::read(path)?,
        )
    }

    pub(crate) fn read(product: &Product, name: &str, mut source: Source) -> Result<Self> {
        source.vocabulary =
            Vocabulary([&WORDS].into_iter().chain(BUSES.iter().map(|bus| &bus.words)).collect());
        let document = source.parse()?;
        let mut keys = vec!["model", "slots", "input-mode", "output-mode", "identity", "start"];
        keys.extend(BUSES.iter().map(|bus| bus.name));
        let top = Table::new(&source, &document, &keys)?;

        product.check()?;
        // A vendor's model takes the place of the generic one, under either name.
        let own = product.profile.map_or(Model::GENERIC, |profile| profile.model);
        let models =
            Model::ALL.iter().map(|it| (it.name(), if *it == Model::GENERIC { own } else { *it }));
        let models = models.chain((!Model::ALL.contains(&own)).then_some((own.name(), own)));
        let model = top.read("model", |entry| entry.choice("model", models))?.unwrap_or(own);
        let mut profile =
            product.profile.unwrap_or_else(|| Profile::new(model, identity::of(&model)));
        (profile.model, profile.identity) =
            (model, identity::read(profile.identity, top.get("identity"))?);
        let input_mode =
            top.read("input-mode", |entry| entry.number(0..=3))?.and_then(InputMode::new);
        let output_mode =
            top.read("output-mode", |entry| entry.number(0..=1))?.and_then(OutputMode::new);
        (profile.input_mode, profile.output_mode) =
            (input_mode.unwrap_or(profile.input_mode), output_mode.unwrap_or(profile.output_mode));

        let missing = || {
            source.error(
                0,
                "`slots` is missing; start with a line such as slots = [\"ST-1218\", \"ST-2328\"]",
            )
        };
        let slots = top.get("slots").ok_or_else(missing)?;
        // A bus may shape the images, and so comes before the rack.
        let buses = read_buses(&top, &mut profile)?;
        let rack = Rack::read(slots, product, &profile)?;
        for (_, setup) in &buses {
            setup.check(&rack.modules).context(setup.origin().to_owned())?;
        }
        let start = top.read("start", |entry| start::read(entry, &rack))?.unwrap_or_default();
        Ok(Self {
            name: name.into(),
            profile,
            rack: Arc::new(rack),
            product: *product,
            start,
            buses,
        })
    }

    /// Every bus, as an empty table turns it on.
    pub(crate) fn default_buses(&self) -> Result<Setups> {
        let names = Vec::from_iter(BUSES.iter().map(|bus| bus.name));
        let source = Source::new("defaults", &format!("[{}]", names.join("]\n[")));
        read_buses(&Table::new(&source, &source.parse()?, &names)?, &mut { self.profile })
    }
}

impl fmt::Debug for StationFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("StationFile").field("name", &self.name).finish_non_exhaustive()
    }
}

fn read_buses(top: &Table<'_>, profile: &mut Profile) -> Result<Setups> {
    let tables = BUSES.iter().filter_map(|bus| Some((*bus, top.get(bus.name)?)));
    tables.map(|(bus, entry)| Ok((bus, (bus.read)(entry, profile)?))).collect()
}
