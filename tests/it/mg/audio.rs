//! The lines of a script that make and judge sound. A party is a line's number, or `rtp`.
//!
//! | Line | Meaning |
//! |---|---|
//! | `far PORT [pcmu] [events]` | The party `rtp` is at port 30000, and sends to this one |
//! | `tone PARTY HZ DBM0 MS`, `noise PARTY MS` | It begins to sound |
//! | `spandsp PARTY JOB`, `press PARTY KEYS` | It sends what spandsp makes, or presses keys |
//! | `echo LINE DB` | The line returns what it hears |
//! | `hears PARTY HZ\|all LEAST MOST` | The level in dBm0 over the next 200 ms |
//! | `decodes PARTY MS JOB => TEXT` | What spandsp makes of all that it hears in that time |
//! | `exact FROM TO` | Random A-law passes bit for bit |
//! | `keys KEYS` | What `rtp` has got as RFC 4733 events |

use std::path::PathBuf;
use std::sync::LazyLock;
use std::time::Duration;

use v5gw::media::{Command, Detect, Digit, Endpoint, LineSettings, Payload, RtpSettings, Signal, g711};

use super::rig::Rig;
use super::script::{Verdict, judge, number, split};
use crate::media::rig::{codes, find, level, level_at, sines};
use crate::support::c;

const FAR: u16 = 30000;
const EVENTS: u8 = 101;

fn spandsp(job: &str, input: Vec<u8>) -> Vec<u8> {
    static PROGRAM: LazyLock<PathBuf> = LazyLock::new(|| c::build("spandsp_voice", &["spandsp"]));
    let output = assert_cmd::Command::new(&*PROGRAM).args(job.split(' ')).write_stdin(input).output().unwrap();
    assert!(output.status.success(), "spandsp {job}");
    output.stdout
}

impl Rig {
    fn endpoint(&self, party: &str) -> Result<Endpoint, String> {
        match party {
            "rtp" => Ok(Endpoint::Rtp { port: FAR }),
            line => self
                .net
                .node(self.cabinet)
                .bearers
                .get(&number(line))
                .copied()
                .ok_or(format!("line {line} has no timeslot")),
        }
    }

    fn command(&mut self, command: Command) {
        match command.endpoint() {
            Endpoint::Rtp { .. } => self.net.media(self.controllers, command),
            Endpoint::Line { .. } => self.net.media(self.cabinet, command),
        }
    }

    fn play(&mut self, endpoint: Endpoint, signal: Signal) {
        self.command(Command::Stop(endpoint));
        self.command(Command::play(endpoint, 0, signal));
    }

    fn record(&mut self, endpoint: Endpoint, ms: usize) -> Result<Vec<u8>, String> {
        self.command(Command::Record { endpoint, samples: 8 * ms });
        self.net.run_for(Duration::from_millis(ms as u64 + 10));
        let recording = self.net.recording(self.controllers, endpoint).or(self.net.recording(self.cabinet, endpoint));
        recording.map(Vec::from).ok_or(format!("nothing was recorded at {endpoint}"))
    }

    pub fn audio(&mut self, verb: &str, rest: &str) -> Verdict {
        let (party, more) = split(rest);
        let words = Vec::from_iter(more.split(' '));
        let value = |index: usize| words[index].parse::<f32>().unwrap();
        let signal = match verb {
            "tone" => Signal::Audio(sines(&[(value(0), value(1))], number(words[2])).into()),
            "noise" => Signal::Audio(
                codes(1, number(more)).into_iter().map(|code| g711::encode(g711::decode(code) / 4.0)).collect(),
            ),
            "spandsp" => Signal::Audio(spandsp(more, Vec::new()).into()),
            "press" => Signal::digits(more.chars().filter_map(Digit::from_char).collect()),
            "far" => {
                let events = words.contains(&"events").then_some(EVENTS);
                let settings = RtpSettings {
                    remote: Some(([127, 0, 0, 1], number(party) as u16).into()),
                    send: if words.contains(&"pcmu") { Payload::PCMU } else { Payload::PCMA },
                    send_events: events,
                    receive_events: events,
                    detect: Detect { dtmf: events.is_some(), modem: false },
                    ..RtpSettings::default()
                };
                self.command(Command::SetRtp { port: FAR, settings });
                return Ok(());
            }
            "echo" => {
                let listener @ Endpoint::Line { link, timeslot } = self.endpoint(party)? else {
                    panic!("only a line echoes")
                };
                self.command(Command::SetLine {
                    link,
                    timeslot,
                    settings: LineSettings { gain_db: value(0) as i32, ..LineSettings::default() },
                });
                self.command(Command::Hear { listener, sources: vec![listener] });
                return Ok(());
            }
            "hears" => {
                let audio = self.record(self.endpoint(party)?, 200)?;
                let found = if words[0] == "all" { level(&audio) } else { level_at(value(0), &audio) };
                return judge((value(1)..=value(2)).contains(&found.max(-99.0)), found);
            }
            "decodes" => {
                let (ms, job) = split(more);
                let (job, expected) = job.split_once(" =>").unwrap();
                let found = String::from_utf8(spandsp(job, self.record(self.endpoint(party)?, number(ms))?)).unwrap();
                return judge(found.trim() == expected.trim(), found);
            }
            "exact" => {
                let said = codes(2, 1000);
                self.play(self.endpoint(party)?, Signal::Audio(said.clone().into()));
                let heard = self.record(self.endpoint(more)?, 1300)?;
                return judge(find(&heard, &said).is_some(), "other audio");
            }
            "keys" => {
                let found = self.controllers(|controllers| std::mem::take(&mut controllers.keys));
                return judge(found == rest, found);
            }
            _ => panic!("{verb} is not a word of the scripts"),
        };
        self.play(self.endpoint(party)?, signal);
        Ok(())
    }
}
