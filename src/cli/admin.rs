//! The orders to a running gateway, and how it is found.

use std::io::{self, Write};
use std::net::{Ipv4Addr, SocketAddr};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use serde_json::json;

use super::Failure;
use super::sim::Format;
use crate::config::value::Address;
use crate::config::{ADMIN_PORT, Admin};
use crate::daemon::{Blocking, Client, Listing, Target, Tracing};
use crate::gateway::manage::Condition;
use crate::text::printable;
use crate::yaml::{Position, Source};

const TOKEN_VARIABLE: &str = "V5GW_TOKEN";

/// What all commands to a running gateway take.
#[derive(clap::Args)]
pub struct Server {
    /// The gateway's configuration file, for its address and token
    #[arg(long, value_name = "FILE")]
    pub config: Option<PathBuf>,
    /// Its admin address; V5GW_TOKEN gives the token [default: 127.0.0.1:8248]
    #[arg(long, value_name = "ADDRESS", value_parser = address)]
    admin: Option<SocketAddr>,
    /// The form of the output
    #[arg(long, value_enum, default_value_t, ignore_case = true)]
    pub format: Format,
}

/// Also takes what a browser shows.
fn address(text: &str) -> Result<SocketAddr, String> {
    let text = text.trim_start_matches("http://").trim_end_matches('/').replace("localhost", "127.0.0.1");
    match text.parse() {
        Ok(port) => Ok((Ipv4Addr::LOCALHOST, port).into()),
        Err(_) => text
            .parse()
            .map(|Address::<ADMIN_PORT>(address)| address)
            .map_err(|_| "expected an IP address and port, such as 127.0.0.1:8248".into()),
    }
}

impl Server {
    pub fn client(&self) -> Result<Client, Failure> {
        let stated =
            self.config.as_deref().map(|path| Admin::of(&Source::read(path)?)).transpose()?.unwrap_or_default();
        let client = Client {
            address: self.admin.unwrap_or(*stated.listen),
            token: std::env::var(TOKEN_VARIABLE).ok().filter(|token| !token.is_empty()).or(stated.token),
        };
        // Of two gateways that state no address, the first to start has the usual one.
        if let Some(path) =
            self.config.as_deref().filter(|_| self.admin.is_none() && stated.listen.at == Position::default())
        {
            let status = client.get("/api/status", &())?;
            let running = status["config"].as_str().unwrap_or("the demo");
            if Path::new(running).canonicalize().ok() != path.canonicalize().ok() {
                return Err(Failure::new(format!(
                    "the gateway at {} runs {running}, not {}; give each its own `admin.listen`",
                    client.address,
                    path.display()
                )));
            }
        }
        Ok(client)
    }

    fn order(&self, path: &str, body: &impl serde::Serialize) -> Result<(), Failure> {
        let answer = self.client()?.post(path, body)?;
        Ok(match self.format {
            Format::Json => writeln!(io::stdout(), "{answer}"),
            Format::Text => writeln!(io::stdout(), "{}", printable(answer["message"].as_str().unwrap_or_default())),
        }?)
    }
}

#[derive(clap::Subcommand)]
pub enum Order {
    /// Take lines or a link out of service, each when it is idle
    Block {
        #[command(flatten)]
        what: Blocking,
        /// Block at once, and cut any calls
        #[arg(long)]
        now: bool,
        #[command(flatten)]
        server: Server,
    },
    /// Put blocked lines or a blocked link back in service
    Unblock {
        #[command(flatten)]
        what: Blocking,
        #[command(flatten)]
        server: Server,
    },
    /// Move a V5.2 interface's signalling to its standby C-channel; calls stay up
    SwitchOver {
        /// Needed if there are several
        interface: Option<String>,
        /// The logical C-channel [default: the first]
        #[arg(long, value_name = "ID")]
        channel: Option<u16>,
        #[command(flatten)]
        server: Server,
    },
    /// Restart a V5 interface, and cut its calls
    Restart {
        /// The interface's name
        interface: String,
        #[command(flatten)]
        server: Server,
    },
    /// Let the calls end and take no new ones, until `resume`
    Drain {
        /// Only this interface
        interface: Option<String>,
        /// Return only when the last call has ended
        #[arg(long)]
        wait: bool,
        #[command(flatten)]
        server: Server,
    },
    /// Take calls again after `drain`
    Resume {
        /// Only this interface
        interface: Option<String>,
        #[command(flatten)]
        server: Server,
    },
    /// Save the signalling of both sides as pcapng
    #[command(subcommand)]
    Trace(Trace),
    /// Read the configuration again, as on SIGHUP, and say what came of it
    Reload(Server),
}

#[derive(clap::Subcommand)]
pub enum Trace {
    /// Begin a trace in `trace.folder`, in place of any that runs
    Start {
        #[command(flatten)]
        what: Tracing,
        #[command(flatten)]
        server: Server,
    },
    /// End the trace
    Stop(Server),
}

pub fn run(order: Order) -> Result<ExitCode, Failure> {
    let target = |interface| Target { interface, channel: None };
    match order {
        Order::Block { what, now, server } => server.order("/api/block", &Blocking { now, ..what })?,
        Order::Unblock { what, server } => server.order("/api/unblock", &what)?,
        Order::SwitchOver { interface, channel, server } => {
            server.order("/api/switch-over", &Target { interface, channel })?
        }
        Order::Restart { interface, server } => server.order("/api/restart", &target(Some(interface)))?,
        Order::Drain { interface, wait, server } => {
            server.order("/api/drain", &target(interface.clone()))?;
            if wait {
                wait_until_idle(&server.client()?, interface)?;
            }
        }
        Order::Resume { interface, server } => server.order("/api/resume", &target(interface))?,
        Order::Trace(Trace::Start { what, server }) => server.order("/api/trace/start", &what)?,
        Order::Trace(Trace::Stop(server)) => server.order("/api/trace/stop", &json!({}))?,
        Order::Reload(server) => server.order("/api/reload", &json!({}))?,
    }
    Ok(ExitCode::SUCCESS)
}

fn wait_until_idle(client: &Client, interface: Option<String>) -> Result<(), Failure> {
    let busy = Listing { interface, state: Some(Condition::Busy), limit: Some(0), ..Listing::default() };
    while client.get("/api/lines", &busy)?["total"] != 0 {
        std::thread::sleep(Duration::from_millis(250));
    }
    Ok(())
}
