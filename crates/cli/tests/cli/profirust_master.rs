//! profirust as a PROFIBUS master on a terminal, set up from a GSD.

use std::fs::File;
use std::io::{Read, Write};
use std::path::Path;

use gsd_parser::PrmBuilder;
use profirust::dp::{DpMaster, Peripheral, PeripheralOptions};
use profirust::fdl::{
    DataTelegramHeader, FdlActiveStation, FdlApplication, FrameCountBit, FunctionCode,
    ParametersBuilder, RequestType, Telegram, TelegramTx, TelegramTxResponse,
};
use profirust::phy::ProfibusPhy;
use profirust::time::{Duration, Instant};
use rustix::fs::{Mode, OFlags};

/// Its own serial driver makes a call that a pseudo-terminal refuses.
struct Terminal(File, Vec<u8>);

impl ProfibusPhy for Terminal {
    fn poll_transmission(&mut self, _: Instant) -> bool {
        false
    }

    fn transmit_data<F: FnOnce(&mut [u8]) -> (usize, R), R>(&mut self, _: Instant, fill: F) -> R {
        let mut frame = [0; 256];
        let (len, result) = fill(&mut frame);
        self.0.write_all(&frame[..len]).unwrap();
        result
    }

    fn receive_data<F: FnOnce(&[u8]) -> (usize, R), R>(&mut self, _: Instant, take: F) -> R {
        _ = self.0.read_to_end(&mut self.1);
        let (len, result) = take(&self.1);
        self.1.drain(..len);
        result
    }
}

/// Its DP layer has neither sync nor freeze, so they go through its data link layer.
struct GlobalControl(Option<u8>);

impl FdlApplication for GlobalControl {
    fn transmit_telegram(
        &mut self,
        _: Instant,
        _: &FdlActiveStation,
        tx: TelegramTx,
        _: bool,
    ) -> Option<TelegramTxResponse> {
        let fc = FunctionCode::Request { fcb: FrameCountBit::Inactive, req: RequestType::SdnLow };
        let header = DataTelegramHeader { da: 127, sa: 0, dsap: Some(58), ssap: Some(62), fc };
        let command = self.0.take()?;
        Some(tx.send_data_telegram(header, 2, |data| data.copy_from_slice(&[command, 0])))
    }

    fn receive_reply(&mut self, _: Instant, _: &FdlActiveStation, _: u8, _: Telegram) {}

    fn handle_timeout(&mut self, _: Instant, _: &FdlActiveStation, _: u8) {}
}

/// A module's name, and the parameters that are not to have their defaults.
pub type Slot<'a> = (&'a str, &'a [(&'a str, i64)]);

pub fn peripheral(
    gsd: &str,
    address: u8,
    slots: &[Slot],
    [inputs, outputs]: [usize; 2],
) -> Peripheral<'static> {
    let gsd = gsd_parser::parser::parse("fnbus.gsd".as_ref(), gsd).unwrap();
    let (mut config, mut parameters) =
        (Vec::new(), PrmBuilder::new(&gsd.user_prm_data).into_bytes());
    for (name, settings) in slots {
        let module = gsd.available_modules.iter().find(|it| it.name.starts_with(name)).unwrap();
        let mut own = PrmBuilder::new(&module.module_prm_data);
        settings.iter().for_each(|(name, value)| _ = own.set_prm(name, *value));
        config.extend(&module.config);
        parameters.extend(own.as_bytes());
    }
    let options = PeripheralOptions {
        ident_number: gsd.ident_number,
        sync_mode: gsd.sync_mode_supported,
        freeze_mode: gsd.freeze_mode_supported,
        groups: 1,
        max_tsdr: gsd.max_tsdr.b19200,
        fail_safe: gsd.fail_safe,
        user_parameters: Some(parameters.leak()),
        config: Some(config.leak()),
    };
    Peripheral::new(address, options, vec![0; inputs], vec![0; outputs])
        .with_diag_buffer(vec![0; gsd.max_diag_data_length.into()])
}

pub struct Profirust {
    dp: DpMaster<'static>,
    fdl: FdlActiveStation,
    control: GlobalControl,
    terminal: Terminal,
}

impl Profirust {
    /// Master 0, with a watchdog of 2 s.
    pub fn open(path: &Path, peripherals: impl IntoIterator<Item = Peripheral<'static>>) -> Self {
        let mut dp = DpMaster::new(Vec::new());
        peripherals.into_iter().for_each(|peripheral| _ = dp.add(peripheral));
        let parameters = ParametersBuilder::new(0, profirust::Baudrate::B19200)
            .slot_bits(2000)
            .max_retry_limit(15)
            .highest_station_address(2)
            .watchdog_timeout(Duration::from_secs(2))
            .build_verified(&dp);
        let mut fdl = FdlActiveStation::new(parameters);
        fdl.set_online();
        dp.enter_operate();
        let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::NONBLOCK | OFlags::CLOEXEC;
        let terminal =
            Terminal(rustix::fs::open(path, flags, Mode::empty()).unwrap().into(), Vec::new());
        Self { dp, fdl, control: GlobalControl(None), terminal }
    }

    pub fn slave(&mut self, address: u8) -> &mut Peripheral<'static> {
        self.dp.iter_mut().map(|(_, it)| it).find(|it| it.address() == address).unwrap()
    }

    #[track_caller]
    pub fn until(&mut self, mut is_done: impl FnMut(&mut Self) -> bool) {
        let has_come = (0..100_000).any(|_| {
            std::thread::sleep(std::time::Duration::from_micros(300));
            self.fdl.poll_multi(
                Instant::now(),
                &mut self.terminal,
                &mut [&mut self.dp, &mut self.control],
            );
            is_done(self)
        });
        assert!(has_come, "profirust waits in vain");
    }

    /// Goes on until every slave has had the outputs as they are now.
    pub fn cycle(&mut self) {
        self.dp.take_last_events();
        (0..3).for_each(|_| self.until(|it| it.dp.take_last_events().cycle_completed));
    }

    pub fn command(&mut self, command: u8) {
        self.control.0 = Some(command);
        self.until(|it| it.control.0.is_none());
        self.cycle();
    }
}
