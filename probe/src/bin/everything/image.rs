use fnbus_core::image::*;
use probe::{any, reach};

pub fn reach() {
    let (slot, set, place, layout) = (any::<Slot>, any::<SlotSet>, any::<Place>, any::<&Layout>);
    reach!(
        copy_bytes(any(), any()),
        copy_bits(any(), any(), any(), any(), any()),
        shift_left(any(), any())
    );
    reach!(Slot::new(any()), Slot::from_index(any()), slot().number(), slot().index());
    reach!(SlotSet::from_bits(any()), SlotSet::first(any()), set().bits(), set().contains(any()));
    reach!(
        any::<&mut SlotSet>().set(any(), any()),
        set().len(),
        set().is_empty(),
        set().iter().last()
    );
    reach!(any::<Size>().bytes(), Priority::from_bits(any()), Shape::new(any(), any()).kind());
    reach!(
        InputMode::new(any()),
        any::<InputMode>().order(),
        any::<InputMode>().header_bytes(any())
    );
    reach!(OutputMode::new(any()), any::<OutputMode>().order());
    reach!(
        place().offset(),
        place().byte(),
        place().bit(),
        place().bits(),
        place().after_header(any())
    );
    reach!(place().read(any(), any()), place().write(any(), any()));
    reach!(
        Layout::empty(),
        Layout::new(any(), any(), any(), any()),
        layout().place(any()),
        layout().runs(),
        layout().frame_byte(any(), any()),
        layout().pack_part(any(), any(), any()),
        layout().unpack_part(any(), any(), any()),
        layout().view(any(), any())
    );
    reach!(layout().image_bytes(), layout().frame_bytes(), layout().clear_padding(any()));
    reach!(layout().pack(any(), any()), layout().unpack(any(), any()));
}
