//! The files in `stations/`.

use std::path::Path;

use fnbus_core::Model;
use serde_json::Value;

use crate::program::{Program, map, own_address};

#[test]
fn each_model_has_an_example_that_starts_and_maps() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../stations");
    let examples = [
        ("NA-9112", "devicenet", "devicenet"),
        ("NA-9161", "canopen", "canopen"),
        ("NA-9171", "modbus-serial", "modbus"),
        ("NA-9173", "modbus-serial", "modbus"),
        ("NA-9188", "eip", "eip"),
        ("NA-9211", "devicenet", "devicenet"),
        ("NA-9212", "devicenet", "devicenet"),
    ];
    assert_eq!([folder.read_dir().unwrap().count(), Model::ALL.len() - 1], [examples.len(); 2]);
    for (model, endpoint, bus) in examples {
        let path = folder.join(format!("{}.toml", model.to_lowercase()));
        let station = std::fs::read_to_string(path).unwrap();

        let map: Value = serde_json::from_str(&map(&station, "json")).unwrap();
        let channels = map["channels"].as_array().unwrap();
        assert_eq!(map["model"], model);
        assert!(channels.iter().all(|channel| channel[bus].is_object()), "{model}");
        assert!(channels.iter().any(|channel| channel["label"].is_string()), "{model}");

        let mut program =
            Program::start(station.replace("127.0.0.2", &own_address().to_string()), &[]);
        assert!(program.endpoints[endpoint].is_string(), "{model}");
        assert_eq!(program.ok("status")["fnbus"], 0, "{model}");
        assert_eq!(program.finish(), Some(0));
    }
}
