//! The message model, shared by all versions and both encodings.

mod audit;
mod command;
mod context;
mod descriptor;
mod error;
mod events;
mod media;
mod names;
mod services;
mod signals;
mod timestamp;
mod transaction;
mod value;

pub use audit::*;
pub use command::*;
pub use context::*;
pub use descriptor::*;
pub use error::*;
pub use events::*;
pub use media::*;
pub use names::*;
pub use services::*;
pub use signals::*;
pub use timestamp::*;
pub use transaction::*;
pub use value::*;
