//! Runs nodes in real time: sockets, E1 drivers, the clock, signals and the admin server.
//!
//! Each node has a line thread for all that keeps the pace of the E1, which never waits. The nodes
//! themselves share the caller's thread, with H.248 and the admin server.

mod admin;
mod batch;
mod control;
mod delay;
pub mod driver;
mod h248;
mod line;
mod load;
pub mod log;
mod recorder;
mod signalling;
mod socket;
mod systemd;
mod tap;

use std::future::poll_fn;
use std::io;
use std::path::Path;
use std::sync::Arc;
use std::task::Poll;

use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::watch;

pub use self::admin::client::Client;
pub use self::control::{Blocking, Listing, OneLine, Target, Tracing};
pub use self::tap::{Content, Tap, Tapped};
use crate::config::Config;
use crate::gateway::node::Node;
use crate::yaml;

/// The open sockets of one node, with nothing sent yet.
pub struct Daemon<'a> {
    config: &'a Config,
    line: line::Parts,
    h248: h248::Sockets,
    admin: Option<admin::Listeners>,
    file: Option<Arc<Path>>,
    tap: Option<Tap<'a>>,
}

impl<'a> Daemon<'a> {
    /// A socket or device that cannot be opened is reported at its place in the configuration.
    pub fn open(config: &'a Config) -> Result<Self, yaml::Error> {
        socket::raise_file_limit();
        Ok(Self {
            config,
            h248: h248::Sockets::open(config)?,
            line: line::Parts::open(config)?,
            admin: admin::Listeners::open(config)?,
            file: None,
            tap: None,
        })
    }

    /// Makes it the process's service: SIGHUP reads `file` again, and systemd is notified.
    #[must_use]
    pub fn service(self, file: &Path) -> Self {
        let file = std::path::absolute(file).unwrap_or_else(|_| file.into());
        Self { file: Some(file.into()), ..self }
    }

    /// Shows `tap` every V5 frame and H.248 message, on the node's thread.
    #[must_use]
    pub fn tap(self, tap: Tap<'a>) -> Self {
        Self { tap: Some(tap), ..self }
    }
}

/// When [`run`] tells its nodes to stop, besides on SIGTERM and SIGINT.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Until {
    AnyFinished,
    AllFinished,
}

/// Runs the nodes on this thread. Each that is told to stop has `limits.stop_time` to finish.
pub fn run(nodes: Vec<(Daemon<'_>, &mut dyn Node)>, until: Until) -> io::Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let outcome = runtime.block_on(async {
        // A limit on the size of files must stop a trace, and not the process.
        let _ignored = signal(SignalKind::from_raw(nix::libc::SIGXFSZ))?;
        let mut signals = [signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?];
        let (stop, stopped) = watch::channel(());
        let start = |(daemon, node)| Box::pin(signalling::serve(daemon, node, stopped.clone()));
        let mut running: Vec<_> = nodes.into_iter().map(start).collect();
        let mut outcome = Ok(());
        poll_fn(|context| {
            if signals.iter_mut().any(|signal| signal.poll_recv(context).is_ready()) {
                stop.send_replace(());
            }
            running.retain_mut(|node| {
                let Poll::Ready(result) = node.as_mut().poll(context) else {
                    return true;
                };
                if until == Until::AnyFinished || result.is_err() {
                    stop.send_replace(());
                }
                if result.is_err() {
                    outcome = result;
                }
                false
            });
            if running.is_empty() { Poll::Ready(()) } else { Poll::Pending }
        })
        .await;
        outcome
    });
    // A reload may hang on its file.
    runtime.shutdown_timeout(std::time::Duration::from_millis(100));
    outcome
}
