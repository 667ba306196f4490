//! A termination's endpoint in the voice path: its settings, its sounds, and what it detects.

use std::time::Duration;

use tracing::{debug, warn};

use super::events::Occurrence;
use super::signals::Running;
use super::{Kind, Termination};
use crate::gateway::mg::shared::Shared;
use crate::h248::{ContextId, Events, ObservedEvent, ParameterValue, RequestedEvent, StreamMode, Value};
use crate::mapping::line_event::Ending;
use crate::media::{self, Command, Detect, Endpoint, EventKind, Law, LineSettings, Mode, ModemTone, Refusal};

pub struct Voice {
    endpoint: Endpoint,
    /// The last command that set it.
    settings: Option<Command>,
    sources: Vec<Endpoint>,
    pub statistics: media::Statistics,
}

fn is_for_keys(request: &RequestedEvent) -> bool {
    ["dd", "xdd", "*"].iter().any(|package| request.name.package.is(package))
}

fn tone_name(tone: ModemTone) -> &'static str {
    match tone {
        ModemTone::Cng => "CNG",
        ModemTone::Ct => "CT",
        ModemTone::V21Flag => "V21flag",
        ModemTone::Ans => "ANS",
        ModemTone::AnsBar => "ANSbar",
        ModemTone::AnsAm => "ANSAM",
        ModemTone::AnsAmBar => "ANSAMbar",
    }
}

impl Termination {
    pub fn endpoint(&self) -> Option<Endpoint> {
        self.voice.as_ref().map(|voice| voice.endpoint)
    }

    /// Whether these events need a line's audio. A line on hook sends none.
    pub(super) fn listens(&self, events: &Events) -> bool {
        let is_in_band = |request: &RequestedEvent| is_for_keys(request) || request.name.package.is("ctyp");
        self.line().is_some_and(|line| line.translator.state.is_off_hook()) && events.events.iter().any(is_in_band)
    }

    pub(super) fn needs_audio(&self, shared: &Shared) -> bool {
        let tables = &shared.gateways[self.gateway].tables;
        self.context != ContextId::NULL
            || self.running.iter().any(|running| {
                running.cue.sound.is_some() || running.rest().any(|signal| tables.is_in_band(&signal.name))
            })
            || self.setup.events.as_ref().is_some_and(|events| self.listens(events))
    }

    pub fn hear(&mut self, shared: &mut Shared, sources: Vec<Endpoint>) {
        if let Some(voice) = self.voice.as_mut().filter(|voice| voice.sources != sources) {
            voice.sources.clone_from(&sources);
            shared.media(Command::Hear { listener: voice.endpoint, sources });
        }
    }

    /// Asks the voice path for the statistics, if it has any that matter. They come as an event.
    pub fn ask_statistics(&self, shared: &mut Shared) -> bool {
        let endpoint = self.endpoint().filter(|_| matches!(self.kind, Kind::Rtp(_)));
        endpoint.inspect(|&endpoint| shared.media(Command::Report(endpoint))).is_some()
    }

    /// Tells whether the endpoint has changed.
    pub(super) fn refresh_voice(&mut self, shared: &mut Shared) -> bool {
        let endpoint = match &self.kind {
            Kind::Root => None,
            Kind::Line(line) => line.endpoint(),
            Kind::Rtp(rtp) => (self.context != ContextId::NULL).then(|| Endpoint::Rtp { port: rtp.session.port() }),
        };
        let has_moved = endpoint != self.endpoint();
        if has_moved {
            self.move_voice(shared, endpoint);
        }
        let Some(settings) = endpoint.and_then(|endpoint| self.voice_settings(shared, endpoint)) else {
            return has_moved;
        };
        let Some(voice) = &mut self.voice else { return has_moved };
        if voice.settings.as_ref() != Some(&settings) {
            shared.media(voice.settings.insert(settings).clone());
        }
        for running in self.running.iter_mut().filter(|running| running.playing.is_none()) {
            if let Some((signal, direction)) = running.cue.sound.clone() {
                let id = *running.playing.insert(shared.sound_id());
                shared.media(Command::Play { endpoint: voice.endpoint, id, signal, direction });
            }
        }
        has_moved
    }

    fn move_voice(&mut self, shared: &mut Shared, to: Option<Endpoint>) {
        if let Some(old) = self.voice.take().filter(|old| shared.voices.get(&old.endpoint) == Some(&self.key)) {
            shared.voices.remove(&old.endpoint);
            shared.media(Command::Remove(old.endpoint));
        }
        self.usage.iter_mut().for_each(|usage| usage.change_endpoint());
        self.running.iter_mut().for_each(|running| running.playing = None);
        let Some(endpoint) = to else { return };
        // A timeslot's last owner may not yet know that it has lost it.
        if shared.voices.insert(endpoint, self.key).is_some() {
            shared.media(Command::Remove(endpoint));
        }
        self.voice = Some(Box::new(Voice {
            endpoint,
            settings: None,
            sources: Vec::new(),
            statistics: media::Statistics::default(),
        }));
    }

    fn voice_settings(&self, shared: &Shared, endpoint: Endpoint) -> Option<Command> {
        let mode = match self.mode() {
            StreamMode::SendOnly => Mode::SendOnly,
            StreamMode::ReceiveOnly => Mode::ReceiveOnly,
            StreamMode::SendReceive => Mode::SendReceive,
            StreamMode::Loopback => Mode::Loopback,
            StreamMode::Inactive => Mode::Inactive,
        };
        let buffers_keys = self.setup.buffered.iter().any(|spec| is_for_keys(&RequestedEvent::new(&spec.name)));
        let detect = Detect {
            dtmf: buffers_keys || self.requests().any(is_for_keys),
            modem: self.requested("ctyp/dtone").is_some(),
        };
        match (endpoint, &self.kind) {
            (Endpoint::Line { link, timeslot }, _) => {
                let settings = LineSettings {
                    mode,
                    gain_db: if self.gain_crosses(shared) { 0 } else { self.setup.gain() },
                    echo_canceller: self
                        .setup
                        .control_value("tdmc/ec")
                        .and_then(Value::as_bool)
                        .unwrap_or(shared.settings().echo_canceller),
                    // A modem must get its steady jitter buffer whether or not the controller asks.
                    detect: Detect { modem: detect.modem || self.context != ContextId::NULL, ..detect },
                };
                Some(Command::SetLine { link, timeslot, settings })
            }
            (Endpoint::Rtp { port }, Kind::Rtp(rtp)) => {
                let mut settings = media::RtpSettings { mode, detect, ..rtp.session.settings() };
                let limit = ["nt/jit", "rtp/jit"].iter().find_map(|name| self.setup.control_value(name)?.as_int());
                settings.jitter_limit = limit.map_or(settings.jitter_limit, Duration::from_millis);
                settings.quality_threshold = self
                    .requested("nt/qualert")
                    .map(|request| request.value("th").and_then(Value::as_int).unwrap_or(0));
                Some(Command::SetRtp { port, settings })
            }
            _ => None,
        }
    }

    /// The voice path can only stop all sounds at once, so the tones that go on are played again.
    pub(super) fn silence(&mut self, shared: &mut Shared, stopped: &[Running]) {
        let Some(endpoint) = self.endpoint().filter(|_| stopped.iter().any(|running| running.playing.is_some())) else {
            return;
        };
        let is_tone = |running: &Running| matches!(running.cue.sound, Some((media::Signal::Tone { .. }, _)));
        shared.media(Command::Stop(endpoint));
        self.running.iter_mut().filter(|running| is_tone(running)).for_each(|running| running.playing = None);
    }

    pub fn on_media(&mut self, shared: &mut Shared, event: EventKind) {
        let observed = match event {
            EventKind::DigitStart(digit) => return self.key_down(shared, digit.to_char()),
            EventKind::DigitEnd { digit, duration } => {
                let is_taken = self.key_up(shared, digit.to_char(), duration);
                return debug!(?digit, is_taken, "DTMF");
            }
            EventKind::Played { id } => return self.sound_ended(shared, id, Ending::Completed),
            EventKind::Refused(refusal) => {
                warn!("the voice path refused a command: {refusal}");
                if let Refusal::NoTone { id, .. } | Refusal::QueueFull { id } = refusal {
                    self.sound_ended(shared, id, Ending::Other);
                }
                return;
            }
            EventKind::Statistics(statistics) => {
                self.voice.iter_mut().for_each(|voice| voice.statistics = statistics);
                self.usage.iter_mut().for_each(|usage| usage.latest = statistics);
                return self.watch_statistics(shared);
            }
            EventKind::Recorded(_) => return,
            EventKind::ModemTone(tone) => ObservedEvent::new("ctyp/dtone").with("dtt", tone_name(tone)),
            EventKind::QualityAlert { loss_percent } => {
                ObservedEvent::new("nt/qualert").with("th", loss_percent.min(99))
            }
            EventKind::NetworkFailure(failure) => {
                warn!("{failure}");
                ObservedEvent::new("nt/netfail").with("cs", Value::quoted(failure.to_string()))
            }
            EventKind::PayloadChange(law) => {
                let name = Value::quoted(if law == Law::A { "PCMA" } else { "PCMU" });
                ObservedEvent::new("rtp/pltrans").with("rtppltype", ParameterValue::list([name]))
            }
        };
        self.occur(shared, Occurrence::event(observed));
    }
}
