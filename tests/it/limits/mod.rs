//! Input beyond each limit of docs/reliability.md, given to the program under caps on memory and
//! processor time.

mod files;
mod peers;

use crate::support::capped::capped;

/// A request with this many levels of embedded events.
fn nested_text(levels: usize) -> String {
    let (opening, closing) = ("a/b{NBRN{EM{E=1{".repeat(levels), "}}}}".repeat(levels));
    format!("!/3 m T=1{{C=-{{MF=a{{E=1{{{opening}a/b{closing}}}}}}}}}")
}

/// A binary message whose mId is a string within this many levels of constructed strings.
fn nested_ber(levels: usize) -> Vec<u8> {
    let head = b"\x30\x80\xa1\x80\x80\x01\x03\xa1\x80\xa4\x80";
    [&head[..], &b"\x24\x80".repeat(levels), &vec![0; 2 * (levels + 4)]].concat()
}

#[track_caller]
fn assert_says(said: &str, words: &str) {
    assert!(said.contains(words), "no `{words}` in: {said:.2000}");
}
