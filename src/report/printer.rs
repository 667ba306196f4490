//! Filters, counts and writes entries.

use std::fmt::Display;
use std::io::{self, Write};

use serde::Serialize;

use super::entry::{Body, Entry};
use super::ladder::Ladder;
use super::{Filter, Page, Totals, append, json};
use crate::text::printable;

const BUFFER: usize = 64 * 1024;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// A ladder, for people
    #[default]
    Text,
    /// One object a line
    Json,
    /// One self-contained page
    Html,
}

#[derive(Default)]
pub struct Options {
    pub format: Format,
    /// Print only the totals.
    pub summary: bool,
    pub colour: bool,
    /// Write each entry at once, for someone who is watching.
    pub unbuffered: bool,
    pub filter: Filter,
    /// The names of the inputs.
    pub files: Vec<String>,
    /// The command, for the heading of a page.
    pub title: &'static str,
}

/// Tells the user of something that does not stop the work.
pub fn warn(text: impl Display) {
    // There is nowhere to report a failure to.
    let _ = writeln!(io::stderr(), "v5gw: warning: {}", printable(&text.to_string()));
}

pub struct Printer {
    /// Of the entries that pass the filter.
    pub totals: Totals,
    /// Filled for `Format::Html`.
    pub page: Page,
    options: Options,
    ladder: Ladder,
    out: Box<dyn Write>,
    buffer: Vec<u8>,
    scratch: Vec<u8>,
}

impl Printer {
    pub fn new(out: impl Write + 'static, options: Options) -> Self {
        let mut page = Page::new(options.title);
        page.files.clone_from(&options.files);
        Self {
            page,
            totals: Totals::default(),
            ladder: Ladder::new(options.colour, options.files.len() > 1),
            options,
            out: Box::new(out),
            buffer: Vec::new(),
            scratch: Vec::new(),
        }
    }

    pub fn print(&mut self, entry: &Entry) -> io::Result<()> {
        if self.admit(entry)? { self.show(entry) } else { Ok(()) }
    }

    /// Writes an entry that has been admitted.
    pub fn show(&mut self, entry: &Entry) -> io::Result<()> {
        if self.options.summary {
            return Ok(());
        }
        let files = &self.options.files;
        match self.options.format {
            Format::Text => self.ladder.row(entry, entry.line(), &mut self.buffer),
            Format::Html => self.page.add(entry),
            Format::Json => {
                let file = files.get(usize::from(entry.input)).filter(|_| files.len() > 1);
                json::row(entry, entry.line(), file.map(String::as_str), &mut self.scratch, &mut self.buffer);
            }
        }
        if self.options.unbuffered || self.buffer.len() >= BUFFER {
            self.flush()?;
        }
        Ok(())
    }

    /// Filters and counts an entry, and reports it if it is a warning. True if it is to be shown.
    pub fn admit(&mut self, entry: &Entry) -> io::Result<bool> {
        if let Body::Warning(text) = entry.body {
            self.flush()?;
            self.totals.count(entry);
            warn(format_args!("{}: frame {}: {text}", self.file(entry), entry.frame));
            return Ok(self.options.format == Format::Html);
        }
        let admitted = self.options.filter.admits(entry);
        if admitted {
            self.totals.count(entry);
        }
        Ok(admitted)
    }

    /// The name of the entry's input.
    pub fn file(&self, entry: &Entry) -> &str {
        self.options.files.get(usize::from(entry.input)).map_or("", String::as_str)
    }

    /// Prints the summary, if one was asked for.
    pub fn finish(&mut self) -> io::Result<()> {
        self.summarise(None::<&Totals>)
    }

    /// As `finish`. The survey's keys join the JSON object, and its text follows the totals.
    pub fn finish_with(&mut self, survey: &(impl Serialize + Display)) -> io::Result<()> {
        self.summarise(Some(survey))
    }

    fn summarise<S: Serialize + Display>(&mut self, survey: Option<&S>) -> io::Result<()> {
        #[derive(Serialize)]
        struct Joined<'a, S> {
            #[serde(flatten)]
            totals: &'a Totals,
            #[serde(flatten)]
            survey: Option<&'a S>,
        }

        match self.options.format {
            Format::Html => self.page.write(&mut self.out, None, &Joined { totals: &self.totals, survey })?,
            _ if !self.options.summary => {}
            Format::Text => {
                append(&mut self.buffer, &self.totals);
                for line in survey.map(S::to_string).unwrap_or_default().lines() {
                    writeln!(self.buffer, "{}", printable(line))?;
                }
            }
            Format::Json => {
                serde_json::to_writer(&mut self.buffer, &Joined { totals: &self.totals, survey })?;
                self.buffer.push(b'\n');
            }
        }
        self.flush()
    }

    pub fn flush(&mut self) -> io::Result<()> {
        let written = self.out.write_all(&self.buffer);
        self.buffer.clear();
        written.and_then(|()| self.out.flush())
    }
}

impl Drop for Printer {
    /// What was printed before a failure still comes out.
    fn drop(&mut self) {
        let _ = self.flush();
    }
}
