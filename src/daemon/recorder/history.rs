//! The recent messages of all lines, in one ring of bounded size.

use std::collections::VecDeque;

use serde_json::{Value, json};

use super::subjects::{Subject, SubjectList};
use crate::capture::{Content, Record};
use crate::config::Config;
use crate::daemon::tap::Saved;
use crate::h248::{self, text};
use crate::report::{Entry, Sender, Summary};
use crate::v5;

/// The most messages that are shown for one line.
const SHOWN: usize = 100;

#[derive(Default)]
pub struct History {
    ring: VecDeque<(SubjectList, Saved)>,
    size: usize,
}

fn size((subjects, saved): &(SubjectList, Saved)) -> usize {
    size_of::<SubjectList>() + subjects.len() * size_of::<Subject>() + saved.size()
}

impl History {
    pub fn keep(&mut self, saved: Saved, subjects: SubjectList, limit: usize) {
        if subjects.is_empty() {
            return;
        }
        let item = (subjects, saved);
        self.size += size(&item);
        self.ring.push_back(item);
        while self.size > limit
            && let Some(oldest) = self.ring.pop_front()
        {
            self.size -= size(&oldest);
        }
    }

    pub fn of(&self, config: &Config, line: usize) -> Vec<Value> {
        let own =
            self.ring.iter().rev().filter(|(subjects, _)| subjects.iter().any(|subject| subject.covers(config, line)));
        let mut rows = Vec::from_iter(own.take(SHOWN).map(|(_, saved)| row(config, saved)));
        rows.reverse();
        rows
    }
}

/// With the keys of `v5gw decode --format json`.
fn row(config: &Config, saved: &Saved) -> Value {
    let tapped = saved.tapped();
    let record = Record { input: 0, frame: 0, time: tapped.time, content: tapped.decode(config) };
    let entry = Entry::captured(&record);
    let (protocol, from) = match entry.sender() {
        Some(Sender::V5(v5::Side::An)) => ("v5", "an"),
        Some(Sender::V5(v5::Side::Le)) => ("v5", "le"),
        Some(Sender::H248(h248::Side::Mg)) => ("h248", "mg"),
        _ => ("h248", "mgc"),
    };
    let mut row = json!({
        "time": tapped.time.as_secs_f64(),
        "protocol": protocol,
        "from": from,
        "summary": Summary(&entry).to_string(),
    });
    match (&record.content, entry.h248_message()) {
        (Content::V5(frame), _) => row["hex"] = frame.layer3().map(hex::encode).into(),
        (_, Some(message)) => row["text"] = text::to_string(message, text::Options::PRETTY).into(),
        _ => {}
    }
    row
}
