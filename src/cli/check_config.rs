//! `v5gw check config`.

use std::io::{self, Read};
use std::path::PathBuf;
use std::process::ExitCode;

use super::Failure;
use super::check::{Output, verdict};
use crate::check::config;
use crate::yaml::{MAX_BYTES, Source};

#[derive(clap::Args)]
pub struct Args {
    /// The configuration file, or - for standard input
    file: PathBuf,
}

pub fn run(args: Args, output: &Output) -> Result<ExitCode, Failure> {
    let source = if args.file.as_os_str() == "-" {
        let mut bytes = Vec::new();
        io::stdin().take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes)?;
        Source::new("standard input", &bytes)?
    } else {
        Source::read(&args.file)?
    };
    let (findings, contents) = config::check(source);
    let mut report = output.report("config", config::RULES);
    findings.iter().for_each(|finding| report.add(finding));
    verdict(report, &contents)
}
