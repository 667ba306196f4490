//! The Error descriptor and the codes of ITU-T H.248.8.

use std::fmt;

/// An error code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ErrorCode(pub u16);

macro_rules! codes {
    ($type:ident: $($code:literal $name:ident $text:literal)+) => {
        impl $type {
            $(
                #[doc = concat!(stringify!($code), ": ", $text, ".")]
                pub const $name: Self = Self($code);
            )+

            /// The usual text for this code.
            pub fn text(self) -> Option<&'static str> {
                match self.0 {
                    $($code => Some($text),)+
                    _ => None,
                }
            }
        }
    };
}

pub(super) use codes;

codes! { ErrorCode:
    400 MESSAGE_SYNTAX "Syntax error in message"
    401 PROTOCOL "Protocol error"
    402 UNAUTHORIZED "Unauthorized"
    403 TRANSACTION_SYNTAX "Syntax error in transaction request"
    406 VERSION_NOT_SUPPORTED "Version not supported"
    410 INCORRECT_IDENTIFIER "Incorrect identifier"
    411 UNKNOWN_CONTEXT "The transaction refers to an unknown ContextID"
    412 NO_CONTEXT_IDS "No ContextIDs available"
    413 TOO_MANY_TRANSACTIONS "Number of transactions in message exceeds maximum"
    421 UNKNOWN_ACTION "Unknown action or illegal combination of actions"
    422 ACTION_SYNTAX "Syntax error in action"
    430 UNKNOWN_TERMINATION "Unknown TerminationID"
    431 NO_WILDCARD_MATCH "No TerminationID matched a wildcard"
    432 NO_TERMINATION_IDS "Out of TerminationIDs or no TerminationID available"
    433 ALREADY_IN_CONTEXT "TerminationID is already in a context"
    434 CONTEXT_FULL "Maximum number of terminations in a context exceeded"
    435 NOT_IN_CONTEXT "TerminationID is not in the specified context"
    440 UNKNOWN_PACKAGE "Unsupported or unknown package"
    441 MISSING_LOCAL_OR_REMOTE "Missing Remote or Local descriptor"
    442 COMMAND_SYNTAX "Syntax error in command"
    443 UNKNOWN_COMMAND "Unsupported or unknown command"
    444 UNKNOWN_DESCRIPTOR "Unsupported or unknown descriptor"
    445 UNKNOWN_PROPERTY "Unsupported or unknown property"
    446 UNKNOWN_PARAMETER "Unsupported or unknown parameter"
    447 ILLEGAL_DESCRIPTOR "Descriptor not legal in this command"
    448 DUPLICATE_DESCRIPTOR "Descriptor appears twice in a command"
    449 UNKNOWN_VALUE "Unsupported or unknown parameter or property value"
    450 NO_SUCH_PROPERTY "No such property in this package"
    451 NO_SUCH_EVENT "No such event in this package"
    452 NO_SUCH_SIGNAL "No such signal in this package"
    453 NO_SUCH_STATISTIC "No such statistic in this package"
    454 NO_SUCH_VALUE "No such parameter value in this package"
    455 ILLEGAL_PROPERTY "Property illegal in this descriptor"
    456 DUPLICATE_PROPERTY "Property appears twice in this descriptor"
    457 MISSING_PARAMETER "Missing parameter in signal or event"
    458 UNEXPECTED_EVENT "Unexpected event or RequestID"
    459 SEGMENTS_NOT_RECEIVED "Segments not received"
    460 STATISTIC_ON_STREAM "Unable to set statistic on stream"
    471 IMPLIED_ADD_FAILED "Implied Add for multiplex failure"
    472 INFORMATION_MISSING "Required information missing"
    473 CONFLICTING_PROPERTIES "Conflicting property values"
    474 INVALID_SDP "Invalid SDP syntax"
    500 INTERNAL_FAILURE "Internal software failure in the MG"
    501 NOT_IMPLEMENTED "Not implemented"
    502 NOT_READY "Not ready"
    503 SERVICE_UNAVAILABLE "Service unavailable"
    504 UNAUTHORIZED_ENTITY "Command received from unauthorized entity"
    505 NOT_REGISTERED "Transaction request received before a ServiceChange reply has been received"
    506 TOO_MANY_PENDINGS "Number of TransactionPendings exceeded"
    510 INSUFFICIENT_RESOURCES "Insufficient resources"
    511 TEMPORARILY_BUSY "Temporarily busy"
    512 CANNOT_DETECT_EVENT "Media gateway unequipped to detect requested event"
    513 CANNOT_GENERATE_SIGNAL "Media gateway unequipped to generate requested signals"
    514 CANNOT_SEND_ANNOUNCEMENT "Media gateway cannot send the specified announcement"
    515 UNSUPPORTED_MEDIA_TYPE "Unsupported media type"
    517 INVALID_MODE "Unsupported or invalid mode"
    518 EVENT_BUFFER_FULL "Event buffer full"
    519 NO_ROOM_FOR_DIGIT_MAP "Out of space to store digit map"
    520 UNDEFINED_DIGIT_MAP "Digit map undefined in the MG"
    521 SERVICE_CHANGING "Termination is changing service"
    522 UNSUPPORTED_TOPOLOGY "Functionality requested in topology triple not supported"
    526 INSUFFICIENT_BANDWIDTH "Insufficient bandwidth"
    529 HARDWARE_FAILURE "Internal hardware failure in the MG"
    530 TEMPORARY_NETWORK_FAILURE "Temporary network failure"
    531 PERMANENT_NETWORK_FAILURE "Permanent network failure"
    532 AUDITED_ITEM_MISSING "Audited property, statistic, event or signal does not exist"
    533 REPLY_TOO_LARGE "Response exceeds maximum transport PDU size"
    534 READ_ONLY_PROPERTY "Illegal write of read-only property"
    540 UNEXPECTED_HOOK_STATE "Unexpected initial hook state"
    542 COMMAND_NOT_ALLOWED "Command is not allowed on this termination"
    543 TIMESTAMP_NOT_SUPPORTED "MGC requested event detection timestamp not supported"
}

impl fmt::Display for ErrorCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// An error in a message, transaction, action or command.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ErrorDescriptor {
    /// What went wrong.
    pub code: ErrorCode,
    /// An explanation for people. It is written as [`Value::quoted`](super::Value::quoted) is.
    pub text: Option<String>,
}

impl ErrorDescriptor {
    /// A code with a text of the caller's.
    pub fn new(code: ErrorCode, text: impl Into<String>) -> Self {
        Self { code, text: Some(text.into()) }
    }
}

/// The code with its usual text.
impl From<ErrorCode> for ErrorDescriptor {
    fn from(code: ErrorCode) -> Self {
        Self { code, text: code.text().map(Into::into) }
    }
}

impl fmt::Display for ErrorDescriptor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "error {}", self.code)?;
        match self.text.as_deref().or(self.code.text()) {
            Some(text) => write!(f, " ({})", super::Value::quoted(text).as_str()),
            None => Ok(()),
        }
    }
}

impl std::error::Error for ErrorDescriptor {}
