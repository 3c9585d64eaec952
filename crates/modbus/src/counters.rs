//! The counters of the line and of requests (3.2.7).

/// This many bad frames in a row set EC.
const BAD_LINE: u8 = 3;

/// What a front-end has seen since it was reset or told to clear these. They wrap at 65536.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Counters {
    /// Intact frames, whomever they were for.
    pub bus_messages: u16,
    /// Frames with a bad checksum, cut short or garbled.
    pub bus_errors: u16,
    /// Exception replies.
    pub exceptions: u16,
    /// Requests to this adapter, broadcasts included.
    pub requests: u16,
    /// Those of them that got no reply.
    pub unanswered: u16,
    errors_in_a_row: u8,
    line_was_bad: bool,
}

impl Counters {
    pub(crate) const ZERO: Self = Self {
        bus_messages: 0,
        bus_errors: 0,
        exceptions: 0,
        requests: 0,
        unanswered: 0,
        errors_in_a_row: 0,
        line_was_bad: false,
    };

    pub(crate) fn count_frame(&mut self) {
        self.bus_messages = self.bus_messages.wrapping_add(1);
        self.errors_in_a_row = 0;
    }

    pub(crate) fn count_error(&mut self) {
        self.bus_errors = self.bus_errors.wrapping_add(1);
        self.errors_in_a_row = self.errors_in_a_row.saturating_add(1);
        self.line_was_bad |= self.is_line_bad();
    }

    pub(crate) fn count_request(&mut self) {
        self.requests = self.requests.wrapping_add(1);
    }

    /// Counts a reply with this function code, if it is an exception.
    pub(crate) fn count_reply(&mut self, function: u8) {
        self.exceptions = self.exceptions.wrapping_add(u16::from(function >> 7));
    }

    pub(crate) fn count_silence(&mut self) {
        self.unanswered = self.unanswered.wrapping_add(1);
    }

    pub(crate) fn has_line_been_bad(&self) -> bool {
        self.line_was_bad
    }

    pub(crate) fn is_line_bad(&self) -> bool {
        self.errors_in_a_row >= BAD_LINE
    }
}
