//! The built `fnbus` as a script would use it. Real masters are in `interop/`.

mod console;
mod endpoints;
mod program;
mod state_file;
mod station_file;
