//! `v5gw check`.

use std::fmt::Display;
use std::io;
use std::path::PathBuf;
use std::process::ExitCode;

use serde::Serialize;

use super::Failure;
use crate::check::{self, Format, Report, Rule};
use crate::mapping::Mapping;

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    subject: Subject,
    #[command(flatten)]
    output: Output,
}

#[derive(clap::Subcommand)]
enum Subject {
    /// Hold a mapping against the tables of H.248.34
    Mapping(MappingArgs),
    /// Validate a configuration and the files that it names, without opening a socket
    Config(super::check_config::Args),
    /// Act as the controller of a live H.248 gateway, and find which signals and events it supports
    Gateway(super::check_gateway::Args),
}

/// How every check reports.
#[derive(clap::Args)]
pub struct Output {
    /// The form of the output
    #[arg(long, value_enum, default_value_t, ignore_case = true, global = true)]
    pub format: Format,
    /// Do all the work, and print only the totals
    #[arg(long, global = true)]
    pub summary: bool,
}

impl Output {
    pub fn report(&self, subject: &str, rules: &[Rule]) -> Report {
        Report::new(io::stdout(), self.format, self.summary, subject, rules)
    }
}

/// Ends a report. Exit 1 says that it holds an error.
pub fn verdict(report: Report, totals: &(impl Serialize + Display)) -> Result<ExitCode, Failure> {
    Ok(if report.finish(totals)? {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    })
}

pub fn run(args: Args) -> Result<ExitCode, Failure> {
    match args.subject {
        Subject::Mapping(subject) => mapping(subject, &args.output),
        Subject::Gateway(subject) => super::check_gateway::run(subject, &args.output),
        Subject::Config(subject) => super::check_config::run(subject, &args.output),
    }
}

#[derive(clap::Args)]
struct MappingArgs {
    #[arg(value_name = "NAME|FILE")]
    name: Option<PathBuf>,
}

fn mapping(args: MappingArgs, output: &Output) -> Result<ExitCode, Failure> {
    let name = args.name.unwrap_or(Mapping::DEFAULT.into());
    let mut report = output.report("mapping", check::mapping::RULES);
    if let Err(error) = Mapping::load(name) {
        report.add(&check::Finding::of_file(check::mapping::INVALID, &error.0));
    }
    Ok(if report.finish(&check::mapping::Coverage {})? {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    })
}
