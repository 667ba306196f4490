//! Enable-metering and Metering-report, read and written by the layout that a mapping states.

use super::file::{self, ReportTypes, Text};
use crate::h248::ErrorCode;
use crate::v5::wire::Contents;
use crate::yaml::{Error, Source};

/// Repetition indicators (H.248.34, Table 6).
const FIXED_COUNT: u32 = 0b00;
const AUTOMATIC: u32 = 0b11;

/// What Enable-metering asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Instruction {
    /// `count` is the number of pulses in all if `fixed`, and otherwise between reports.
    Start {
        fixed: bool,
        rate: u8,
        count: u32,
        suppressible: bool,
    },
    Stop,
}

/// What Metering-report says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Report {
    Continuing(u32),
    Stopped(u32),
    Acknowledged,
    Failed(ErrorCode),
}

/// The bits of a field, most significant first, as an octet's index and a mask.
#[derive(Clone, Debug, Default)]
struct Field(Vec<(usize, u8)>);

impl Field {
    fn compile(mask: &Text, template: &[u8], source: &Source) -> Result<Self, Error> {
        let octets = octets(mask, source)?;
        let bits = octets.iter().enumerate().flat_map(|(index, &octet)| {
            let masks = (0..8).rev().map(|bit| 1 << bit);
            masks.filter(move |mask| octet & mask != 0).map(move |mask| (index, mask))
        });
        let field = Self(bits.collect());
        if octets.len() != template.len() || !(1..=16).contains(&field.0.len()) {
            let cause = "a field is a mask as long as the template, with 1 to 16 bits set";
            return Err(source.error(mask.at, cause));
        }
        Ok(field)
    }

    fn read(&self, contents: &[u8]) -> Option<u32> {
        self.0
            .iter()
            .try_fold(0, |value, &(index, mask)| Some(value << 1 | u32::from(contents.get(index)? & mask != 0)))
    }

    /// Fails if the value does not fit.
    fn write(&self, contents: &mut [u8], mut value: u32) -> Option<()> {
        for &(index, mask) in self.0.iter().rev() {
            contents[index] = contents[index] & !mask | if value & 1 == 1 { mask } else { 0 };
            value >>= 1;
        }
        (value == 0).then_some(())
    }
}

fn octets(text: &Text, source: &Source) -> Result<Vec<u8>, Error> {
    let digits: String = text.split_whitespace().collect();
    let octets = hex::decode(digits).ok().filter(|octets| (1..=16).contains(&octets.len()));
    octets.ok_or_else(|| source.error(text.at, "expected 1 to 16 octets in hexadecimal"))
}

#[derive(Clone, Debug)]
pub struct EnableLayout {
    template: Vec<u8>,
    repetition: Field,
    rate: Field,
    count: Field,
    suppression: Field,
    stop: Option<u32>,
}

impl EnableLayout {
    /// Suppression by a line signal of the terminal, as Pulsed-signal codes it.
    const BY_TERMINAL: u32 = 0b10;

    pub(super) fn compile(layout: &file::EnableLayout, source: &Source) -> Result<Self, Error> {
        let template = octets(&layout.template, source)?;
        let field = |mask| Field::compile(mask, &template, source);
        Ok(Self {
            repetition: field(&layout.repetition)?,
            rate: field(&layout.rate)?,
            count: field(&layout.count)?,
            suppression: layout.suppression.as_ref().map(field).transpose()?.unwrap_or_default(),
            stop: layout.stop,
            template,
        })
    }

    pub fn read(&self, contents: &[u8]) -> Option<Instruction> {
        let fixed = match self.repetition.read(contents)? {
            stop if Some(stop) == self.stop => return Some(Instruction::Stop),
            FIXED_COUNT => true,
            AUTOMATIC => false,
            _ => return None,
        };
        let count = self.count.read(contents).filter(|&count| count > 0 || !fixed)?;
        let rate = self.rate.read(contents)?.try_into().ok()?;
        let suppressible = self.suppression.read(contents)? & Self::BY_TERMINAL != 0;
        Some(Instruction::Start { fixed, rate, count, suppressible })
    }

    pub fn write(&self, instruction: Instruction) -> Option<Contents> {
        let mut contents = self.template.clone();
        match instruction {
            Instruction::Stop => self.repetition.write(&mut contents, self.stop?)?,
            Instruction::Start { fixed, rate, count, suppressible } => {
                self.repetition.write(&mut contents, if fixed { FIXED_COUNT } else { AUTOMATIC })?;
                self.rate.write(&mut contents, rate.into())?;
                self.count.write(&mut contents, count)?;
                if suppressible && !self.suppression.0.is_empty() {
                    self.suppression.write(&mut contents, Self::BY_TERMINAL)?;
                }
            }
        }
        Contents::new(&contents)
    }
}

#[derive(Clone, Debug)]
pub struct ReportLayout {
    template: Vec<u8>,
    count: Field,
    kind: Field,
    reason: Field,
    types: ReportTypes,
    reasons: Vec<(ErrorCode, u32)>,
}

impl ReportLayout {
    pub(super) fn compile(layout: &file::ReportLayout, source: &Source) -> Result<Self, Error> {
        let template = octets(&layout.template, source)?;
        let field = |mask| Field::compile(mask, &template, source);
        let reasons = layout.reasons.0.iter().map(|(code, reason)| match code.parse() {
            Ok(code) => Ok((ErrorCode(code), *reason)),
            Err(_) => Err(source.error(code.at, "expected an H.248.8 error code")),
        });
        Ok(Self {
            count: field(&layout.count)?,
            kind: field(&layout.kind)?,
            reason: layout.reason.as_ref().map(field).transpose()?.unwrap_or_default(),
            types: layout.types,
            reasons: reasons.collect::<Result<_, _>>()?,
            template,
        })
    }

    pub fn read(&self, contents: &[u8]) -> Option<Report> {
        Some(match self.kind.read(contents)? {
            kind if kind == self.types.continuing => Report::Continuing(self.count.read(contents)?),
            kind if kind == self.types.stopped => Report::Stopped(self.count.read(contents)?),
            kind if kind == self.types.acknowledged => Report::Acknowledged,
            kind if kind == self.types.failed => {
                let reason = self.reason.read(contents);
                let known = self.reasons.iter().find(|known| Some(known.1) == reason);
                Report::Failed(known.map_or(ErrorCode::INSUFFICIENT_RESOURCES, |known| known.0))
            }
            _ => return None,
        })
    }

    pub fn write(&self, report: Report) -> Option<Contents> {
        let mut contents = self.template.clone();
        let (kind, count) = match report {
            Report::Continuing(count) => (self.types.continuing, count),
            Report::Stopped(count) => (self.types.stopped, count),
            Report::Acknowledged => (self.types.acknowledged, 0),
            Report::Failed(code) => {
                if let Some(&(_, reason)) = self.reasons.iter().find(|known| known.0 == code) {
                    self.reason.write(&mut contents, reason)?;
                }
                (self.types.failed, 0)
            }
        };
        self.kind.write(&mut contents, kind)?;
        self.count.write(&mut contents, count)?;
        Contents::new(&contents)
    }
}
