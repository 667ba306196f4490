//! What the offline tools print.

mod entry;
mod filter;
mod html;
mod json;
mod ladder;
mod printer;
mod summary;
mod totals;

pub use entry::{Body, Entry, Origin, Sender, default_port, may_be_line};
pub use filter::{Filter, LineName, Moment};
pub use html::{Page, Verdict};
pub use printer::{Format, Options, Printer, warn};
pub use summary::Summary;
pub use totals::Totals;

use std::fmt;

/// Appends text to a buffer of octets, which cannot fail.
fn append(out: &mut Vec<u8>, text: impl fmt::Display) {
    struct Text<'a>(&'a mut Vec<u8>);

    impl fmt::Write for Text<'_> {
        #[inline]
        fn write_str(&mut self, text: &str) -> fmt::Result {
            self.0.extend_from_slice(text.as_bytes());
            Ok(())
        }
    }

    let _ = fmt::write(&mut Text(out), format_args!("{text}"));
}

/// Appends a number, filled on the left to `width`. Much faster than `fmt`.
fn append_number(out: &mut Vec<u8>, number: u64, width: usize, fill: u8) {
    let mut buffer = itoa::Buffer::new();
    let digits = buffer.format(number).as_bytes();
    out.resize(out.len() + width.saturating_sub(digits.len()), fill);
    out.extend_from_slice(digits);
}
