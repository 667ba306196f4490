//! H.248.1, versions 1 to 3: the message model, and its [`text`] encoding.
//!
//! A [`Message`] holds [`Transaction`]s, which hold an [`Action`] for each context, which holds
//! [`Command`]s with their [`Descriptor`]s. This one reverses the polarity of a line:
//!
//! ```
//! use std::net::SocketAddr;
//! use v5gw::h248::{Action, Command, ContextId, Message, Request, Signal, Signals, text};
//!
//! let reverse = Signal::new("stimal/stedsig").with("sig", "reversePolarity");
//! let modify = Command::modify("aln/17").with(Signals::new([reverse]));
//! let request = Request::new(1, [Action::new(ContextId::NULL, [modify])]);
//! let message = Message::new(3, SocketAddr::from(([192, 0, 2, 1], 2944)), request);
//! assert_eq!(
//!     text::to_string(&message, text::Options::COMPACT),
//!     "!/3 [192.0.2.1]:2944\nT=1{C=-{MF=aln/17{SG{stimal/stedsig{sig=reversePolarity}}}}}"
//! );
//! ```

mod message;
mod side;
pub mod text;

pub use message::*;
pub use side::Side;

internal!(ber, digitmap, packages, sdp, tpkt, transaction);
