//! The interface `vcan0`, and a node of our own on it.

use std::process::Command;
use std::time::Duration;

use socketcan::{CanErrorFrame, CanFrame, CanSocket, EmbeddedFrame, Frame, Socket};

#[track_caller]
pub fn ip_link(arguments: &str) {
    let status = Command::new("ip").arg("link").args(arguments.split(' ')).status().unwrap();
    assert!(status.success(), "ip link {arguments}");
}

/// Removes the interface at the end of a test, if that has not.
pub struct Bus(CanSocket);

impl Bus {
    /// Makes the interface, which is down.
    pub fn new() -> Self {
        ip_link("add dev vcan0 type vcan");
        let socket = CanSocket::open("vcan0").unwrap();
        socket.set_read_timeout(Duration::from_secs(10)).unwrap();
        Self(socket)
    }

    pub fn up(&self) {
        // The news that it was down would fail the next read or write.
        self.0.as_raw_socket().take_error().unwrap();
        ip_link("set vcan0 up");
    }

    pub fn down(&self) {
        ip_link("set vcan0 down");
    }

    pub fn send(&self, id: u32, data: &[u8]) {
        self.0.write_frame(&CanFrame::from_raw_id(id, data).unwrap()).unwrap();
    }

    /// Sends what a driver would, with a class and a controller status of `linux/can/error.h`.
    pub fn send_error(&self, class: u32, status: u8) {
        let frame = CanErrorFrame::new_error(class, &[0, status, 0, 0, 0, 0, 0, 0]).unwrap();
        self.0.write_frame(&frame).unwrap();
    }

    /// The next frame with this identifier must start with `data`.
    #[track_caller]
    pub fn expect(&self, id: u32, data: &[u8]) {
        let frame = (0..100).map_while(|_| self.0.read_frame().ok()).find(|f| f.raw_id() == id);
        let Some(frame) = frame else { panic!("no frame {id:03X}") };
        assert!(frame.data().starts_with(data), "{id:03X} has {:02X?}", frame.data());
    }
}

impl Drop for Bus {
    fn drop(&mut self) {
        _ = Command::new("ip").args(["link", "delete", "vcan0"]).output();
    }
}
