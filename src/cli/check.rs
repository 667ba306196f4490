//! `v5gw check`.

use std::fmt::Display;
use std::io;
use std::path::PathBuf;
use std::process::ExitCode;

use serde::Serialize;

use super::Failure;
use super::options::{Binary, Input, Site};
use crate::check::trace::{self, Checker};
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
    /// Hold a trace against V5 and H.248, and a gateway in it against H.248.34
    Trace(TraceArgs),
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
    Ok(if report.finish(totals)? { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

pub fn run(args: Args) -> Result<ExitCode, Failure> {
    match args.subject {
        Subject::Mapping(subject) => mapping(subject, &args.output),
        Subject::Gateway(subject) => super::check_gateway::run(subject, &args.output),
        Subject::Trace(subject) => trace(subject, &args.output),
        Subject::Config(subject) => super::check_config::run(subject, &args.output),
    }
}

#[derive(clap::Args)]
struct MappingArgs {
    /// A built-in mapping (h248.34, analog-line) or a mapping file
    #[arg(value_name = "NAME|FILE", default_value = Mapping::DEFAULT)]
    name: PathBuf,
}

fn mapping(args: MappingArgs, output: &Output) -> Result<ExitCode, Failure> {
    let (findings, coverage) = check::mapping::check(&args.name)?;
    let mut report = output.report(&args.name.to_string_lossy(), check::mapping::RULES);
    findings.iter().for_each(|finding| report.add(finding));
    verdict(report, &coverage)
}

#[derive(clap::Args)]
struct TraceArgs {
    /// A capture, recording or hex text; - is standard input. Several are merged by time
    #[arg(required = true, value_name = "CAPTURE")]
    files: Vec<PathBuf>,
    /// Also list each signal that crossed the gateway, with its delay
    #[arg(long)]
    delays: bool,
    #[command(flatten)]
    site: Site,
    #[command(flatten)]
    binary: Binary,
}

fn trace(args: TraceArgs, output: &Output) -> Result<ExitCode, Failure> {
    let (mapping, names) = args.site.load()?;
    let mut input = Input::open(&args.files)?;
    input.set_layout(args.binary.layout()?);
    let files = input.names();
    let mut report = output.report(&files.join(", "), trace::RULES);
    report.files = files;
    report.page.set_mapping(&mapping);
    let mut checker = Checker::new(mapping, names);
    let mut is_read = false;
    while !is_read {
        match input.next() {
            Some(record) => {
                report.show(&record);
                checker.push(&record);
            }
            None => {
                input.finish()?;
                checker.finish();
                is_read = true;
            }
        }
        while let Some(found) = checker.poll() {
            match found {
                trace::Output::Finding(finding) => report.add(&finding),
                trace::Output::Translation(crossed) if output.format == Format::Html => {
                    report.page.pair(crossed.interface, crossed.port, &crossed.termination);
                }
                trace::Output::Translation(crossed) if args.delays => report.add_translation(&crossed),
                trace::Output::Translation(_) => {}
            }
        }
    }
    verdict(report, checker.totals())
}
