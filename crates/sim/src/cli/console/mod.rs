//! `--console`: a command a line on standard input, and one line of JSON for each.

mod input;

use std::io::{self, Write};
use std::sync::Arc;

use anyhow::Result;
use serde_json::{Value, json};

use crate::console::command::{Command, Request};
use crate::console::{execute, greeting};
use crate::events::Events;
use crate::main_loop::MainLoop;
use crate::remote::Remote;

/// Answers each line, until the input or the stations end.
pub fn operate(remote: &Remote<MainLoop>) -> Result<()> {
    let Some((greeting, events)) = remote.call(|main| (greeting(main), main.events.clone())) else {
        return Ok(());
    };
    print(&events, Some(greeting))?;
    let waiting = Arc::clone(&events);
    std::thread::spawn(move || {
        while print(&waiting, None).is_ok() {
            waiting.wait();
        }
    });
    while let Some(line) = input::read_line(&mut io::stdin().lock()) {
        let request = line.and_then(|line| line.parse::<Request>());
        let is_last = matches!(request, Ok(Request { command: Command::Quit, .. }));
        let job = |main: &mut MainLoop| {
            request.map_or_else(|error| Ok(Err(error)), |it| execute(main, &it))
        };
        let Some(answer) = remote.call(job).transpose()? else { break };
        let is_done = is_last && answer.is_ok();
        let refusal = |error| json!({ "ok": false, "error": format!("{error:#}") });
        print(&events, Some(answer.unwrap_or_else(refusal)))?;
        if is_done {
            break;
        }
    }
    Ok(print(&events, None)?)
}

/// The events so far, and then `answer`. They are taken under the lock, which keeps them in order.
fn print(events: &Events, answer: Option<Value>) -> io::Result<()> {
    let mut out = io::stdout().lock();
    let lines = events.take().into_iter().chain(answer).map(|line| format!("{line}\n"));
    out.write_all(String::from_iter(lines).as_bytes())
}
