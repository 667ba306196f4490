use std::fmt;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use serde_saphyr::budget::BudgetBreach;
use serde_saphyr::{MessageFormatter, UserMessageFormatter};

use super::{MAX_ALIASED_EVENTS, MAX_DEPTH, MAX_NODES, Position, Source};
use crate::text::printable;

/// The characters kept at each end of a message that quotes a huge value.
const MESSAGE_ENDS: usize = 500;

/// A fault in a file. It shows as `file:line:column: cause`, and then the line.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    pub file: String,
    pub at: Position,
    pub message: String,
    snippet: String,
}

impl Error {
    /// A fault of the file as a whole.
    pub fn in_file(file: &str, message: impl fmt::Display) -> Self {
        Self {
            file: printable(file).into(),
            at: Position::default(),
            message: printable(&abridged(message.to_string())).into(),
            snippet: String::new(),
        }
    }

    pub(super) fn new(source: &Source, at: Position, message: &str) -> Self {
        let snippet = snippet(&source.text, at).unwrap_or_default();
        Self { at, snippet, ..Self::in_file(&source.name, message) }
    }

    pub(super) fn from_parser(source: &Source, error: &serde_saphyr::Error) -> Self {
        use serde_saphyr::Error::{
            AliasReplayLimitExceeded, Budget, SerdeMissingField, SerdeUnknownField, SerdeUnknownVariant,
        };
        let cause = error.original_error();
        let message = match cause {
            SerdeUnknownField { field, expected, .. } => unknown("key", field, expected),
            SerdeUnknownVariant { variant, expected, .. } => unknown("word", variant, expected),
            SerdeMissingField { field, .. } => format!("the key `{field}` is missing"),
            AliasReplayLimitExceeded { .. }
            | Budget { breach: BudgetBreach::Aliases { .. } | BudgetBreach::MergeKeys { .. }, .. } => {
                format!("aliases repeat more than {MAX_ALIASED_EVENTS} keys and values")
            }
            Budget { breach: BudgetBreach::Nodes { .. } | BudgetBreach::Events { .. }, .. } => {
                format!("more than {MAX_NODES} keys and values")
            }
            Budget { breach: BudgetBreach::Depth { .. }, .. } => format!("nested more than {MAX_DEPTH} levels deep"),
            _ => UserMessageFormatter.format_message(cause).into(),
        };
        Self::new(source, error.location().map(Position::from).unwrap_or_default(), &message)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { file, at, message, snippet } = self;
        match at.line {
            0 => write!(f, "{file}: {message}"),
            line => write!(f, "{file}:{line}:{}: {message}{snippet}", at.column),
        }
    }
}

impl std::error::Error for Error {}

fn abridged(mut message: String) -> String {
    let head = message.char_indices().nth(MESSAGE_ENDS);
    let tail = message.char_indices().nth_back(MESSAGE_ENDS);
    if let (Some((head, _)), Some((tail, _))) = (head, tail)
        && head < tail
    {
        message.replace_range(head..tail, "...");
    }
    message
}

/// The candidate most like `word`, if any is like it at all.
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = word.to_lowercase();
    let likeness = |candidate: &str| strsim::jaro_winkler(&word, &candidate.to_lowercase());
    let scored = candidates.into_iter().map(|candidate| (likeness(candidate), candidate));
    scored.filter(|(score, _)| *score > 0.7).max_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1)
}

fn unknown(kind: &str, word: &str, known: &[&str]) -> String {
    match nearest(word, known.iter().copied()) {
        Some(near) => format!("unknown {kind} `{word}`; did you mean `{near}`?"),
        None if known.is_empty() => format!("unknown {kind} `{word}`; none is expected here"),
        None => format!("unknown {kind} `{word}`; expected one of: {}", known.join(", ")),
    }
}

/// The line at `at` with the word there marked, starting with a line break.
fn snippet(text: &str, at: Position) -> Option<String> {
    const CONTEXT: usize = 200;
    let line = text.lines().nth((at.line as usize).checked_sub(1)?)?;
    let column = at.column.saturating_sub(1) as usize;
    let part = |from: usize, count: usize| {
        let part: String = line.chars().skip(from).take(count).collect();
        printable(&part).into_owned()
    };
    let before = part(column.saturating_sub(CONTEXT), column.min(CONTEXT));
    let rest = part(column, CONTEXT);
    let word = rest.split([' ', ',', '}', ']']).next()?.trim_end_matches(':');
    let mark = AnnotationKind::Primary.span(before.len()..before.len() + word.len());
    let quoted = Snippet::source(before + &rest).line_start(at.line as usize).annotation(mark);
    let report = [Group::with_level(Level::ERROR).element(quoted)];
    Some(format!("\n{}", Renderer::plain().render(&report)))
}
