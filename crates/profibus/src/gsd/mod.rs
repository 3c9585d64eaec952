//! The GSD, from which an engineering tool or a master learns the product.

mod field;

use core::fmt::{self, Display, Write};

use fnbus_core::capacity::{PARAMETER_BYTES, SLOTS};
use fnbus_core::catalogue::Module;
use fnbus_core::{Part, Revision, Station};

use self::field::{Field, defaults, fields};
use crate::bit_rate::BitRate;
use crate::diagnosis::{self, CAUSES, OUT_OF_RANGE};
use crate::fdl::MAX_DATA;
use crate::parts::{FreezeMode, NetworkSettings, Parts, SyncMode, has};
use crate::rack::{IDENTIFIER_BYTES, MAX_PARAMETERS, identifier};
use crate::slave::Slave;

const RATE_NAMES: [&str; 10] =
    ["9.6", "19.2", "45.45", "93.75", "187.5", "500", "1.5M", "3M", "6M", "12M"];

/// The longest string, and how many bytes a line of 80 characters has room for.
const TEXT_BYTES: usize = 32;
const CONSTANTS_PER_LINE: usize = 8;

/// Ends a line as the tools expect.
macro_rules! line {
    ($out:expr, $($text:tt)*) => { write!($out, "{}\r\n", format_args!($($text)*))? };
}

/// Writes one modular GSD for every rack of the station's own modules and these further `modules`,
/// such as those of [`catalogue::ALL`](fnbus_core::catalogue::ALL). The station need not have been polled.
///
/// By custom, the file's name is four letters for the vendor, the ident number in hex, and `.GSD`.
pub fn write<'a, P: Parts>(
    out: &mut dyn Write,
    slave: &Slave<P>,
    station: &Station,
    modules: impl Iterator<Item = &'a Module> + Clone,
) -> fmt::Result {
    device(out, slave, station)?;
    let own = station.own_modules();
    let number = |module: &Module| module.descriptor().catalog_number();
    let others = modules.filter(|it| own.iter().all(|own| number(own) != number(it)));
    let all = own.iter().map(|it| (*it, Some(*it))).chain(others.map(|it| (it, None)));
    let has_parameters = station.has(Part::Parameters);

    // Modules share what is alike. Each definition has the number of its first use.
    let uses = || {
        let fields = all
            .clone()
            .filter(|_| has_parameters)
            .flat_map(|(it, own)| fields(it.descriptor(), own));
        fields.map(|(_, field)| field).zip(1_u32..)
    };
    let first_use =
        |is_alike: &dyn Fn(&Field) -> bool| uses().find(|it| is_alike(&it.0)).map_or(0, |it| it.1);
    let list_of = |field: &Field| first_use(&|other| other.choices == field.choices);
    let number_of = |field: &Field| first_use(&|other| other == field);
    for (field, number) in
        uses().filter(|(it, number)| !it.choices.is_empty() && list_of(it) == *number)
    {
        line!(out, "\r\nPrmText={number}");
        for (value, name) in field.choices {
            line!(out, "Text({value})={}", Quoted(name));
        }
        line!(out, "EndPrmText");
    }
    for (field, number) in uses().filter(|(it, number)| number_of(it) == *number) {
        line!(out, "\r\nExtUserPrmData={number} {}\r\n{field}", Quoted(field.name));
        if !field.choices.is_empty() {
            line!(out, "Prm_Text_Ref={}", list_of(&field));
        }
        line!(out, "EndExtUserPrmData");
    }

    for ((module, own), reference) in all.clone().zip(1_u32..) {
        let (shape, text) = (module.descriptor(), module.description());
        let text = text.strip_prefix("FnIO ").unwrap_or(text);
        let (name, mut bytes) = (module.name(), [0; IDENTIFIER_BYTES]);
        let len = identifier(&shape, &mut bytes);
        let text = whole_words(text, TEXT_BYTES.saturating_sub(name.len() + 1));
        let space = if text.is_empty() { "" } else { " " };
        let bytes = Bytes(bytes.get(..len).unwrap_or(&[]));
        line!(
            out,
            "\r\nModule={} {bytes}\r\n{reference}",
            Quoted(format_args!("{name}{space}{text}"))
        );
        if has_parameters && shape.parameter_bytes() > 0 {
            line!(out, "Ext_Module_Prm_Data_Len={}", shape.parameter_bytes());
            // Some masters take the defaults from here, and others from each parameter.
            let defaults = defaults(shape, own);
            let defaults = defaults.get(..shape.parameter_bytes()).unwrap_or(&defaults);
            for (index, bytes) in defaults.chunks(CONSTANTS_PER_LINE).enumerate() {
                line!(
                    out,
                    "Ext_User_Prm_Data_Const({})={}",
                    index * CONSTANTS_PER_LINE,
                    Bytes(bytes)
                );
            }
            for (byte, field) in fields(shape, own) {
                line!(out, "Ext_User_Prm_Data_Ref({byte})={}", number_of(&field));
            }
        }
        line!(out, "EndModule");
    }
    Ok(())
}

fn device<P: Parts>(out: &mut dyn Write, slave: &Slave<P>, station: &Station) -> fmt::Result {
    let (profile, config) = (station.profile(), slave.config());
    let Revision { major, minor } = profile.identity.revision;
    let or = |name: &'static str, other| if name.is_empty() { other } else { name };
    line!(out, "#Profibus_DP\r\nGSD_Revision=3");
    line!(out, "Vendor_Name={}", Quoted(or(profile.identity.vendor_name, "unnamed")));
    line!(out, "Model_Name={}", Quoted(or(profile.identity.product_name, profile.model.name())));
    line!(out, "OrderNumber={}", Quoted(profile.order_code()));
    for key in ["Revision", "Hardware_Release", "Software_Release"] {
        line!(out, "{key}=\"{major}.{minor}\"");
    }
    line!(out, "Ident_Number=0x{:04X}", config.ident);
    line!(out, "Protocol_Ident=0\r\nStation_Type=0\r\nSlave_Family=3\r\n");
    for (rate, name) in BitRate::ALL.into_iter().zip(RATE_NAMES) {
        if config.rates.contains(rate) {
            line!(out, "{name}_supp=1\r\nMaxTsdr_{name}={}", rate.max_tsdr_bits());
        }
    }
    let has_parameters = station.has(Part::Parameters);
    let data = profile.model.image_limit();
    let data = if station.has(Part::Modes) { data + SLOTS } else { data }.min(MAX_DATA);
    for (key, value) in [
        ("Auto_Baud_supp", config.bit_rate.is_none().into()),
        ("Sync_Mode_supp", has::<P, SyncMode>().into()),
        ("Freeze_Mode_supp", has::<P, FreezeMode>().into()),
        ("Set_Slave_Add_supp", (has::<P, NetworkSettings>() && station.has(Part::Settings)).into()),
        ("Fail_Safe", 1),
        // In 100 µs: the time for what is put off until a request has been answered.
        ("Min_Slave_Intervall", 10),
        ("Modular_Station", 1),
        ("Modul_Offset", 1),
        ("Max_Module", SLOTS),
        ("Max_Input_Len", data),
        ("Max_Output_Len", data),
        ("Max_Data_Len", 2 * data),
        ("Max_Diag_Data_Len", diagnosis::MAX_BYTES),
        (
            "Max_User_Prm_Data_Len",
            usize::from(has_parameters) * MAX_PARAMETERS.min(SLOTS * PARAMETER_BYTES),
        ),
    ] {
        line!(out, "{key}={value}");
    }
    for (bit, cause) in CAUSES.iter().enumerate() {
        line!(out, "Unit_Diag_Bit({bit})={}", Quoted(cause));
    }
    line!(out, "Channel_Diag({OUT_OF_RANGE})=\"Open or out of range\"");
    Ok(())
}

struct Bytes<'a>(&'a [u8]);

impl Display for Bytes<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let comma = |index| if index == 0 { "" } else { "," };
        self.0
            .iter()
            .enumerate()
            .try_for_each(|(index, byte)| write!(f, "{}0x{byte:02X}", comma(index)))
    }
}

/// A string, cut to its longest, and with nothing in it that would end it or start a comment.
struct Quoted<T>(T);

impl<T: Display> Display for Quoted<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        struct Plain<'a, 'b>(&'a mut fmt::Formatter<'b>, usize);
        impl Write for Plain<'_, '_> {
            fn write_str(&mut self, text: &str) -> fmt::Result {
                text.chars().take(self.1).try_for_each(|it| {
                    self.1 = self.1.saturating_sub(1);
                    let is_plain = matches!(it, ' '..='~') && !matches!(it, '"' | '\\' | ';');
                    self.0.write_char(if is_plain { it } else { '_' })
                })
            }
        }
        f.write_char('"')?;
        write!(Plain(f, TEXT_BYTES), "{}", self.0)?;
        f.write_char('"')
    }
}

/// As many of the first words as fit in `room`.
fn whole_words(text: &str, room: usize) -> &str {
    let ends = text.char_indices().filter(|it| it.1 == ' ').map(|it| it.0).chain([text.len()]);
    ends.take_while(|end| *end <= room).last().and_then(|end| text.get(..end)).unwrap_or("")
}
