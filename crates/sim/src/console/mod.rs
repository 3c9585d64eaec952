//! The commands that the console, the panel and a test share, and their answers.

pub mod command;
mod words;

use anyhow::{Context, Result};
use fnbus_core::channel::Fault;
use fnbus_core::{Colour, Instant, Led};
use serde_json::{Map, Value, json};

use self::command::{Command, Request};
use crate::channel::ModuleView;
use crate::main_loop::MainLoop;
use crate::simulator::Simulator;
use crate::text::hex;
use crate::{log, values};

/// The first line, which says where the buses are.
pub fn greeting(main: &MainLoop) -> Value {
    let endpoints = |simulator: &Simulator| {
        let each = simulator.endpoints.iter().map(|it| (it.name().into(), it.address().into()));
        json!({ "endpoints": Map::from_iter(each) })
    };
    match &main.stations[..] {
        [only] => endpoints(only),
        all => {
            json!({ "stations": Map::from_iter(all.iter().map(|it| (it.name.to_string(), endpoints(it)))) })
        }
    }
}

/// The inner error is the request's. The outer one is a station's, and ends the program.
pub fn execute(main: &mut MainLoop, request: &Request) -> Result<Result<Value>> {
    let index = match (&request.command, &request.station) {
        (Command::Quit, None) => return Ok(Ok(json!({ "ok": true }))),
        (Command::Watch, None) => {
            main.stations.iter_mut().for_each(|simulator| simulator.watch(&main.events));
            return Ok(Ok(json!({ "ok": true })));
        }
        (_, name) => match main.find(name.as_deref()) {
            Ok(index) => index,
            Err(error) => return Ok(Err(error)),
        },
    };
    if let Command::Cut(_) | Command::Mend(_) = request.command {
        main.catch_up()?;
    }
    let (now, simulator) = (main.now(), &mut main.stations[index]);
    if let Command::Watch = request.command {
        simulator.watch(&main.events);
    }
    let applied = log::about(simulator.subject(), || apply(simulator, now, &request.command));
    main.settle(index)?;
    Ok(applied.and_then(|()| report(&mut main.stations[index], &request.command)))
}

fn apply(simulator: &mut Simulator, now: Instant, command: &Command) -> Result<()> {
    match command {
        Command::Input(slot, data) => {
            let module = simulator.module(*slot)?;
            module.set_inputs(data).context(module.kind().name())?;
        }
        Command::Set(name, stimulus) => simulator.set(name, *stimulus)?,
        Command::Unplug(slot) => simulator.module(*slot)?.unplug(),
        Command::Plug(slot) => simulator.module(*slot)?.plug(),
        Command::FieldPower(on) => simulator.adapter.rack.set_field_power(*on),
        Command::Cut(bus) => simulator.set_cut(now, bus, true)?,
        Command::Mend(bus) => simulator.set_cut(now, bus, false)?,
        Command::PowerCycle => simulator.power_cycle(now)?,
        Command::Value(name, Some(new)) => {
            let station = &mut simulator.adapter.station;
            let value = values::find(station, name)?;
            values::set(station, value, new)?;
        }
        Command::Value(_, None) => {}
        Command::Read(..) | Command::Get(_) | Command::Status | Command::Watch | Command::Quit => {}
    }
    Ok(())
}

fn report(simulator: &mut Simulator, command: &Command) -> Result<Value> {
    let mut answer = Map::from_iter([("ok".into(), true.into())]);
    match *command {
        Command::Read(ref name, side) => {
            let (slot, number, side) = simulator.rack.find(name, side)?;
            let module = ModuleView::of(&mut simulator.adapter.rack, slot);
            answer.extend(module.iter().flat_map(|module| module.channel(side, number).record()));
        }
        Command::Get(slot) => {
            let module = simulator.module(slot)?;
            answer.insert("input".into(), hex(module.inputs()).into());
            answer.insert("output".into(), hex(module.outputs()).into());
        }
        Command::Value(ref name, None) => {
            let station = &simulator.adapter.station;
            let value = values::find(station, name)?;
            answer.insert("value".into(), values::json(value, station.value(value)?));
        }
        Command::Status => {
            let station = &simulator.adapter.station;
            answer.insert("fnbus".into(), (station.status() as u8).into());
            answer.insert("faults".into(), station.faults().bits().into());
            answer.insert("owner".into(), simulator.owner().into());
            answer.insert("leds".into(), leds(simulator).into());
            if let faults @ [_, ..] = station.channel_faults() {
                let faults = faults.iter().map(|Fault { channel, cause, .. }| {
                    let name = format!("{}.{}", channel.slot.number(), channel.number);
                    json!({"channel": name, "direction": if channel.is_output { "output" } else { "input" }, "cause": cause.to_string()})
                });
                answer.insert("channel-faults".into(), faults.collect());
            }
            if !simulator.cut.is_empty() {
                answer.insert("cut".into(), simulator.cut.clone().into());
            }
        }
        _ => {}
    }
    Ok(answer.into())
}

/// A bus may show one of the station's in its own way. One that an earlier bus has gets this one's name.
fn leds(simulator: &Simulator) -> Map<String, Value> {
    let own = simulator.adapter.leds();
    let mut all = Map::from_iter(own.map(|(name, led)| (name.into(), describe(led).into())));
    for endpoint in &simulator.endpoints {
        for (name, led) in endpoint.leds(&simulator.adapter.station) {
            let is_taken = all.contains_key(name) && own.iter().all(|(other, _)| *other != name);
            let name = if is_taken { format!("{}-{name}", endpoint.name()) } else { name.into() };
            all.insert(name, describe(led).into());
        }
    }
    all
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
