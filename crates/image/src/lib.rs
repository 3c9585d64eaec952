//! Process image arithmetic: slot shapes in, offsets and copy plans out.
//!
//! A backplane moves a *frame*: every module's data in slot order, each starting on a byte.
//! A master sees an *image*: the active modules' data in the [`Order`] that it chose.
//! A [`Layout`] is worked out once, and converts between the two in a few runs.
//!
//! ```
//! use fnbus_image::{Layout, Order, Priority, Shape, Size, Slot, SlotSet};
//!
//! let four_points = Shape::new(Size::Bits(4), Priority::DIGITAL);
//! let one_channel = Shape::new(Size::Words(1), Priority::ANALOG);
//! let rack = [four_points, one_channel, four_points];
//! let layout = Layout::new(&rack, SlotSet::EMPTY, Order::Compressed, 252)?;
//!
//! let mut image = [0; 3];
//! layout.pack(&[0x0A, 0x34, 0x12, 0x05], &mut image);
//! assert_eq!(image, [0x34, 0x12, 0x5A]);
//!
//! let place = layout.place(Slot::new(3).unwrap()).unwrap();
//! assert_eq!((place.byte(), place.bit(), place.bits()), (2, 4, 4));
//! # Ok::<(), fnbus_image::LayoutError>(())
//! ```
#![no_std]
#![forbid(unsafe_code)]

mod capacity;
mod copy;
mod layout;
mod mode;
mod shape;
mod slot;

#[doc(hidden)]
pub use capacity::{IMAGE_BYTES, SLOTS};
pub use copy::{copy_bits, copy_bytes, shift_left};
pub use layout::{Layout, LayoutError, Place};
pub use mode::{InputMode, Order, OutputMode, StatusHeader};
pub use shape::{Kind, Priority, Shape, Size};
pub use slot::{MAX_SLOTS, Slot, SlotSet};
