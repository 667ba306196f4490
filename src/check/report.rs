//! Prints findings as they come, and the verdict after them.

use std::collections::BTreeMap;
use std::fmt::{Display, Write as _};
use std::io::{self, BufWriter, Write};

use serde::Serialize;

use super::junit::Suite;
use super::trace::Translation;
use super::{Blame, Finding, Rule, Severity};
use crate::capture::Record;
use crate::report::{self, Entry, Page};
use crate::text::printable;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// For people
    #[default]
    Text,
    /// One finding a line
    Json,
    /// JUnit XML, with a test case for each rule
    Junit,
    /// One self-contained page
    Html,
}

pub struct Report {
    out: BufWriter<Box<dyn Write>>,
    format: Format,
    summary: bool,
    /// The captures, as a frame counts them.
    pub files: Vec<String>,
    /// Filled for `Format::Html`.
    pub page: Page,
    tally: Tally,
    suite: Suite,
    /// A reader that has seen enough does not change the verdict.
    failure: Option<io::Error>,
}

#[derive(Default, Serialize)]
struct Tally {
    errors: u64,
    warnings: u64,
    rules: BTreeMap<&'static str, u64>,
}

#[derive(Serialize)]
struct Verdict<'a, T> {
    passed: bool,
    #[serde(flatten)]
    tally: &'a Tally,
    #[serde(flatten)]
    totals: &'a T,
}

#[derive(Serialize)]
struct Survey<'a, T> {
    #[serde(flatten)]
    totals: &'a T,
    rules: &'a BTreeMap<&'static str, u64>,
}

impl Report {
    /// `subject` says what is checked, and `rules` what it is held against.
    pub fn new(out: impl Write + 'static, format: Format, summary: bool, subject: &str, rules: &[Rule]) -> Self {
        Self {
            out: BufWriter::new(Box::new(out)),
            format,
            summary,
            files: Vec::new(),
            page: Page::new(&format!("check {subject}")),
            tally: Tally::default(),
            suite: Suite::new(subject, rules),
            failure: None,
        }
    }

    pub fn add(&mut self, finding: &Finding) {
        *self.tally.rules.entry(finding.rule).or_default() += 1;
        match finding.severity {
            Severity::Error => self.tally.errors += 1,
            Severity::Warning => self.tally.warnings += 1,
        }
        match self.format {
            Format::Junit => self.suite.add(finding, self.text(finding)),
            _ if self.summary => {}
            Format::Text => self.print(self.text(finding)),
            Format::Json => self.print(self.json(finding)),
            Format::Html => self.page.add_finding(self.json(finding)),
        }
    }

    /// Puts a message on the page, for findings to link to.
    pub fn show(&mut self, record: &Record) {
        if self.format == Format::Html && !self.summary {
            self.page.add(&Entry::captured(record));
        }
    }

    /// Lists a signal that crossed a gateway, with its delay.
    pub fn add_translation(&mut self, translation: &Translation) {
        let Translation { cause, effect, signal, port, termination, row, .. } = translation;
        let delay = translation.delay().as_secs_f64();
        match self.format {
            Format::Text if !self.summary => {
                let (from, to, ms) = (cause.number, effect.number, delay * 1e3);
                let text = format!("frame {from} to {to}: {ms:.1} ms: port {port}, {termination}: {signal}");
                self.print(printable(&text));
            }
            Format::Json if !self.summary => self.print(serde_json::json!({
                "frame": effect.number,
                "related_frame": cause.number,
                "delay": delay,
                "signal": signal,
                "port": port.value(),
                "termination": termination.as_str(),
                "row": row,
            })),
            _ => {}
        }
    }

    /// Prints the totals and the verdict. True if there was no error.
    pub fn finish(mut self, totals: &(impl Serialize + Display)) -> io::Result<bool> {
        let Tally { errors, warnings, .. } = self.tally;
        let passed = errors == 0;
        match self.format {
            Format::Junit => self.print(self.suite.xml(&totals.to_string())),
            Format::Json if self.summary => {
                self.print(serde_json::to_string(&Verdict { passed, tally: &self.tally, totals })?);
            }
            Format::Json => {}
            Format::Html => {
                self.page.files.clone_from(&self.files);
                let totals = Survey { totals, rules: &self.tally.rules };
                self.failure =
                    self.page.write(&mut self.out, Some(report::Verdict { errors, warnings }), &totals).err();
            }
            Format::Text => {
                let mut text = String::from(if self.summary || errors + warnings == 0 { "" } else { "\n" });
                for line in totals.to_string().lines() {
                    let _ = writeln!(text, "{}", printable(line));
                }
                for (rule, count) in self.tally.rules.iter().filter(|_| self.summary) {
                    let _ = writeln!(text, "{count:>7}  {rule}");
                }
                let verdict = if passed { "Passed" } else { "Failed" };
                self.print(format_args!(
                    "{text}{verdict}: {}, {}",
                    counted(errors, "error"),
                    counted(warnings, "warning")
                ));
            }
        }
        match self.failure.take().or_else(|| self.out.flush().err()) {
            Some(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error),
            _ => Ok(passed),
        }
    }

    fn print(&mut self, line: impl Display) {
        if self.failure.is_none() {
            self.failure = writeln!(self.out, "{line}").err();
        }
    }

    /// A capture is named only if there are several.
    fn file(&self, input: u16) -> Option<&str> {
        self.files.get(usize::from(input)).filter(|_| self.files.len() > 1).map(String::as_str)
    }

    fn text(&self, finding: &Finding) -> String {
        let frame = |frame: super::Frame| match self.file(frame.input) {
            Some(file) => format!("{file}, frame {}", frame.number),
            None => format!("frame {}", frame.number),
        };
        let place = finding.place.as_ref().map(|(file, at)| format!("{file}:{}:{}", at.line, at.column));
        let place = place.or(finding.frame.map(frame)).map_or(String::new(), |place| place + ": ");
        let severity = if finding.severity == Severity::Error { "error" } else { "warning" };
        let mut text = printable(&format!("{place}{severity}[{}]: {}", finding.rule, finding.message)).into_owned();
        let port = finding.port.map(|port| format!("port {port}"));
        let line = port.into_iter().chain(finding.termination.clone()).reduce(|port, name| port + ", " + &name);
        let details = [
            ("expected:", finding.expected.clone()),
            ("seen:", finding.seen.clone()),
            ("blame:", finding.blame.as_ref().map(Blame::to_string)),
            ("line:", line),
            ("see:", finding.related.map(frame)),
            ("table:", finding.table.map(|table| format!("Table {table} of H.248.34"))),
        ];
        for (label, value) in details.iter().filter_map(|(label, value)| Some((label, value.as_ref()?))) {
            let _ = write!(text, "\n    {label:<9} {}", printable(value));
        }
        text
    }

    fn json(&self, finding: &Finding) -> serde_json::Value {
        let (frame, place) = (finding.frame, finding.place.as_ref());
        let file = place.map(|(file, _)| file.as_str()).or_else(|| self.file(frame?.input));
        let mut object = serde_json::json!({
            "rule": finding.rule,
            "severity": finding.severity,
            "message": finding.message,
            "expected": finding.expected,
            "seen": finding.seen,
            "blame": finding.blame,
            "file": file,
            "frame": frame.map(|frame| frame.number),
            "time": frame.map(|frame| frame.time.as_secs_f64()),
            "related_frame": finding.related.map(|frame| frame.number),
            "related_file": finding.related.and_then(|frame| self.file(frame.input)),
            "port": finding.port,
            "termination": finding.termination,
            "line": place.map(|(_, at)| at.line),
            "column": place.map(|(_, at)| at.column),
            "table": finding.table,
            "row": finding.row,
        });
        if let Some(members) = object.as_object_mut() {
            members.retain(|_, value| !value.is_null());
        }
        object
    }
}

pub(super) fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
