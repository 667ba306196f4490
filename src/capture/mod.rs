//! Capture files, in and out.
//!
//! A file goes through these stages, each of bounded memory:
//!
//! | Stage | Does |
//! |---|---|
//! | `container`, `text` | cuts the file into packets, lines or runs of line octets |
//! | `link`, `net` | takes off link and IP headers, and reassembles |
//! | `carrier` | finds V5 frames and H.248 messages in what is left |
//! | `merge` | puts the finds of all files in order of time |
//! | `track` | works out interface, sender and repetitions, which may take a look ahead |

mod buffer;
mod carrier;
mod container;
mod gzip;
mod inventory;
mod layer2;
mod link;
mod merge;
mod net;
mod reader;
mod recent;
mod record;
mod sink;
mod text;
mod track;
mod writer;

use std::hash::{BuildHasher, Hash};

pub use reader::{Error, Reader};
pub(crate) use recent::Recent;
#[cfg(feature = "internals")]
pub use record::Place;
pub use record::{Content, Flow, H248Error, H248Message, InterfaceId, Layer, Payload, Record, V5Frame};
pub(crate) use sink::LATEST;
pub use writer::Writer;

/// Stands for a value where only its identity matters.
fn digest(value: &(impl Hash + ?Sized)) -> u64 {
    rustc_hash::FxBuildHasher.hash_one(value)
}
