//! The commands of `fnbus run --console`, and what the virtual modules make of their values.
#![no_main]

use fnbus_backplane::{RackError, Stimulus, VirtualModule, VirtualRack};
use fnbus_core::Slot;
use fnbus_core::catalogue::*;
use fnbus_sim::parsers::{ChannelName, Command, Request};

/// One of each kind of input, and an output.
const RACK: [&Module; 9] =
    [&ST_121F, &ST_1214, &ST_3214, &ST_3544, &ST_3702, &ST_3802, &ST_5101, &ST_2414, &ST_4112];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| run(&String::from_utf8_lossy(bytes)));

fn run(text: &str) {
    let mut rack = VirtualRack::new(&RACK).expect("modules that fit");
    for line in text.lines() {
        let (command, shouted) =
            (line.parse::<Request>(), line.to_ascii_uppercase().parse::<Request>());
        assert_eq!(command.is_ok(), shouted.is_ok(), "case matters in {line:?}");
        match command {
            Ok(request) => _ = apply(&mut rack, &request.command),
            Err(error) => {
                let message = format!("{error:#}");
                assert!(!message.is_empty() && !message.contains(char::is_control), "{message:?}");
            }
        }
    }
    for line in ["input 1 5a00", "set 1.8 on"] {
        apply(&mut rack, &line.parse::<Request>().expect("a good command").command)
            .expect("a good value");
    }
    assert_eq!(rack.module(Slot::FIRST).map(VirtualModule::inputs), Ok(&[0x5A, 0x01][..]));
}

/// A value that is refused changes no input. One that is taken changes only its own channel.
fn apply(rack: &mut VirtualRack, command: &Command) -> Result<(), RackError> {
    let (Command::Input(slot, _) | Command::Set(ChannelName::At(slot, _), _)) = *command else {
        return Ok(());
    };
    let module = rack.module_mut(slot)?;
    let before = channels(module);
    let result = match command {
        Command::Input(_, data) => {
            module.set_inputs(data).map(|()| assert_eq!(module.inputs(), data))
        }
        Command::Set(ChannelName::At(_, channel), stimulus) => {
            module.set_channel(*channel, *stimulus).map(|()| {
                let (mut expected, after, channel) =
                    (before.clone(), channels(module), usize::from(*channel));
                expected[channel] = match stimulus {
                    Stimulus::Count(count) => *count as u16,
                    _ => after[channel],
                };
                assert_eq!(after, expected);
            })
        }
        _ => Ok(()),
    };
    assert!(result.is_ok() || channels(module) == before);
    result
}

fn channels(module: &VirtualModule) -> Vec<u16> {
    let (inputs, width) = (module.inputs(), module.kind().inputs().signal.bits());
    let bit = |at: usize| u16::from(inputs[at / 8] >> (at % 8) & 1);
    let channel = |number: usize| (0..width).map(|at| bit(number * width + at) << at).sum();
    (0..module.kind().inputs().count.into()).map(channel).collect()
}
