use core::ffi::c_void;

/// A UART. Its callbacks come from fnbus_poll, fnbus_start_* and fnbus_init, and none may wait.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct fnbus_uart {
    pub context: *mut c_void,
    /// Moves up to `size` received bytes to `buffer`, and returns their number. In the place of a
    /// byte with a parity, framing or overrun error, it returns -1 once.
    pub read: Option<extern "C" fn(context: *mut c_void, buffer: *mut u8, size: usize) -> i32>,
    /// Copies as many bytes as there is room for, and returns their number.
    pub write: Option<extern "C" fn(context: *mut c_void, bytes: *const u8, size: usize) -> usize>,
    /// Says whether the last stop bit has left.
    pub has_finished: Option<extern "C" fn(context: *mut c_void) -> bool>,
    /// Optional. Sets the direction pin of an RS-485 transceiver.
    pub set_sending: Option<extern "C" fn(context: *mut c_void, is_sending: bool)>,
    /// Only for PROFIBUS's search for the bit rate.
    pub set_baud: Option<extern "C" fn(context: *mut c_void, baud: u32)>,
}

/// A classic CAN frame with an 11-bit identifier. A driver drops any other.
#[repr(C)]
pub struct fnbus_can_frame {
    pub id: u16,
    pub size: u8,
    pub is_remote: bool,
    pub data: [u8; 8],
}

/// A CAN controller's standing: its error counters are below 96, from 96 on, from 128 on, or past 255.
pub const FNBUS_CAN_STATE_ACTIVE: u8 = 0;
pub const FNBUS_CAN_STATE_WARNING: u8 = 1;
pub const FNBUS_CAN_STATE_PASSIVE: u8 = 2;
pub const FNBUS_CAN_STATE_BUS_OFF: u8 = 3;

/// A CAN controller. Its callbacks come as a UART's do, and none may wait. It is given one frame
/// at a time, so that none overtakes another: poll when one has left.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct fnbus_can {
    pub context: *mut c_void,
    /// Joins the bus afresh, also after bus-off, and drops the frames from before. With 0 kbit/s it
    /// leaves the bus. A controller that only listens acknowledges nothing.
    pub start: Option<extern "C" fn(context: *mut c_void, kbits: u16, only_listens: bool)>,
    /// Returns 1 with a frame, 0 if there is none, and -1 once in the place of frames that were lost.
    pub receive: Option<extern "C" fn(context: *mut c_void, frame: *mut fnbus_can_frame) -> i32>,
    /// Copies a frame to send, and says whether there was room.
    pub transmit:
        Option<extern "C" fn(context: *mut c_void, frame: *const fnbus_can_frame) -> bool>,
    /// Says whether every frame has been sent and acknowledged.
    pub has_sent_all: Option<extern "C" fn(context: *mut c_void) -> bool>,
    /// Returns one of FNBUS_CAN_STATE_*. Turn the controller's own recovery from bus-off off.
    pub error_state: Option<extern "C" fn(context: *mut c_void) -> u8>,
}

/// A bus's TCP connections. Its callbacks come as a UART's do and from fnbus_tcp_*. None may wait.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct fnbus_tcp {
    pub context: *mut c_void,
    /// Copies as many bytes for a client as there is room for, and returns their number. If some
    /// are left, poll when there is room.
    pub send: Option<
        extern "C" fn(context: *mut c_void, client: u16, bytes: *const u8, size: usize) -> usize,
    >,
    /// Ends a client's connection. Its number is then free.
    pub close: Option<extern "C" fn(context: *mut c_void, client: u16)>,
}

/// A UDP datagram over IPv4. Its bytes last only for the call.
#[repr(C)]
pub struct fnbus_datagram {
    pub bytes: *const u8,
    pub size: usize,
    pub remote_ip: [u8; 4],
    pub remote_port: u16,
    /// FNBUS_EIP_PORT or FNBUS_EIP_IO_PORT.
    pub local_port: u16,
    /// Of one that has come: it went to a broadcast address.
    pub is_broadcast: bool,
    /// Of one to send, for its IP header.
    pub ttl: u8,
    pub dscp: u8,
}

/// A region of NOR flash, with offsets from 0. Neither it nor its sizes may change from one firmware
/// to the next. Its callbacks come from fnbus_init and fnbus_poll, may block, and return whether
/// they have succeeded. One that is cut by a power failure must change no bytes but its own.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct fnbus_flash {
    pub context: *mut c_void,
    /// An even number of sectors, and a multiple of 512. Each half has to hold the settings.
    pub size: u32,
    /// A power of two.
    pub sector_size: u32,
    /// What the chip writes at a time. It has to divide FNBUS_FLASH_WRITE_BYTES, which is 32 unless set.
    pub write_size: u32,
    /// An erase does not stall the processor. Otherwise it waits until no master owns the outputs.
    pub may_erase_any_time: bool,
    pub read: Option<
        extern "C" fn(context: *mut c_void, offset: u32, buffer: *mut u8, size: usize) -> bool,
    >,
    /// Gets whole multiples of `write_size`, each byte once between erases, from memory of any alignment.
    pub write: Option<
        extern "C" fn(context: *mut c_void, offset: u32, bytes: *const u8, size: usize) -> bool,
    >,
    /// Sets the sector that starts at `offset` to 0xFF.
    pub erase: Option<extern "C" fn(context: *mut c_void, offset: u32) -> bool>,
}
