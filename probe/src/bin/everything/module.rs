use fnbus_core::catalogue::{self, Content, Module, Parameter, Range, Register, Signal};
use fnbus_core::{CatalogNumber, Descriptor, FaultParameters, ProductCode};
use probe::{any, reach};

pub fn reach() {
    let (code, descriptor, module) = (any::<ProductCode>, any::<Descriptor>, any::<Module>);
    reach!(
        any::<CatalogNumber>().module_id(),
        code().inputs(),
        code().outputs(),
        code().priority()
    );
    reach!(code().has_memory(), code().has_diagnostic());
    reach!(Descriptor::new(any(), any(), any(), any()), Descriptor::from_codes(any(), any()));
    reach!(
        descriptor()
            .with_st_number(any())
            .with_parameters(any(), any())
            .with_memory(any(), any())
            .with_diagnostic()
    );
    reach!(descriptor().catalog_number(), descriptor().product_code(), descriptor().io_code());
    reach!(descriptor().st_number(), descriptor().parameter_bytes(), descriptor().memory_bytes());
    reach!(
        descriptor().parameter_mirror(),
        descriptor().fault_parameters(),
        descriptor().is_valid()
    );
    reach!(
        any::<FaultParameters>().apply(any(), any()),
        any::<FaultParameters>().action(any(), any(), any())
    );
    reach!(any::<FaultParameters>().set_action(any(), any(), any(), any()));
    reach!(descriptor().input_shape(), descriptor().output_shape());

    reach!(catalogue::find(any()), Module::new(any(), any(), any()));
    reach!(
        module()
            .with_inputs(any(), any())
            .with_outputs(any(), any())
            .with_parameters(any())
            .with_memory(any())
    );
    reach!(module().name(), module().description(), module().descriptor(), module().inputs());
    reach!(module().outputs(), module().parameters(), module().memory(), module().is_derived());
    reach!(Parameter::new(any(), any(), any(), any(), any()), Register::new(any(), any(), any()));
    reach!(any::<Content>().is_writable(), any::<Signal>().bits(), any::<Signal>().sensors());
    reach!(Range::new(any(), any(), any(), any()).with_alarm_below(any()));
    reach!(any::<Range>().counts(), any::<Range>().count(any()));
}
