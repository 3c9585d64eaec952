use fnbus_core::*;
use probe::{Hardware, any, keep, reach};

pub fn reach() {
    values();
    station();
    store(Hardware);
    store(Eeprom(Hardware));
    store(PagedEeprom::<_, 64>(Hardware));
}

fn values() {
    let (instant, model, cycle, led) = (any::<Instant>, any::<Model>, any::<Cycle<'_>>, any::<Led>);
    reach!(
        Instant::from_micros(any()),
        Instant::from_millis(any()),
        Instant::earliest(any()),
        any::<Instant>().deadline(any()),
        any::<Instant>().expire(any())
    );
    reach!(instant().micros(), instant().reached(any()), instant() + any(), instant() - any());
    reach!(Duration::from_micros(any()) + Duration::from_millis(any()));
    reach!(Decimal::from(any::<u16>()).as_bytes(), Decimal::from(any::<Revision>()));
    reach!(Led::green_if(any()), led().colour(any()), led().poll_at(any()));
    reach!(Master::new(Bus::new(any()), any()).bus(), Revision::new(any(), any()));
    reach!(Identity::new(any(), any(), any()).with_product_name(any()).with_vendor_name(any()));
    reach!(any::<Identity>().with_firmware(any(), any()).with_inspection_date(any()));
    reach!(
        model().name(),
        model().number(),
        model().product_code(),
        model().product_name(),
        model().firmware_code()
    );
    reach!(model().image_limit(), Profile::new(any(), any()).with_modes(any(), any()));
    reach!(
        Arrangement::factory(any()),
        any::<Arrangement>().orders(any()),
        any::<Arrangement>().canopen_order()
    );
    reach!(
        Cycle::new(any(), any()).with_added_module(any()),
        cycle().answered(),
        cycle().has_added_module()
    );
}

fn station() {
    let (station, settings) = (any::<&mut Station>, any::<&mut Settings>);
    reach!(Station::bare(any()).with_modes().with_parameters(), station().has(any()));
    reach!(Station::fixed(any(), any()).with_memory().with_settings::<64>(), FixedRack::new(any()));
    reach!(
        start_in(any(), || Station::new(any())),
        any::<&mut image::Layout>().append(any(), any())
    );
    reach!(Station::new(any()), Station::<[u8; 512]>::with_room(any()));
    reach!(
        station().poll(any(), &mut Hardware),
        station().poll_at(),
        station().reset(any(), any())
    );
    reach!(station().resets(), station().profile(), station().settings(), station().settings_mut());
    reach!(station().rack_faults(), station().is_configured());
    reach!(station().adopt_rack(any(), any(), any()), any::<Profile>().with_canopen_mode(any()));
    reach!(
        station().slots(),
        station().module(any()),
        station().fingerprint(),
        station().shapes(any())
    );
    reach!(station().is_reachable(any()), station().forget_parameters(any(), any()));
    reach!(station().inputs(), station().input_changes(), station().input_layout());
    reach!(
        station().outputs(),
        station().output_layout(),
        station().update_time(),
        station().loop_time()
    );

    reach!(
        station().arrangement(),
        station().stored_arrangement(),
        station().store_inactive(any(), any())
    );
    reach!(station().store_input_mode(any(), any()), station().store_output_mode(any(), any()));
    reach!(station().store_canopen_mode(any(), any()), station().parameters(any()));
    reach!(
        station().store_parameters(any(), any(), any()),
        station().set_parameters(any(), any(), any())
    );
    reach!(station().read_module(any(), any(), any(), any(), any()));
    reach!(station().write_memory(any(), any(), any(), any(), any()));

    reach!(station().owner(), station().permit(any()), station().write_fault_values(any()));
    reach!(
        station().claim_outputs(any(), any(), any()),
        station().renew_claim(any(), any(), any())
    );
    reach!(station().release_outputs(any()), station().idle_outputs(any()));
    reach!(station().write_outputs(any(), |image| keep(image)));
    reach!(station().consume_outputs(any(), any(), |image| keep(image)));

    reach!(
        station().status(),
        station().status_byte(),
        station().faults(),
        station().field_power()
    );
    reach!(station().live_slots(), station().alarm_slots(), station().report_fatal_fault());
    reach!(station().module_led(), station().io_led(), station().field_power_led());

    reach!(settings().record(any(), any()), settings().set_record(any(), any(), any()));
    reach!(
        settings().remove_record(any(), any()),
        settings().save_now(),
        settings().holds_reply(any())
    );
    reach!(settings().save_state(), settings().checksum(), settings().free_bytes());
    reach!(settings().build_record(any(), any(), |append| append(any())));
}

fn store<F: Flash + 'static>(flash: F) {
    let store = any::<&mut Store<F>>;
    reach!(Store::open_in(any::<F>(), any(), any()));
    reach!(Store::open(flash, any()), store().poll(any(), any()), store().poll_at(any()));
    reach!(store().found(), store().erases_next());
}
