//! A report as one self-contained page. Its data is JSON, which the scripts show as text only.

mod calls;
mod lines;
mod mapping_rows;
mod rows;

use std::io::{self, Write};

use serde::Serialize;

use self::lines::Lines;
use self::mapping_rows::MappingRows;
use self::rows::{Rows, Texts};
use super::{Body, Entry};
use crate::h248::TerminationId;
use crate::mapping::Mapping;
use crate::v5::wire::Port;

const STYLES: [&str; 2] = [include_str!("base.css"), include_str!("report.css")];
const SCRIPTS: [&str; 6] = [
    include_str!("data.js"),
    include_str!("list.js"),
    include_str!("overview.js"),
    include_str!("ladder.js"),
    include_str!("details.js"),
    include_str!("main.js"),
];
const MAX_FINDINGS: usize = 20_000;

pub struct Page {
    title: String,
    /// The inputs, as an entry counts them.
    pub files: Vec<String>,
    rows: Rows,
    lines: Lines,
    mapping_rows: MappingRows,
    findings: Vec<serde_json::Value>,
    omitted: Omitted,
}

/// What did not fit on the page.
#[derive(Default, Serialize)]
struct Omitted {
    messages: u64,
    findings: u64,
}

/// How a check came out.
#[derive(Clone, Copy, Serialize)]
pub struct Verdict {
    pub errors: u64,
    pub warnings: u64,
}

/// `Data` of data.js.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Data<'a, T> {
    title: &'a str,
    version: &'a str,
    files: &'a [String],
    verdict: Option<Verdict>,
    totals: &'a T,
    findings: &'a [serde_json::Value],
    omitted: &'a Omitted,
    mapping_rows: &'a MappingRows,
    lines: Vec<lines::Line>,
    calls: Vec<calls::Call>,
    texts: &'a Texts,
    rows: &'a [rows::Row],
}

impl Page {
    /// `title` is the command whose report this is.
    pub fn new(title: &str) -> Self {
        Self {
            title: title.into(),
            files: Vec::new(),
            rows: Rows::default(),
            lines: Lines::default(),
            mapping_rows: MappingRows::default(),
            findings: Vec::new(),
            omitted: Omitted::default(),
        }
    }

    /// The mapping whose rows the entries and findings cite.
    pub fn set_mapping(&mut self, mapping: &Mapping) {
        self.mapping_rows = MappingRows::of(&mapping.tables);
    }

    pub fn add(&mut self, entry: &Entry) {
        match self.rows.add(entry) {
            Some(_) if matches!(entry.body, Body::Warning(_)) => {}
            Some(row) => self.lines.see(row, entry),
            None => self.omitted.messages += 1,
        }
    }

    /// Says that these are one line, whatever their names suggest.
    pub fn pair(&mut self, interface: u16, port: Port, termination: &TerminationId) {
        self.lines.pair(interface, port, termination);
    }

    /// Takes a finding as `check --format json` prints it.
    pub fn add_finding(&mut self, finding: serde_json::Value) {
        if self.findings.len() < MAX_FINDINGS {
            self.findings.push(finding);
        } else {
            self.omitted.findings += 1;
        }
    }

    /// Numbers in `totals` become figures, and objects and lists become tables.
    pub fn write(&self, out: &mut impl Write, verdict: Option<Verdict>, totals: &impl Serialize) -> io::Result<()> {
        let (lines, mentions) = self.lines.resolve();
        let data = Data {
            title: &self.title,
            version: env!("CARGO_PKG_VERSION"),
            files: &self.files,
            verdict,
            totals,
            findings: &self.findings,
            omitted: &self.omitted,
            mapping_rows: &self.mapping_rows,
            calls: calls::group(lines.len(), mentions),
            lines,
            texts: &self.rows.texts,
            rows: &self.rows.rows,
        };
        let mut out = io::BufWriter::new(out);
        write!(out, "{}<style>\n{}</style>\n", include_str!("head.html"), STYLES.concat())?;
        write!(out, "{}<script type=\"application/json\" id=\"data\">", include_str!("body.html"))?;
        data.serialize(&mut serde_json::Serializer::with_formatter(&mut out, InScript))?;
        write!(out, "</script>\n<script>\n{}</script>\n</html>\n", SCRIPTS.concat())?;
        out.flush()
    }
}

/// JSON with no `<`, so that no text can end the element that holds it.
struct InScript;

impl serde_json::ser::Formatter for InScript {
    fn write_string_fragment<W: Write + ?Sized>(&mut self, out: &mut W, text: &str) -> io::Result<()> {
        text.split('<').enumerate().try_for_each(|(index, part)| {
            out.write_all(if index > 0 { b"\\u003c" } else { b"" })?;
            out.write_all(part.as_bytes())
        })
    }
}
