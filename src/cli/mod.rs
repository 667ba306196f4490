//! The command line, one file a subcommand.

mod admin;
mod check;
mod check_config;
mod check_gateway;
mod decode;
mod demo;
mod generate;
mod init;
mod manual;
mod options;
mod replay;
mod replay_live;
mod run;
mod sim;
mod status;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// Joins V5.1 and V5.2 equipment to H.248 equipment, by the mapping of ITU-T H.248.34
#[derive(Parser)]
#[command(name = "v5gw", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Find what is wrong with a configuration, a mapping or a trace, and whose fault it is
    Check(check::Args),
    /// Show the V5 and H.248 messages in captures, or an H.248 message in a file
    Decode(decode::Args),
    /// Run the live gateway
    Run(run::Args),
    /// Show each message of a capture followed by its translation
    Replay(replay::Args),
    /// Play the equipment that a configuration expects at the far ends
    Sim(sim::Args),
    /// Make a few calls through a gateway on loopback, with no set-up
    Demo(demo::Args),
    /// Write a commented configuration to start from
    Init(init::Args),
    /// Print the JSON Schema of a kind of file, for completion in editors
    Schema(generate::SchemaArgs),
    /// Print the completions for a shell
    Completions(generate::CompletionsArgs),
    /// Print the manual page, for `man -l -`
    Manual,
    /// Show the state of a running gateway, of its lines, or of one line
    Status(status::Args),
    #[command(flatten)]
    Order(admin::Order),
}

/// Why a subcommand could not do its work.
enum Failure {
    /// Whoever reads the output has seen enough.
    ClosedPipe,
    Message(String),
}

impl Failure {
    fn new(text: impl Into<String>) -> Self {
        Self::Message(text.into())
    }
}

impl<E: std::error::Error + 'static> From<E> for Failure {
    fn from(error: E) -> Self {
        match (&error as &dyn std::error::Error).downcast_ref::<io::Error>() {
            Some(error) if error.kind() == io::ErrorKind::BrokenPipe => Self::ClosedPipe,
            _ => Self::new(error.to_string()),
        }
    }
}

/// Runs the `v5gw` binary. Not part of the library API.
pub fn main() -> ExitCode {
    let outcome = match Cli::parse().command {
        Command::Check(args) => check::run(args),
        Command::Decode(args) => decode::run(args),
        Command::Sim(args) => sim::run(args),
        Command::Demo(args) => demo::run(args),
        Command::Status(args) => status::run(args),
        Command::Order(order) => admin::run(order),
        Command::Run(args) => run::run(args),
        Command::Replay(args) => replay::run(args),
        Command::Init(args) => init::run(args),
        Command::Schema(args) => generate::schema(args),
        Command::Completions(args) => generate::completions(args),
        Command::Manual => manual::run(),
    };
    match outcome {
        Ok(code) => code,
        Err(Failure::ClosedPipe) => ExitCode::SUCCESS,
        Err(Failure::Message(text)) => {
            let lines: Vec<_> = text.lines().map(crate::text::printable).collect();
            let _ = writeln!(io::stderr(), "v5gw: {}", lines.join("\n"));
            ExitCode::from(2)
        }
    }
}
