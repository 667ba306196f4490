//! `v5gw schema` and `completions`: what editors and shells know of us.

use std::io::{self, Write};
use std::process::ExitCode;

use clap::CommandFactory;

use super::{Cli, Failure};
use crate::media::TonePlan;
use crate::{config, mapping};

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Kind {
    /// A configuration
    Config,
    /// A mapping
    Mapping,
    /// A tone plan
    Tones,
}

impl Kind {
    pub fn schema(self) -> String {
        let schema = match self {
            Self::Config => config::schema(),
            Self::Mapping => mapping::tables::schema::schema(),
            Self::Tones => TonePlan::schema(),
        };
        format!("{:#}\n", schema.as_value())
    }
}

#[derive(clap::Args)]
pub struct SchemaArgs {
    /// The kind of file
    #[arg(value_enum, ignore_case = true)]
    kind: Kind,
}

pub fn schema(args: SchemaArgs) -> Result<ExitCode, Failure> {
    io::stdout().write_all(args.kind.schema().as_bytes())?;
    Ok(ExitCode::SUCCESS)
}

#[derive(clap::Args)]
pub struct CompletionsArgs {
    /// The shell
    #[arg(value_enum, ignore_case = true)]
    shell: clap_complete::Shell,
}

pub fn completions(args: CompletionsArgs) -> Result<ExitCode, Failure> {
    // The generator panics if it cannot write, as on a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "v5gw", &mut script);
    io::stdout().write_all(&script)?;
    Ok(ExitCode::SUCCESS)
}
