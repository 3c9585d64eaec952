//! The built `fnbus` as a script would use it. Real masters, but for profirust, are in `interop/`.

mod cables;
mod channels;
mod compressed;
mod console;
mod endpoints;
mod events;
mod examples;
mod links;
mod map;
mod map_on_the_wire;
mod masters;
mod modules;
mod plant;
mod profibus;
mod profirust_master;
mod program;
mod reconnecting;
mod state_file;
mod station_file;
mod tag_list;
