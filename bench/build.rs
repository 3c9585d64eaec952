fn main() {
    zencan_build::build_node_from_device_config("PEER", "zencan.toml")
        .expect("zencan.toml is valid");
    if std::env::var("CARGO_CFG_TARGET_OS").is_ok_and(|os| os == "none") {
        println!("cargo::rustc-link-search={}", env!("CARGO_MANIFEST_DIR"));
        println!("cargo::rustc-link-arg-bins=-Tlink.x");
    }
}
