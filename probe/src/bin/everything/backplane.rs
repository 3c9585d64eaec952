use fnbus_backplane::{VirtualModule, VirtualRack};
use fnbus_core::Station;
use probe::{any, reach};

pub fn reach() {
    let (rack, module) = (any::<&mut VirtualRack<4>>, any::<&mut VirtualModule>);
    reach!(
        VirtualRack::<4>::new(any()),
        VirtualRack::<4>::empty(),
        any::<&mut Station>().poll(any(), rack())
    );
    reach!(rack().push(any()), rack().swap(any(), any()), rack().set_field_power(any()));
    reach!(rack().module(any()), rack().module_mut(any()));
    reach!(module().kind(), module().inputs(), module().outputs(), module().is_plugged());
    reach!(
        module().set_inputs(any()),
        module().set_channel(any(), any()),
        module().unplug(),
        module().plug()
    );
}
