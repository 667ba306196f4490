//! What an operator can ask of a running node, whether by HTTP or by a signal.

mod orders;
mod reload;
mod report;
mod select;

use std::path::Path;
use std::sync::Arc;

use tokio::sync::{Mutex, mpsc, oneshot, watch};

pub use self::orders::{Blocking, Target, Tracing};
pub use self::report::{Listing, OneLine};
use super::recorder::Recorder;
use super::signalling::Signalling;
use crate::config::Config;
use crate::gateway::manage::Managed;

/// Work for the node's loop, which does it between two inputs.
pub(super) type Query = Box<dyn FnOnce(&mut Signalling<'_, '_>) + Send>;

#[derive(Debug, thiserror::Error)]
pub(super) enum Error {
    /// The request is faulty, or names what does not exist.
    #[error("{0}")]
    Invalid(String),
    /// The gateway cannot do that now.
    #[error("{0}")]
    Refused(String),
    #[error("stopping")]
    Stopping,
}

pub(super) type Result<T> = std::result::Result<T, Error>;

#[derive(Clone)]
pub(super) struct Control {
    queries: mpsc::Sender<Query>,
    config: watch::Receiver<Arc<Config>>,
    recorder: Option<Recorder>,
    /// The file to reload. It is locked for the whole of a reload.
    file: Arc<Mutex<Option<Arc<Path>>>>,
}

impl Control {
    pub fn new(
        queries: mpsc::Sender<Query>,
        config: watch::Receiver<Arc<Config>>,
        recorder: Option<Recorder>,
        file: Option<Arc<Path>>,
    ) -> Self {
        Self { queries, config, recorder, file: Arc::new(Mutex::new(file)) }
    }

    pub fn config(&self) -> Arc<Config> {
        self.config.borrow().clone()
    }

    pub async fn ask<T: Send + 'static>(
        &self,
        question: impl FnOnce(&mut Signalling<'_, '_>) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let (reply, answer) = oneshot::channel();
        // If the loop has ended, the query is dropped and the answer fails.
        let _ = self.queries.send(Box::new(|signalling| drop(reply.send(question(signalling))))).await;
        answer.await.map_err(|_| Error::Stopping)?
    }

    fn recorder(&self) -> Result<&Recorder> {
        self.recorder.as_ref().ok_or_else(held_up)
    }
}

fn held_up() -> Error {
    Error::Refused("the recorder does not answer; the disk of `trace.folder` may hang".into())
}

impl Signalling<'_, '_> {
    fn managed(&mut self) -> Result<&mut dyn Managed> {
        if self.stop_by.is_some() {
            return Err(Error::Stopping);
        }
        self.node.managed().ok_or_else(|| Error::Refused("this is not a gateway".into()))
    }
}

/// `1 line`, `2 lines`.
fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}
