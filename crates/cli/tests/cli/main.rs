//! The built `fnbus` as a script would use it. Real masters are in `interop/`.

mod compressed;
mod console;
mod endpoints;
mod examples;
mod map;
mod map_on_the_wire;
mod masters;
mod modules;
mod program;
mod reconnecting;
mod state_file;
mod station_file;
