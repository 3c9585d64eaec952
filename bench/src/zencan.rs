//! zencan-node, with the dictionary of `zencan.toml`.

use fnbus_can::Frame;
use zencan_node::common::NodeId;
use zencan_node::common::messages::{CanId, CanMessage};
use zencan_node::{Callbacks, Node};

use self::generated::{NODE_MBOX, NODE_STATE, OBJECT6000, OBJECT6200, OD_TABLE};
use crate::canopen::{BYTES, NODE, Stack};
use crate::counted;
use crate::prelude::*;
use crate::rig::pattern;

mod generated {
    zencan_node::include_modules!(PEER);
}

/// The lock that std would give it costs more than the rest of its work, and no firmware has that.
struct NoLock;
critical_section::set_impl!(NoLock);

// SAFETY: this program has one thread.
unsafe impl critical_section::Impl for NoLock {
    unsafe fn acquire() -> critical_section::RawRestoreState {
        Default::default()
    }

    unsafe fn release(_: critical_section::RawRestoreState) {}
}

pub struct Zencan {
    node: Node<'static>,
    micros: u64,
    sent: Vec<CanMessage>,
}

impl Stack for Zencan {
    fn new() -> Self {
        let node = Node::new(
            NodeId::new(NODE).unwrap(),
            Callbacks::new(),
            &NODE_MBOX,
            &NODE_STATE,
            &OD_TABLE,
        );
        Self { node, micros: 0, sent: Vec::new() }
    }

    fn pass(&mut self, frames: &[Frame]) -> Vec<Frame> {
        let messages: Vec<_> = frames
            .iter()
            .map(|frame| CanMessage::new(CanId::Std(frame.id()), frame.data()))
            .collect();
        self.micros += 1000;
        counted(&mut || {
            messages.iter().for_each(|message| NODE_MBOX.store_message(*message).unwrap());
            self.node.process(self.micros);
            while let Some(message) = NODE_MBOX.next_transmit_message() {
                self.sent.push(message);
            }
        });
        self.sent
            .drain(..)
            .map(|message| Frame::new(message.id().raw() as u16, message.data()))
            .collect()
    }

    fn scan(&mut self, seed: u32) -> Vec<u8> {
        pattern(seed, BYTES)
            .into_iter()
            .enumerate()
            .for_each(|(index, byte)| OBJECT6000.set(index, byte).unwrap());
        (0..BYTES).map(|index| OBJECT6200.get(index).unwrap()).collect()
    }
}
