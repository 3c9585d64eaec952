//! The Common Industrial Protocol for an fnbus station, without any transport.
//!
//! A [`Router`] hands a request to the [`Objects`] that have its class. [`Common`] are those of the
//! FnIO adapters on every CIP bus: Identity, Assembly, FnBus Manager and Expansion Slot. A front-end
//! adds its own, and so can firmware:
//!
//! ```
//! use fnbus_cip::{Attribute, Call, Class, Objects, Reader, Stop, Writer};
//!
//! struct HourMeter(u32);
//!
//! impl Objects for HourMeter {
//!     fn classes(&self) -> &'static [Class] {
//!         const { &[Class::new(0x64, 1).with_attributes(&[1], &[])] }
//!     }
//!
//!     fn get(
//!         &mut self,
//!         _: &mut Call<'_>,
//!         _: Attribute,
//!         _: &mut Reader<'_>,
//!         reply: &mut Writer<'_>,
//!     ) -> Result<(), Stop> {
//!         reply.u32(self.0);
//!         Ok(())
//!     }
//! }
//! ```
#![no_std]
#![forbid(unsafe_code)]

mod codec;
mod common;
pub mod eds;
pub mod map;
mod object;
mod path;
mod router;
mod status;

pub use codec::{Reader, Writer};
pub use common::{Common, IoState, RunIdle};
pub use object::{Attribute, Call, Class, Objects, Progress};
pub use path::{Key, Path, Segment, Segments};
pub use router::{Request, Router};
pub use status::{Status, Stop};
