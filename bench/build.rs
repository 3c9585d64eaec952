fn main() {
    zencan_build::build_node_from_device_config("PEER", "zencan.toml")
        .expect("zencan.toml is valid");
}
