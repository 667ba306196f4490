//! V5 frames and messages, parsed and emitted.
//!
//! Spare and extension bits are ignored on receipt and sent as the standard has them. All else,
//! unknown elements and message types included, is emitted as it was read.
//!
//! ```
//! use v5gw::v5::Side;
//! use v5gw::v5::wire::{Frame, Message};
//!
//! let octets = b"\xfc\xe1\xfc\xe1\x02\x02\x48\x01\x05\x02\x00\x01\x80\x04\x01\x87";
//! let frame = Frame::parse(octets)?;
//! assert_eq!(frame.sender(), Some(Side::An));
//! let message = Message::parse(frame.layer3().unwrap())?;
//! assert_eq!(message.to_string(), "SIGNAL M(S)=0 digit 7");
//! # Ok::<(), v5gw::v5::wire::Error>(())
//! ```
//!
//! A message is built from its type, its address and its elements:
//!
//! ```
//! use v5gw::v5::wire::{Message, MessageType, Port, SteadyType, pstn};
//!
//! let port = Port::new(17).expect("below 32768");
//! let off_hook = pstn::Element::Steady(SteadyType::OFF_HOOK);
//! let establish = Message::new(MessageType::ESTABLISH, port).with(off_hook);
//! assert_eq!(establish.to_vec(), [0x48, 0x01, 0x11, 0x00, 0x03, 0x01, 0x84]);
//! ```

mod address;
pub mod bcc;
mod cause;
mod code;
pub mod control;
mod element;
mod error;
mod frame;
pub mod link;
mod message;
mod message_type;
pub mod protection;
pub mod pstn;

pub use address::{Address, IsdnPort, LinkId, Port, Protocol, Reference, Timeslot, UserPort};
pub(crate) use address::{pack13, unpack13};
pub use cause::{Cause, CauseType};
pub use code::SequenceNumber;
pub use element::{Contents, Element, Malformed};
pub use error::{Error, Fault};
pub use frame::{DataLinkFrame, Frame, FrameType, Supervision, Unnumbered};
pub use message::{Field, Message};
pub use message_type::MessageType;
pub use pstn::{PulseType, PulsedSignal, SteadyType};
