//! What the subcommands that read captures share.

use std::io::{self, IsTerminal};
use std::path::PathBuf;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::Failure;
use crate::capture::{self, Reader, Record};
use crate::config::Names;
use crate::h248::ber::Layout;
use crate::mapping::Mapping;
use crate::report::{self, Filter, Format, LineName, Moment, Printer};
use crate::yaml::Source;

/// Smaller inputs are read before a progress bar could be seen.
const PROGRESS_FROM: u64 = 16 << 20;

/// Whether to colour what goes to `stream` (no-color.org).
pub fn wants_colour(stream: &impl IsTerminal) -> bool {
    stream.is_terminal()
        && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
        && std::env::var_os("TERM").is_none_or(|name| name != "dumb")
}

/// What to print, and how.
#[derive(clap::Args)]
pub struct View {
    /// The form of the output
    #[arg(long, value_enum, default_value_t, ignore_case = true)]
    pub format: Format,
    /// Do all the work, and print only the totals
    #[arg(long)]
    pub summary: bool,
    /// Only this line: a V5 port (17) or a termination (aln/17). May be repeated
    #[arg(long, visible_aliases = ["port", "termination"], value_delimiter = ',')]
    pub line: Vec<LineName>,
    /// Nothing before this: seconds from the first message or since 1970, or a UTC time such as
    /// 12:30:00 or 2026-01-31T12:30:00
    #[arg(long, value_name = "TIME")]
    pub since: Option<Moment>,
    /// Nothing after this
    #[arg(long, value_name = "TIME")]
    pub until: Option<Moment>,
}

impl View {
    /// A printer to standard output.
    pub fn printer(&self, title: &'static str, input: &Input) -> Printer {
        let stdout = io::stdout();
        let options = report::Options {
            format: self.format,
            summary: self.summary,
            colour: wants_colour(&stdout),
            unbuffered: stdout.is_terminal(),
            filter: Filter::new(self.line.clone(), self.since, self.until),
            files: input.names(),
            title,
        };
        if stdout.is_terminal() && !self.summary {
            // The output shows the progress, and would be torn by the bar.
            input.progress.set_draw_target(indicatif::ProgressDrawTarget::hidden());
        }
        Printer::new(stdout.lock(), options)
    }
}

/// The records of the files named on the command line, with a progress bar on a terminal.
pub struct Input {
    reader: Reader,
    progress: ProgressBar,
}

impl Input {
    pub fn open(files: &[PathBuf]) -> Result<Self, capture::Error> {
        let size = files.iter().filter_map(|file| file.metadata().ok()).map(|file| file.len()).sum();
        let progress = ProgressBar::hidden().with_finish(ProgressFinish::AndClear);
        let reader = Reader::open_through(files, |source| Box::new(progress.wrap_read(source)))?;
        if size >= PROGRESS_FROM {
            progress.set_length(size);
            if let Ok(style) = ProgressStyle::with_template("{wide_bar} {bytes}/{total_bytes}, {eta} left") {
                progress.set_style(style);
            }
            progress.set_draw_target(indicatif::ProgressDrawTarget::stderr());
        }
        Ok(Self { reader, progress })
    }

    pub fn names(&self) -> Vec<String> {
        self.reader.names()
    }

    /// Says how to name the terminations of binary H.248.
    pub fn set_layout(&mut self, layout: Layout) {
        self.reader.set_layout(layout);
    }

    /// After the last record: fails if there was no V5 or H.248, and warns of each file without.
    pub fn finish(&self) -> Result<(), capture::Error> {
        self.progress.finish_and_clear();
        self.reader.finish()?;
        self.reader.barren().for_each(report::warn);
        Ok(())
    }
}

impl Iterator for Input {
    type Item = Record;

    #[inline]
    fn next(&mut self) -> Option<Record> {
        self.reader.next()
    }
}

/// What binary H.248 does not say of itself.
#[derive(clap::Args)]
pub struct Binary {
    /// How termination names look in binary H.248, such as 'aln/{8}/{16}'; may be repeated
    #[arg(long, value_name = "PATTERN")]
    layout: Vec<String>,
}

impl Binary {
    pub fn layout(&self) -> Result<Layout, Failure> {
        Ok(match &self.layout[..] {
            [] => Layout::default(),
            patterns => Layout::new(patterns)?,
        })
    }
}

/// How the lines of a trace are named and translated.
#[derive(clap::Args)]
pub struct Site {
    /// A built-in mapping (h248.34, analog-line) or a mapping file [default: that of --config, or
    /// h248.34]
    #[arg(long, value_name = "NAME|FILE")]
    pub mapping: Option<PathBuf>,
    /// A configuration to take line names and the mapping from
    #[arg(long, value_name = "FILE")]
    pub config: Option<PathBuf>,
}

impl Site {
    pub fn load(&self) -> Result<(Mapping, Option<Names>), Failure> {
        let names = self.config.as_deref().map(|path| Names::parse(Source::read(path)?)).transpose()?;
        let mapping = match (&self.mapping, &names) {
            (Some(name), _) => Mapping::load(name)?,
            (None, Some(Names { mapping: Some(resource), source, .. })) => resource.mapping(source)?,
            _ => Mapping::load(Mapping::DEFAULT)?,
        };
        Ok((mapping, names))
    }
}
