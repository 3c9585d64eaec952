//! `watch`: each change of an output, the owner or the status. A station never waits for their reader.

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use fnbus_core::{Instant, Master, Station};
use serde_json::{Map, Value, json};

use crate::adapter::Adapter;
use crate::channel::{ModuleView, Side};
use crate::endpoint::{self, Endpoint};
use crate::station_file::Rack;

/// How many events wait for their reader. Beyond that they are only counted.
const BACKLOG: usize = 10_000;

/// Those that have not been read.
#[derive(Default)]
pub struct Events {
    queue: Mutex<VecDeque<Value>>,
    changed: Condvar,
}

impl Events {
    fn lock(&self) -> MutexGuard<'_, VecDeque<Value>> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn push(&self, event: Value) {
        let mut queue = self.lock();
        let is_full = queue.len() == BACKLOG;
        match queue.get_mut(BACKLOG) {
            Some(lost) => lost["count"] = (lost["count"].as_u64().unwrap_or(0) + 1).into(),
            None if is_full => {
                queue.push_back(json!({"event": "lost", "time": event["time"], "count": 1}));
            }
            None => queue.push_back(event),
        }
        drop(queue);
        self.changed.notify_all();
    }

    pub fn take(&self) -> VecDeque<Value> {
        std::mem::take(&mut self.lock())
    }

    /// Returns once there are some to take.
    pub fn wait(&self) {
        drop(self.changed.wait_while(self.lock(), |queue| queue.is_empty()));
    }
}

/// What has been told of one station.
pub struct Watch {
    events: Arc<Events>,
    /// Its name, if there are several.
    station: Option<Arc<str>>,
    modules: Vec<ModuleView>,
    owner: Option<Master>,
    status: (u8, u8, bool),
}

fn status(station: &Station) -> (u8, u8, bool) {
    (station.status() as u8, station.faults().bits(), station.field_power())
}

impl Watch {
    pub fn start(events: Arc<Events>, station: Option<Arc<str>>, adapter: &mut Adapter) -> Self {
        let (owner, status) = (adapter.station.owner(), status(&adapter.station));
        Self { events, station, modules: ModuleView::all(&mut adapter.rack), owner, status }
    }

    /// Call it after all that can change the station, so that no short pulse is missed.
    pub fn look(
        &mut self,
        now: Instant,
        adapter: &mut Adapter,
        rack: &Rack,
        endpoints: &[Box<dyn Endpoint>],
    ) {
        let station = &adapter.station;
        if std::mem::replace(&mut self.status, status(station)) != self.status {
            let (fnbus, faults, field_power) = self.status;
            let fields = json!({"fnbus": fnbus, "faults": faults, "field-power": field_power});
            self.tell("status", now, fields);
        }
        if std::mem::replace(&mut self.owner, station.owner()) != self.owner {
            self.tell("owner", now, json!({"owner": endpoint::owner(endpoints, station)}));
        }
        for index in 0..self.modules.len() {
            let ModuleView { slot, outputs, .. } = &self.modules[index];
            if adapter.rack.module(*slot).is_ok_and(|module| module.outputs() != outputs)
                && let Some(new) = ModuleView::of(&mut adapter.rack, *slot)
            {
                self.tell_outputs(now, &self.modules[index], &new, rack);
                self.modules[index] = new;
            }
        }
    }

    fn tell_outputs(&self, now: Instant, old: &ModuleView, new: &ModuleView, rack: &Rack) {
        for number in 0..new.kind.outputs().count {
            let channel = new.channel(Side::Output, number);
            if channel.count != old.channel(Side::Output, number).count {
                let label =
                    Some(rack.label(new.slot, Side::Output, number)).filter(|it| !it.is_empty());
                let name = format!("{}.{number}", new.slot.number());
                let mut fields = Map::from_iter([
                    ("channel".into(), name.into()),
                    ("label".into(), label.into()),
                ]);
                fields.extend(channel.record());
                self.tell("output", now, fields.into());
            }
        }
    }

    fn tell(&self, kind: &str, now: Instant, fields: Value) {
        let mut event = json!({"event": kind, "time": now.micros() as f64 / 1e6});
        if let (Value::Object(event), Value::Object(fields)) = (&mut event, fields) {
            event.extend(self.station.iter().map(|name| ("station".into(), (**name).into())));
            event.extend(fields);
        }
        self.events.push(event);
    }
}
