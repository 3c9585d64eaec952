//! A CAN controller.

use core::ffi::c_void;

use ::fnbus_can::{BitRate, Controller, ErrorState, Frame, Mode};
use embedded_can::ErrorKind;

use super::given;
use crate::types::{self, *};

pub struct Can {
    context: *mut c_void,
    start: extern "C" fn(*mut c_void, u16, bool),
    receive: extern "C" fn(*mut c_void, *mut fnbus_can_frame) -> i32,
    transmit: extern "C" fn(*mut c_void, *const fnbus_can_frame) -> bool,
    has_sent_all: extern "C" fn(*mut c_void) -> bool,
    error_state: extern "C" fn(*mut c_void) -> u8,
}

impl Can {
    pub fn new(can: &types::fnbus_can) -> Result<Self> {
        Ok(Self {
            context: can.context,
            start: given(can.start)?,
            receive: given(can.receive)?,
            transmit: given(can.transmit)?,
            has_sent_all: given(can.has_sent_all)?,
            error_state: given(can.error_state)?,
        })
    }
}

/// One of a bus's `rates`, or `None` for the search.
pub fn bit_rate(kbits: u16, rates: &[BitRate], can_search: bool) -> Result<Option<BitRate>> {
    match BitRate::from_kbits(kbits) {
        _ if kbits == 0 => require(can_search, FNBUS_NOT_SUPPORTED).map(|()| None),
        rate => require(rates.contains(&rate), FNBUS_BAD_ARGUMENT).map(|()| Some(rate)),
    }
}

impl embedded_can::nb::Can for Can {
    type Frame = Frame;
    type Error = ErrorKind;

    fn transmit(&mut self, frame: &Frame) -> nb::Result<Option<Frame>, ErrorKind> {
        let (id, size, is_remote, data) =
            (frame.id(), frame.dlc() as u8, frame.is_remote(), frame.padded());
        let is_taken =
            (self.transmit)(self.context, &fnbus_can_frame { id, size, is_remote, data });
        is_taken.then_some(None).ok_or(nb::Error::WouldBlock)
    }

    fn receive(&mut self) -> nb::Result<Frame, ErrorKind> {
        let mut frame = fnbus_can_frame { id: 0, size: 0, is_remote: false, data: [0; 8] };
        match ((self.receive)(self.context, &mut frame), frame) {
            (0, _) => Err(nb::Error::WouldBlock),
            (..0, _) => Err(ErrorKind::Overrun.into()),
            // Its low bits could be those of an RPDO.
            (_, fnbus_can_frame { id: 0x800.., .. }) => Err(ErrorKind::Other.into()),
            (_, fnbus_can_frame { id, size, is_remote: true, .. }) => Ok(Frame::remote(id, size)),
            (_, fnbus_can_frame { id, size, data, .. }) => {
                Ok(Frame::new(id, data.get(..size.into()).unwrap_or(&data)))
            }
        }
    }
}

impl Controller for Can {
    fn start(&mut self, rate: BitRate, mode: Mode) {
        (self.start)(self.context, rate.kbits(), mode == Mode::ListenOnly);
    }

    fn stop(&mut self) {
        (self.start)(self.context, 0, false);
    }

    fn error_state(&mut self) -> ErrorState {
        match (self.error_state)(self.context) {
            FNBUS_CAN_STATE_ACTIVE => ErrorState::Active,
            FNBUS_CAN_STATE_WARNING => ErrorState::Warning,
            FNBUS_CAN_STATE_PASSIVE => ErrorState::Passive,
            FNBUS_CAN_STATE_BUS_OFF.. => ErrorState::BusOff,
        }
    }

    fn has_sent_all(&mut self) -> bool {
        (self.has_sent_all)(self.context)
    }
}
