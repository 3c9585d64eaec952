//! The data link layer of a passive station (IEC 61158-4-3). It knows nothing of DP.

mod frame;
mod receiver;
mod responder;

pub(crate) use self::frame::{Answer, BROADCAST, Function, Header, MAX_DATA, MAX_FRAME, NO_SAP};
pub(crate) use self::receiver::{Heard, Receiver};
pub(crate) use self::responder::Responder;
