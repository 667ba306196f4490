//! A mapping file as it is written.

use std::fmt;
use std::marker::PhantomData;

use schemars::JsonSchema;
use serde::de::{MapAccess, Visitor};
use serde::{Deserialize, Deserializer};

use crate::yaml::{Position, Spanned};

/// The newest format that this release reads.
pub const FORMAT: u32 = 1;

pub type Text = Spanned<String>;

#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct File {
    pub format: Option<Spanned<u32>>,
    /// For people only.
    pub name: Option<String>,
    /// For people only.
    pub description: Option<String>,
    /// A built-in name, or a file beside this one.
    pub extends: Option<Text>,
    /// Inherited rows (`section.name`) or whole sections to leave out.
    pub drop: Vec<Text>,
    /// Steady signals: Table 1 of H.248.34.
    pub steady: Entries<Row>,
    /// Table 2.
    pub line_information: Entries<Row>,
    /// Pulsed signals: Table 3.
    pub pulsed: Entries<Row>,
    /// Tables 4 and 5.
    pub messages: Entries<Row>,
    /// Table 6.
    pub elements: Entries<Row>,
    /// Dial pulses.
    pub digits: Entries<Row>,
    /// BCC reject causes and H.248 error codes.
    pub rejects: Entries<Row>,
    /// What V5's indexes stand for.
    pub types: Entries<Row>,
    /// Where the fields of Enable-metering and Metering-report lie.
    pub metering: Option<Metering>,
    /// Packages that work on the speech path.
    pub in_band: Option<Vec<Text>>,
    /// How long a brief signal counts as in force, in ms.
    pub timing: Timing,
}

/// The sections that hold named rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Section {
    Steady,
    Pulsed,
    LineInformation,
    Messages,
    Elements,
    Digits,
    Rejects,
    Types,
}

impl Section {
    pub fn name(self) -> &'static str {
        match self {
            Self::Steady => "steady",
            Self::LineInformation => "line-information",
            Self::Pulsed => "pulsed",
            Self::Messages => "messages",
            Self::Elements => "elements",
            Self::Digits => "digits",
            Self::Rejects => "rejects",
            Self::Types => "types",
        }
    }

    /// The keys that a row of the section may have.
    pub fn keys(self) -> &'static [&'static str] {
        match self {
            Self::Steady => &["v5", "h248", "accept", "signal", "event", "recognition", "group", "restore"],
            Self::Pulsed => &["v5", "h248", "accept", "signal", "event", "recognition", "count"],
            Self::LineInformation => &["v5", "h248", "accept", "event"],
            Self::Digits | Self::Rejects => &["v5", "h248", "accept"],
            Self::Messages => &["h248", "signal"],
            Self::Elements => &["signal", "event", "property", "parameter", "accept", "count", "select", "error"],
            Self::Types => &["first", "step", "omit", "values"],
        }
    }
}

impl File {
    pub fn take_sections(&mut self) -> [(Section, Entries<Row>); 8] {
        use std::mem::take;
        [
            (Section::Steady, take(&mut self.steady)),
            (Section::LineInformation, take(&mut self.line_information)),
            (Section::Pulsed, take(&mut self.pulsed)),
            (Section::Messages, take(&mut self.messages)),
            (Section::Elements, take(&mut self.elements)),
            (Section::Digits, take(&mut self.digits)),
            (Section::Rejects, take(&mut self.rejects)),
            (Section::Types, take(&mut self.types)),
        ]
    }
}

macro_rules! row {
    ($($key:ident: $type:ty),+ $(,)?) => {
        /// A row of any section. [`Section::keys`] says which keys belong where.
        #[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
        #[serde(default, deny_unknown_fields)]
        pub struct Row {
            $(pub $key: Option<Spanned<$type>>,)+
        }

        impl Row {
            /// The keys that the row states, and where.
            pub fn keys(&self) -> impl Iterator<Item = (&'static str, Position)> {
                [$(self.$key.as_ref().map(|value| (stringify!($key), value.at))),+]
                    .into_iter()
                    .flatten()
            }

            /// Takes from `base` the keys that the row leaves out, as if they stood at `at`.
            pub fn inherit(&mut self, base: Self, at: Position) {
                $(if self.$key.is_none() {
                    self.$key = base.$key.map(|inherited| Spanned { at, ..inherited });
                })+
            }
        }
    };
}

row! {
    v5: u32,
    h248: String,
    accept: Vec<String>,
    signal: String,
    event: String,
    property: String,
    parameter: String,
    count: String,
    select: String,
    recognition: String,
    group: String,
    restore: String,
    error: u16,
    first: i32,
    step: i32,
    omit: u8,
    values: Entries<i32>,
}

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Metering {
    pub enable: Option<EnableLayout>,
    pub report: Option<ReportLayout>,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct EnableLayout {
    pub template: Text,
    pub repetition: Field,
    pub rate: Field,
    pub count: Field,
    pub suppression: Option<Field>,
    /// The repetition indicator that ends metering.
    pub stop: Option<u32>,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ReportLayout {
    pub template: Text,
    pub count: Field,
    #[serde(rename = "type")]
    pub kind: Field,
    pub reason: Option<Field>,
    pub types: ReportTypes,
    /// Failure reasons by H.248.8 error code.
    #[serde(default)]
    pub reasons: Entries<u32>,
}

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ReportTypes {
    pub continuing: u32,
    pub stopped: u32,
    pub acknowledged: u32,
    pub failed: u32,
}

/// A mask over the element's contents, in hexadecimal.
pub type Field = Text;

#[derive(Clone, Copy, Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Timing {
    pub pulse: Option<u16>,
    pub digit: Option<u16>,
    pub sequence: Option<u16>,
}

/// A YAML mapping in the order written, with the place of each key.
#[derive(Clone, Debug)]
pub struct Entries<T>(pub Vec<(Text, T)>);

impl<T: JsonSchema> JsonSchema for Entries<T> {
    crate::yaml::schema::inlined!(std::collections::BTreeMap::<String, T>::json_schema);
}

impl<T> Default for Entries<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Entries<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct InOrder<T>(PhantomData<T>);

        impl<'de, T: Deserialize<'de>> Visitor<'de> for InOrder<T> {
            type Value = Entries<T>;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("named rows")
            }

            fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Entries<T>, A::Error> {
                let entries = std::iter::from_fn(|| map.next_entry().transpose());
                entries.collect::<Result<_, _>>().map(Entries)
            }
        }

        deserializer.deserialize_map(InOrder(PhantomData))
    }
}
