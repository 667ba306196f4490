//! The command line, one file a subcommand.

use std::process::ExitCode;

/// Runs the `v5gw` binary. Not part of the library API.
pub fn main() -> ExitCode {
    ExitCode::SUCCESS
}
