//! `v5gw decode`.

use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};

use super::Failure;
use super::options::{Binary, Input, View, wants_colour};
use crate::capture::{Content, H248Error, H248Message};
use crate::h248::ber::{self, Layout};
use crate::h248::{Message, text};
use crate::report::{Entry, warn};
use crate::text::printable;

#[derive(clap::Args)]
pub struct Args {
    /// Captures, recordings, hex text or H.248 messages; - is standard input. Several are merged by
    /// time
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Write the H.248 messages out again in this encoding
    #[arg(long, value_enum, ignore_case = true, conflicts_with_all = ["summary", "format"])]
    emit: Option<Encoding>,
    #[command(flatten)]
    binary: Binary,
    #[command(flatten)]
    view: View,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Encoding {
    /// Text with long keywords, indented
    Pretty,
    /// Text with short keywords
    Compact,
    /// Binary; in hexadecimal on a terminal
    Ber,
}

pub fn run(args: Args) -> Result<ExitCode, Failure> {
    let layout = args.binary.layout()?;
    let mut input = Input::open(&args.files)?;
    input.set_layout(layout.clone());
    let mut all_written = true;
    let mut printer = args.view.printer("decode", &input);
    let mut any_h248 = false;
    for record in &mut input {
        let entry = Entry::captured(&record);
        let mut explained = false;
        if let Content::H248(packet) = &record.content {
            any_h248 = true;
            if let Some(report) = annotate(packet, printer.file(&entry)) {
                explained = writeln!(io::stderr(), "{report}").is_ok();
            }
        }
        match args.emit {
            None => printer.print(&entry)?,
            Some(encoding) if printer.admit(&entry)? => match (entry.h248_message(), entry.error) {
                (Some(message), _) => {
                    if let Err(error) = emit(message, encoding, &layout)? {
                        let file = printer.file(&entry);
                        warn(format_args!("{file}: frame {}: {error}", entry.frame));
                        all_written = false;
                    }
                }
                (_, Some(error)) if !explained => {
                    warn(format_args!("{}: frame {}: {error}", printer.file(&entry), entry.frame))
                }
                _ => {}
            },
            Some(_) => {}
        }
    }
    printer.flush()?;
    input.finish()?;
    if args.emit.is_some() && !any_h248 {
        return Err(Failure::new("--emit writes H.248 messages, and there is only V5 here"));
    }
    printer.finish()?;
    Ok(if printer.totals.errors == 0 && all_written { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// Fails within if the message has no form in that encoding.
fn emit(message: &Message, encoding: Encoding, layout: &Layout) -> io::Result<Result<(), ber::Error>> {
    let mut out = io::stdout().lock();
    let text = match encoding {
        Encoding::Pretty => text::to_string(message, text::Options::PRETTY),
        Encoding::Compact => text::to_string(message, text::Options::COMPACT),
        Encoding::Ber => {
            let mut octets = Vec::new();
            match ber::encode(message, layout, &mut octets) {
                Ok(()) if out.is_terminal() => hex::encode(octets),
                outcome => return out.write_all(&octets).and(out.flush()).map(|()| outcome),
            }
        }
    };
    if out.is_terminal() {
        text.lines().try_for_each(|line| writeln!(out, "{}", printable(&line.replace('\t', "    "))))?;
    } else {
        writeln!(out, "{}", text.trim_end())?;
    }
    Ok(Ok(()))
}

/// Points at the syntax error in a message from a text file.
fn annotate(packet: &H248Message, file: &str) -> Option<String> {
    let (Err(H248Error::Text(error)), Some(first_line)) = (&packet.message, packet.line) else {
        return None;
    };
    // One character for another, so that the column stays right.
    let harmless = |c: char| {
        if c.is_control() && !matches!(c, '\n' | '\t') { char::REPLACEMENT_CHARACTER } else { c }
    };
    let source: String = String::from_utf8_lossy(&packet.octets).chars().map(harmless).collect();
    let line_start: usize = source.split_inclusive('\n').take(error.line() - 1).map(str::len).sum();
    let place = source[line_start..].char_indices().nth(error.column() - 1);
    let span = place.map_or(source.trim_end().len()..source.trim_end().len(), |(at, c)| {
        line_start + at..line_start + at + c.len_utf8()
    });
    let (file, label) = (printable(file), format!("expected {}", error.expected()));
    let snippet = Snippet::source(&source)
        .path(&*file)
        .line_start(first_line)
        .annotation(AnnotationKind::Primary.span(span).label(&label));
    let report = Level::ERROR.primary_title("H.248 syntax error").element(snippet);
    let renderer = if wants_colour(&io::stderr()) { Renderer::styled() } else { Renderer::plain() };
    Some(renderer.render(&[report]))
}
