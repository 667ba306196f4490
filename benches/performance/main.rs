//! Runs each benchmark beside its peer, and prints the table of docs/performance.md.

mod rows;
mod support;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, ValueEnum};

use support::table::{self, Line};

/// Runs the benchmarks beside their peers. Exits with 1 if a target is missed.
#[derive(Parser)]
#[command(bin_name = "scripts/bench.sh")]
struct Arguments {
    /// The rows to run [default: all]
    rows: Vec<Row>,
    /// A folder of H.248 text messages, one a file, in place of the synthetic mix
    #[arg(long, value_name = "FOLDER")]
    messages: Option<PathBuf>,
    /// The calls that `core` makes at its large site; by default one on each line
    #[arg(long, default_value_t = 100_000, value_name = "N", value_parser = clap::value_parser!(u32).range(10..))]
    calls: u32,
    /// The most E1s in `live` and `voice`; the call rate is in proportion
    #[arg(long, default_value_t = 63, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=63))]
    links: u8,
    /// Cargo adds this.
    #[arg(long, hide = true)]
    bench: bool,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Row {
    H248,
    Replay,
    Hdlc,
    Dtmf,
    Echo,
    Core,
    Live,
    Voice,
}

impl Row {
    /// A row that fails does not keep the others from running.
    fn lines(self, arguments: &Arguments, messages: &rows::h248::Mix) -> Vec<Line> {
        std::panic::catch_unwind(|| self.run(arguments, messages)).unwrap_or_else(|_| {
            let name = format!("`{self:?}`").to_lowercase();
            vec![Line::new(name, "failed; see standard error".into()).target("", false)]
        })
    }

    fn run(self, arguments: &Arguments, messages: &rows::h248::Mix) -> Vec<Line> {
        match self {
            Self::H248 => rows::h248::run(messages),
            Self::Replay => rows::replay::run(),
            Self::Hdlc => rows::hdlc::run(),
            Self::Dtmf => rows::dtmf::run(),
            Self::Echo => rows::echo::run(),
            Self::Core => rows::core::run(arguments.calls as usize),
            Self::Live => rows::live::run(arguments.links.into()),
            Self::Voice => rows::voice::run(arguments.links.into()),
        }
    }
}

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    // `cargo test --all-targets` would run them unoptimised.
    if !arguments.bench {
        return ExitCode::SUCCESS;
    }
    let messages = match rows::h248::Mix::load(arguments.messages.as_deref()) {
        Ok(messages) => messages,
        Err(error) => {
            eprintln!("error: {error}");
            return ExitCode::from(2);
        }
    };
    let rows = match &arguments.rows[..] {
        [] => Row::value_variants(),
        rows => rows,
    };
    table::print_heading();
    let mut missed = 0;
    for line in rows.iter().flat_map(|row| row.lines(&arguments, &messages)) {
        println!("{line}");
        missed += usize::from(line.is_missed());
    }
    println!("\nTargets missed: {missed}.");
    ExitCode::from(u8::from(missed > 0))
}
