//! What C's TCP/IP stack hands over.

use core::mem::MaybeUninit;

use fnbus_core::Instant;

use super::memory::{enter, fnbus_adapter};
use super::pointers::slice;
use crate::adapter::Adapter;
use crate::drivers::{TcpCall, given};
use crate::types::*;

/// Gives a number to a new client of FNBUS_MODBUS_TCP or FNBUS_EIP, whose address is the 4 bytes at
/// `remote_ip`. It is below FNBUS_MODBUS_CLIENTS or FNBUS_EIP_SESSIONS. An idle client may be closed
/// to make room. With FNBUS_NO_ROOM, close the new one.
///
/// Call it from the adapter's task, for each connection that your stack has accepted.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fnbus_tcp_accept(
    adapter: *mut fnbus_adapter,
    bus: u8,
    now_us: u64,
    remote_ip: *const u8,
    client: Option<&mut MaybeUninit<u16>>,
) -> fnbus_status {
    let call = |adapter: &mut Adapter| {
        // SAFETY: the header asks for that.
        let peer: &[u8; 4] = given(unsafe { slice(remote_ip, 4) }?.first_chunk())?;
        let call = TcpCall::Accept(Instant::from_micros(now_us), (*peer).into());
        given(client)?.write(adapter.tcp(bus, call)? as u16);
        Ok(())
    };
    // SAFETY: the header asks for that.
    unsafe { enter(adapter, call) }
}

/// Serves a client's bytes, and gives how many it has `taken`. Keep the rest, and offer them again
/// after the next poll: a client has one request at a time.
///
/// Call it from the adapter's task, when bytes have come.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fnbus_tcp_receive(
    adapter: *mut fnbus_adapter,
    bus: u8,
    now_us: u64,
    client: u16,
    bytes: *const u8,
    size: usize,
    taken: Option<&mut MaybeUninit<usize>>,
) -> fnbus_status {
    let call = |adapter: &mut Adapter| {
        // SAFETY: the header asks for that.
        let call =
            TcpCall::Receive(Instant::from_micros(now_us), client, unsafe { slice(bytes, size) }?);
        given(taken)?.write(adapter.tcp(bus, call)?);
        Ok(())
    };
    // SAFETY: the header asks for that.
    unsafe { enter(adapter, call) }
}

/// Frees a client's number. If it owned the outputs on Modbus, they take their fault actions.
///
/// Call it from the adapter's task, when a connection has ended other than by the `close` callback.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fnbus_tcp_closed(
    adapter: *mut fnbus_adapter,
    bus: u8,
    client: u16,
) -> fnbus_status {
    let call = |adapter: &mut Adapter| adapter.tcp(bus, TcpCall::Closed(client)).map(drop);
    // SAFETY: the header asks for that.
    unsafe { enter(adapter, call) }
}

/// Takes a datagram for an EtherNet/IP that has `send_datagram`.
///
/// Call it from the adapter's task, for each that comes to one of its two ports.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fnbus_eip_receive_datagram(
    adapter: *mut fnbus_adapter,
    now_us: u64,
    datagram: Option<&fnbus_datagram>,
) -> fnbus_status {
    let call = |adapter: &mut Adapter| {
        let datagram = given(datagram)?;
        // SAFETY: the header asks for that.
        let bytes = unsafe { slice(datagram.bytes, datagram.size) }?;
        let (eip, station) = adapter.eip()?;
        eip.receive_datagram(Instant::from_micros(now_us), station, datagram, bytes)
    };
    // SAFETY: the header asks for that.
    unsafe { enter(adapter, call) }
}

/// Shows an Ethernet frame to an EtherNet/IP that has `send_frame`. Unless it `is_taken`, give it to
/// your stack afterwards.
///
/// Call it from the adapter's task, for each frame that comes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fnbus_eip_receive_frame(
    adapter: *mut fnbus_adapter,
    now_us: u64,
    frame: *const u8,
    size: usize,
    is_taken: Option<&mut MaybeUninit<bool>>,
) -> fnbus_status {
    let call = |adapter: &mut Adapter| {
        // SAFETY: the header asks for that.
        let (frame, is_taken) = (unsafe { slice(frame, size) }?, given(is_taken)?);
        let (eip, station) = adapter.eip()?;
        is_taken.write(eip.receive_frame(Instant::from_micros(now_us), station, frame)?);
        Ok(())
    };
    // SAFETY: the header asks for that.
    unsafe { enter(adapter, call) }
}

/// Tells EtherNet/IP what the PHY says. With 0 Mbit/s the link is down, as it is at the start.
///
/// Call it from the adapter's task, after fnbus_start_eip and at each change.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fnbus_eip_set_link(
    adapter: *mut fnbus_adapter,
    now_us: u64,
    mbits: u16,
    is_full_duplex: bool,
) -> fnbus_status {
    let call = |adapter: &mut Adapter| {
        adapter.eip()?.0.set_link(Instant::from_micros(now_us), mbits, is_full_duplex);
        Ok(())
    };
    // SAFETY: the header asks for that.
    unsafe { enter(adapter, call) }
}

/// Gives the address for your stack to use, or zeros while EtherNet/IP has none.
///
/// Call it from the adapter's task after each poll, unless the address is your stack's own.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fnbus_eip_get_ip(
    adapter: *mut fnbus_adapter,
    ip: Option<&mut MaybeUninit<fnbus_ip>>,
) -> fnbus_status {
    let call = |adapter: &mut Adapter| {
        given(ip)?.write(adapter.eip()?.0.ip());
        Ok(())
    };
    // SAFETY: the header asks for that.
    unsafe { enter(adapter, call) }
}
