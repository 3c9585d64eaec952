//! The station file, as `docs/simulator.md` describes it.

mod can;
mod eip;
mod hints;
mod labels;
mod modbus;
mod names;
mod printable;
mod rack;
mod syntax;
mod table;
mod text;
mod vocabulary;

use std::net::{Ipv4Addr, SocketAddr};
use std::path::Path;

use anyhow::Result;
use fnbus_core::catalogue::Module;
use fnbus_core::{Identity, InputMode, Model, OutputMode, Profile};

pub use self::can::{CanOpenTable, CanPort, CanTable, DeviceNetTable};
pub use self::eip::EipTable;
pub use self::labels::Labels;
pub use self::modbus::{ModbusSerialTable, ModbusTcpTable};
pub use self::printable::printable;
pub use self::rack::module_named;
use self::table::{Entry, Table};
use self::text::Source;

/// The vendor ID of Crevis, which the named models report so that masters take them for the real ones.
const CREVIS: u16 = 741;

/// The longest name that every bus can carry.
const MAX_NAME: usize = 32;

pub struct StationFile {
    pub profile: Profile,
    pub modules: Vec<&'static Module>,
    /// One for each of `modules`.
    pub labels: Vec<Labels>,
    pub modbus_serial: Option<ModbusSerialTable>,
    pub modbus_tcp: Option<ModbusTcpTable>,
    pub canopen: Option<CanOpenTable>,
    pub devicenet: Option<DeviceNetTable>,
    pub eip: Option<EipTable>,
}

impl StationFile {
    /// Reads and checks a file; without one, the demo station.
    pub fn load(path: Option<&Path>) -> Result<Self> {
        let source = path.map_or_else(
            || Ok(Source::new("demo station", include_str!("demo.toml"))),
            Source::read,
        )?;
        let document = source.parse()?;
        let keys = [
            "model", "slots", "input-mode", "output-mode", "identity", "modbus-serial",
            "modbus-tcp", "canopen", "devicenet", "eip",
        ];
        let top = Table::new(&source, &document, &keys)?;

        let models = Model::ALL.iter().map(|model| (model.name(), *model));
        let model =
            top.read("model", |entry| entry.choice("model", models))?.unwrap_or(Model::GENERIC);
        let mut profile = Profile::new(model, identity(&model, top.get("identity"))?)
            .with_canopen_mode(top.read("canopen", CanOpenTable::is_compressed)?.unwrap_or(false));
        let input_mode =
            top.read("input-mode", |entry| entry.number(0..=3))?.and_then(InputMode::new);
        let output_mode =
            top.read("output-mode", |entry| entry.number(0..=1))?.and_then(OutputMode::new);
        (profile.input_mode, profile.output_mode) =
            (input_mode.unwrap_or_default(), output_mode.unwrap_or_default());

        let missing = || {
            source.error(
                0,
                "`slots` is missing; start with a line such as slots = [\"ST-1218\", \"ST-2328\"]",
            )
        };
        let (modules, labels) = rack::read(top.get("slots").ok_or_else(missing)?, &profile)?;
        Ok(Self {
            modules,
            labels,
            modbus_serial: top
                .read("modbus-serial", |entry| ModbusSerialTable::read(entry, &model))?,
            modbus_tcp: top.read("modbus-tcp", ModbusTcpTable::read)?,
            canopen: top.read("canopen", |entry| CanOpenTable::read(entry, &model))?,
            devicenet: top.read("devicenet", |entry| DeviceNetTable::read(entry, &model))?,
            eip: top.read("eip", |entry| EipTable::read(entry, &profile.identity))?,
            profile,
        })
    }
}

fn identity(model: &Model, overrides: Option<Entry<'_>>) -> Result<Identity> {
    let (vendor_id, vendor_name) =
        if *model == Model::GENERIC { (0, "fnbus") } else { (CREVIS, "Crevis") };
    let mut identity = Identity::new(vendor_id, model.product_code().unwrap_or(0), 1)
        .with_product_name(model.product_name())
        .with_vendor_name(vendor_name);
    let Some(entry) = overrides else { return Ok(identity) };
    let table = entry.table(&["vendor-id", "product-code", "serial", "name"])?;
    let word = |key: &str, default: u16| {
        Ok::<u16, anyhow::Error>(
            table.read(key, |entry| entry.number(0..=u16::MAX))?.unwrap_or(default),
        )
    };
    identity.vendor_id = word("vendor-id", identity.vendor_id)?;
    identity.product_code = word("product-code", identity.product_code)?;
    identity.serial_number = table.read("serial", |entry| entry.number(0..=u32::MAX))?.unwrap_or(1);
    if let Some(entry) = table.get("name") {
        let name = entry.text()?;
        if name.len() > MAX_NAME || !name.bytes().all(|byte| matches!(byte, b' '..=b'~')) {
            return Err(
                entry.error(format!("`name` takes up to {MAX_NAME} printable ASCII characters"))
            );
        }
        identity.product_name = name.leak();
    }
    Ok(identity)
}

/// An address and a port; a port alone, on loopback; or an address alone, if the bus has a usual port.
fn socket_address(text: &str, usual_port: Option<u16>) -> Option<SocketAddr> {
    let text = text.to_lowercase().replace("localhost", "127.0.0.1");
    let address =
        text.parse().ok().or_else(|| Some(SocketAddr::new(text.parse().ok()?, usual_port?)));
    address.or_else(|| Some((Ipv4Addr::LOCALHOST, text.parse().ok()?).into()))
}
