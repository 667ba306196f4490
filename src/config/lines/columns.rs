//! What the headings of a CSV file of lines stand for.

use schemars::JsonSchema;
use serde::Deserialize;

use crate::text::same_name;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Column {
    Port,
    Termination,
    Gateway,
    Timeslot,
    Interface,
}

impl Column {
    pub const ALL: [Self; 5] = [Self::Port, Self::Termination, Self::Gateway, Self::Timeslot, Self::Interface];

    pub fn key(self) -> &'static str {
        match self {
            Self::Port => "port",
            Self::Termination => "termination",
            Self::Gateway => "gateway",
            Self::Timeslot => "timeslot",
            Self::Interface => "interface",
        }
    }

    /// Folded headings in two ranks. One of the first wins: beside `L3 address`, `Port` is a socket
    /// on a line card.
    fn synonyms(self) -> [&'static str; 2] {
        match self {
            Self::Port => [
                "l3address l3addr l3adr l3a layer3address v5l3address v5l3addr v5address v5port pstnaddress",
                "port ports userport pstnport l3",
            ],
            Self::Termination => ["termination terminations h248termination tid", "term terminal endpoint h248"],
            Self::Gateway => ["gateway mediagateway accessgateway", "mg mgw gw agw msan"],
            Self::Timeslot => ["timeslot timeslots", "ts"],
            Self::Interface => ["v5interface v52interface v51interface v5if v5", "interface"],
        }
    }
}

/// The heading of each column. An empty one ignores the column.
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Headings {
    port: Option<String>,
    termination: Option<String>,
    gateway: Option<String>,
    timeslot: Option<String>,
    interface: Option<String>,
}

impl Headings {
    pub fn stated(&self, column: Column) -> Option<&str> {
        let Self { port, termination, gateway, timeslot, interface } = self;
        [port, termination, gateway, timeslot, interface][column as usize].as_deref()
    }

    /// The places in `headings` that fit `column` best. More than one is ambiguous.
    pub fn find(&self, column: Column, headings: &[&str]) -> Vec<usize> {
        let is_stated = |column, heading| {
            self.stated(column).is_some_and(|stated| {
                !stated.is_empty() && (fold(stated) == fold(heading) || same_name(stated, heading))
            })
        };
        let rank = |heading| match self.stated(column) {
            Some(_) => is_stated(column, heading).then_some(0),
            None if Column::ALL.into_iter().any(|other| is_stated(other, heading)) => None,
            None => rank(column, heading),
        };
        let ranks: Vec<_> = headings.iter().map(|&heading| rank(heading)).collect();
        let best = ranks.iter().flatten().min().copied();
        (0..ranks.len()).filter(|&place| best.is_some() && ranks[place] == best).collect()
    }
}

/// Lower is better. `Gateway name` goes before `Gateway ID`.
fn rank(column: Column, heading: &str) -> Option<usize> {
    const ENDINGS: [&str; 7] = ["", "name", "id", "number", "num", "no", "nr"];
    // What stands in brackets is a unit or a remark.
    let folded = fold(heading.split(['(', '[']).next()?);
    column.synonyms().iter().enumerate().find_map(|(rank, words)| {
        let is_known = |stem: &str| words.split(' ').any(|word| word == stem);
        let ending = ENDINGS.iter().position(|ending| folded.strip_suffix(ending).is_some_and(is_known))?;
        // Two numbers for a port are two candidates, whatever they are called.
        Some(2 * rank + usize::from(column != Column::Port && ending > 1))
    })
}

fn fold(heading: &str) -> String {
    heading.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}
