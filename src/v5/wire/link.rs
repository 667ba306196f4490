//! The one element of the Link control protocol.

use super::code::{LAST, code};
use super::element::{Problem, only_field, put};

/// The identifier of Link-control-function.
pub const FUNCTION: u8 = 0x30;

code! {
    /// What a LINK CONTROL message asks for.
    Function: 0..=127, "link function {}" {
        ID_REQUEST = 0 "identification request",
        ID_ACKNOWLEDGE = 1 "identification acknowledge",
        ID_RELEASE = 2 "identification release",
        ID_REJECT = 3 "identification reject",
        UNBLOCK = 4 "unblock",
        BLOCK = 5 "block",
        DEFERRED_BLOCK_REQUEST = 6 "deferred block request",
        BLOCK_REQUEST = 7 "non-deferred block request",
    }
}

impl Function {
    pub(super) fn decode(id: u8, contents: &[u8]) -> Result<Self, Problem> {
        if id == FUNCTION { only_field(contents) } else { Err(Problem::Unknown) }
    }

    pub(super) fn emit(self, out: &mut Vec<u8>) {
        put(out, FUNCTION, &[LAST | self.value()]);
    }
}
