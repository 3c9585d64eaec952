//! `--console`: a command a line on standard input, and one line of JSON for each.

mod command;
mod input;

use std::io::{self, Write};
use std::ops::ControlFlow;

use anyhow::{Context, Result};
use fnbus_backplane::VirtualModule;
use fnbus_core::{Colour, Led, Slot};
use serde_json::{Map, Value, json};

use self::command::Command;
pub use self::input::{Input, Line};
use crate::run::simulator::Simulator;

/// The first line, which says where the buses are.
pub fn greeting(simulator: &Simulator) -> Value {
    let endpoints = simulator
        .endpoints
        .iter()
        .map(|endpoint| (endpoint.name().into(), endpoint.address().into()));
    json!({ "endpoints": endpoints.collect::<Map<_, _>>() })
}

/// Carries out one line and prints its answer. Breaks when the console is to end.
pub fn answer(simulator: &mut Simulator, line: Line) -> Result<ControlFlow<()>> {
    let command = match line {
        Line::End => return Ok(ControlFlow::Break(())),
        Line::TooLong => Err(anyhow::anyhow!("the line is too long")),
        Line::Text(text) => text.parse::<Command>(),
    };
    let quit = matches!(command, Ok(Command::Quit));
    let applied = command.and_then(|command| apply(simulator, &command).map(|()| command));
    simulator.settle()?;
    let answer = applied.and_then(|command| report(simulator, &command));
    let answer =
        answer.unwrap_or_else(|error| json!({ "ok": false, "error": format!("{error:#}") }));
    writeln!(io::stdout(), "{answer}")?;
    Ok(if quit { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
}

fn apply(simulator: &mut Simulator, command: &Command) -> Result<()> {
    match *command {
        Command::Input(slot, ref data) => {
            let module = module(simulator, slot)?;
            module.set_inputs(data).context(module.kind().name())?;
        }
        Command::Set(slot, channel, stimulus) => {
            let module = module(simulator, slot)?;
            let name = module.kind().name();
            module
                .set_channel(channel, stimulus)
                .with_context(|| format!("{name} channel {channel}"))?;
        }
        Command::Unplug(slot) => module(simulator, slot)?.unplug(),
        Command::Plug(slot) => module(simulator, slot)?.plug(),
        Command::FieldPower(on) => simulator.adapter.rack.set_field_power(on),
        Command::PowerCycle => simulator.power_cycle()?,
        Command::Get(_) | Command::Status | Command::Quit => {}
    }
    Ok(())
}

fn report(simulator: &mut Simulator, command: &Command) -> Result<Value> {
    Ok(match *command {
        Command::Get(slot) => {
            let module = module(simulator, slot)?;
            json!({ "ok": true, "input": hex(module.inputs()), "output": hex(module.outputs()) })
        }
        Command::Status => {
            let station = &simulator.adapter.station;
            let own = [
                ("mod", station.module_led()),
                ("io", station.io_led()),
                ("field-power", station.field_power_led()),
            ];
            let leds = own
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

fn module(simulator: &mut Simulator, slot: Slot) -> Result<&mut VirtualModule> {
    simulator.adapter.rack.module_mut(slot).with_context(|| format!("slot {}", slot.number()))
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
