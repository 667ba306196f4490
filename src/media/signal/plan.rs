//! The tone plan: the frequencies and cadence of each call progress tone.

use std::collections::BTreeMap;
use std::sync::{Arc, LazyLock};

use schemars::JsonSchema;
use serde::Deserialize;

use crate::media::Digit;
use crate::media::dsp::{self, BLOCK_TIME, Chord};
use crate::yaml::{self, Source, Spanned};

const DEFAULT_LEVEL: f32 = -10.0;

static BUILT_IN: LazyLock<TonePlan> = LazyLock::new(|| {
    let empty = TonePlan { tones: Arc::default() };
    Source::new("tones.yaml", include_bytes!("tones.yaml"))
        .and_then(|source| empty.extended(&source))
        .expect("the built-in tone plan is valid")
});

/// Tones by the names of their H.248 signals, such as `cg/dt`.
#[derive(Clone, Debug, PartialEq)]
pub struct TonePlan {
    tones: Arc<BTreeMap<String, Tone>>,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Tone {
    pub steps: Arc<[Step]>,
    /// How often the steps are played, if not for ever.
    pub repeat: Option<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Step {
    pub chord: Chord,
    pub key: Option<Digit>,
    /// None lasts for ever.
    pub blocks: Option<u32>,
}

impl Tone {
    /// Steps are counted on through the repeats.
    pub fn step(&self, index: usize) -> Option<&Step> {
        let round = index.checked_div(self.steps.len())?;
        let over = self.repeat.is_some_and(|repeat| round >= repeat as usize);
        (!over).then(|| &self.steps[index % self.steps.len()])
    }
}

impl Default for TonePlan {
    fn default() -> Self {
        BUILT_IN.clone()
    }
}

impl TonePlan {
    /// The built-in plan, with the tones of a file in place of its own.
    pub fn parse(source: &Source) -> Result<Self, yaml::Error> {
        BUILT_IN.extended(source)
    }

    /// The JSON Schema of a tone plan file.
    pub fn schema() -> schemars::Schema {
        yaml::schema::of::<PlanFile>("v5gw tone plan")
    }

    #[cfg(feature = "internals")]
    pub fn contains(&self, name: &str) -> bool {
        self.get(name).is_some()
    }

    pub(super) fn get(&self, name: &str) -> Option<&Tone> {
        self.tones.get(&name.to_ascii_lowercase())
    }

    fn extended(&self, source: &Source) -> Result<Self, yaml::Error> {
        let mut tones = BTreeMap::clone(&self.tones);
        for (name, tone) in source.parse::<PlanFile>()?.tones {
            let name = name.to_ascii_lowercase();
            // A misspelt name would otherwise leave the built-in tone playing, with no word why.
            if !self.tones.is_empty() && !self.tones.contains_key(&name) {
                let known: Vec<_> = self.tones.keys().map(String::as_str).collect();
                let cause = format!("unknown tone {name:?}; the tones are {}", known.join(", "));
                return Err(source.error(tone.at, cause));
            }
            tones.insert(name, compile(&tone, source)?);
        }
        Ok(Self { tones: Arc::new(tones) })
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct PlanFile {
    tones: BTreeMap<String, Spanned<ToneEntry>>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct ToneEntry {
    steps: Vec<Spanned<StepEntry>>,
    level: Option<f32>,
    repeat: Option<u32>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct StepEntry {
    #[serde(default)]
    hz: Vec<f32>,
    ms: Option<u32>,
    level: Option<f32>,
}

fn compile(tone: &Spanned<ToneEntry>, source: &Source) -> Result<Tone, yaml::Error> {
    if tone.steps.is_empty() || tone.repeat == Some(0) {
        return Err(source.error(tone.at, "a tone needs at least one step, played at least once"));
    }
    let steps = tone.steps.iter().enumerate().map(|(index, step)| {
        let is_last = index + 1 == tone.steps.len();
        step.compile(tone.level, is_last).map_err(|cause| source.error(step.at, cause))
    });
    Ok(Tone { steps: steps.collect::<Result<_, _>>()?, repeat: tone.repeat })
}

impl StepEntry {
    fn compile(&self, level: Option<f32>, is_last: bool) -> Result<Step, &'static str> {
        let level = self.level.or(level).unwrap_or(DEFAULT_LEVEL);
        if self.hz.len() > 3 {
            Err("a step has at most three frequencies")
        } else if !self.hz.iter().all(|hz| (20.0..=3800.0).contains(hz)) {
            Err("a frequency must be from 20 to 3800 Hz")
        } else if !(-60.0..=3.0).contains(&level) {
            Err("a level must be from -60 to 3 dBm0")
        } else if dsp::peak(level) * self.hz.len() as f32 > i16::MAX.into() {
            Err("these frequencies together would clip at this level")
        } else if self.ms == Some(0) {
            Err("a step must last at least 1 ms")
        } else if self.ms.is_none() && !is_last {
            Err("only the last step may be without `ms`")
        } else {
            let blocks = self.ms.map(|ms| ms.div_ceil(BLOCK_TIME.as_millis() as u32));
            Ok(Step { chord: Chord::new(&self.hz, level), key: None, blocks })
        }
    }
}
