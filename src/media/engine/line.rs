//! What only a line endpoint does: gain and echo control.

use std::time::Duration;

use super::mixer::Sound;
use crate::media::dsp::{self, BLOCK, Block, EchoCanceller, ModemDetector, Samples};
use crate::media::{Digit, LineSettings, ModemTone};

const MAX_GAIN_DB: i32 = 24;
/// Blocks after a key was sent to the line during which its echo may still be recognised.
const KEY_ECHO_BLOCKS: u32 = 16;

#[derive(Debug)]
pub struct Line {
    pub timeslot: u8,
    /// Octets taken from the line and given to it, as its mode allows.
    pub octets_received: u64,
    pub octets_sent: u64,
    /// A fax machine or modem has been heard, in either direction.
    pub carries_data: bool,
    gain: Option<f32>,
    canceller: Option<EchoCanceller>,
    /// Listens to what goes to the line, since either end may answer.
    far_tones: Option<ModemDetector>,
    /// The block that is going to the line.
    far: Samples,
    key_sent: Option<(Digit, u32)>,
}

impl Line {
    pub fn new(timeslot: u8) -> Self {
        Self {
            timeslot,
            octets_received: 0,
            octets_sent: 0,
            carries_data: false,
            gain: None,
            canceller: None,
            far_tones: None,
            far: [0.0; BLOCK],
            key_sent: None,
        }
    }

    pub fn set(&mut self, settings: &LineSettings, echo_tail: Duration) {
        let gain_db = settings.gain_db.clamp(-MAX_GAIN_DB, MAX_GAIN_DB);
        self.gain = (gain_db != 0).then(|| dsp::ratio(gain_db as f32));
        if settings.echo_canceller != self.canceller.is_some() {
            self.canceller = settings.echo_canceller.then(|| EchoCanceller::new(echo_tail));
            // Switching the canceller on anew is how a controller goes back to speech.
            self.carries_data &= !settings.echo_canceller;
        }
        let listens = settings.echo_canceller || settings.detect.modem;
        self.far_tones = listens.then(|| self.far_tones.take().unwrap_or_default());
    }

    /// Whether modem tones matter to the line itself.
    pub fn listens_for_data(&self) -> bool {
        self.far_tones.is_some()
    }

    pub fn note_tone(&mut self, tone: ModemTone) {
        // A calling tone may yet be answered by a person.
        self.carries_data |= !matches!(tone, ModemTone::Cng | ModemTone::Ct);
    }

    /// See [`EchoCanceller::process`].
    pub fn cancel_echo(&mut self, samples: &mut Samples) -> Option<f32> {
        let canceller = self.canceller.as_mut().filter(|_| !self.carries_data);
        canceller?.process(&self.far, samples)
    }

    /// Whether `key` is the echo of one just sent, which a canceller still learning lets through.
    pub fn is_echo(&self, key: Digit) -> bool {
        self.canceller.is_some() && self.key_sent.is_some_and(|(sent, _)| sent == key)
    }

    pub fn amplify(&self, audio: &mut Block) {
        if let Some(gain) = self.gain.filter(|_| *audio != dsp::SILENT_BLOCK) {
            *audio = dsp::encode(&dsp::decode(audio).map(|sample| gain * sample));
        }
    }

    /// Notes what goes to the line.
    pub fn transmit(&mut self, sound: &Sound) {
        let Some(far_tones) = &mut self.far_tones else {
            return;
        };
        self.far = dsp::decode(&sound.audio);
        if let Some(tone) = far_tones.process(&self.far) {
            self.note_tone(tone);
        }
        let fading = self.key_sent.and_then(|(key, left)| Some((key, left.checked_sub(1)?)));
        self.key_sent = sound.key.map(|key| (key, KEY_ECHO_BLOCKS)).or(fading);
    }
}
