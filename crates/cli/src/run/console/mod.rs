//! `--console`: a command a line on standard input, and one line of JSON for each.

pub mod command;
mod input;

use std::io::{self, Write};

use anyhow::Result;
use fnbus_core::{Colour, Led};
use serde_json::{Map, Value, json};

use self::command::Command;
use super::remote::Remote;
use super::simulator::Simulator;

/// Answers each line, until the input or the station ends.
pub fn operate(remote: &Remote) -> Result<()> {
    let Some(greeting) = remote.call(|simulator| greeting(simulator)) else { return Ok(()) };
    writeln!(io::stdout(), "{greeting}")?;
    while let Some(line) = input::read_line(&mut io::stdin().lock()) {
        let command = line.and_then(|line| line.parse());
        let quit = matches!(command, Ok(Command::Quit));
        let Some(answer) = remote.call(|simulator| answer(simulator, command)) else { break };
        writeln!(io::stdout(), "{}", answer?)?;
        if quit {
            break;
        }
    }
    Ok(())
}

/// The first line, which says where the buses are.
fn greeting(simulator: &Simulator) -> Value {
    let endpoints = simulator
        .endpoints
        .iter()
        .map(|endpoint| (endpoint.name().into(), endpoint.address().into()));
    json!({ "endpoints": endpoints.collect::<Map<_, _>>() })
}

/// An error is the station's, and ends the program.
fn answer(simulator: &mut Simulator, command: Result<Command>) -> Result<Value> {
    let applied = command.and_then(|command| simulator.apply(&command).map(|()| command));
    simulator.settle()?;
    let answer = applied.and_then(|command| report(simulator, &command));
    Ok(answer.unwrap_or_else(|error| json!({ "ok": false, "error": format!("{error:#}") })))
}

fn report(simulator: &mut Simulator, command: &Command) -> Result<Value> {
    Ok(match *command {
        Command::Get(slot) => {
            let module = simulator.module(slot)?;
            json!({ "ok": true, "input": hex(module.inputs()), "output": hex(module.outputs()) })
        }
        Command::Status => {
            let station = &simulator.adapter.station;
            let leds = simulator
                .adapter
                .leds()
                .into_iter()
                .chain(simulator.endpoints.iter().flat_map(|endpoint| endpoint.leds(station)));
            json!({
                "ok": true,
                "fnbus": station.status() as u8,
                "faults": station.faults().bits(),
                "owner": simulator.owner(),
                "leds": leds.map(|(name, led)| (name.into(), describe(led).into())).collect::<Map<_, _>>(),
            })
        }
        _ => json!({ "ok": true }),
    })
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

fn describe(led: Led) -> String {
    let name = |colour: Colour| if colour == Colour::Green { "green" } else { "red" };
    match led {
        Led::On(colour) => name(colour).into(),
        Led::Flashing(colour) => format!("flashing-{}", name(colour)),
        Led::Blinking(colour) => format!("blinking-{}", name(colour)),
        Led::Flickering(colour) => format!("flickering-{}", name(colour)),
        Led::Flashes(colour, count) => format!("{count}-flash-{}", name(colour)),
        Led::Alternating => "green-red".into(),
        _ => "off".into(),
    }
}
