//! The Media descriptor and its parts (clauses 7.1.4 to 7.1.8).

use std::fmt;

use super::{ItemName, ParameterValue, Property, Statistic};

/// Identifies a stream within a context.
pub type StreamId = u16;

/// A Media descriptor.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Media {
    /// What belongs to no stream.
    pub state: Option<TerminationState>,
    /// Either one stream with no id, or any number with ids.
    pub streams: Vec<Stream>,
}

impl From<Stream> for Media {
    fn from(stream: Stream) -> Self {
        Self { state: None, streams: vec![stream] }
    }
}

impl From<TerminationState> for Media {
    fn from(state: TerminationState) -> Self {
        Self { state: Some(state), streams: Vec::new() }
    }
}

/// A TerminationState descriptor.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct TerminationState {
    /// The ServiceStates property.
    pub service_state: Option<ServiceState>,
    /// The EventBufferControl property.
    pub buffer: Option<BufferControl>,
    /// Package properties.
    pub properties: Vec<Property>,
}

/// Whether a termination can be used.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ServiceState {
    /// It is being tested.
    Test,
    /// It cannot carry traffic.
    OutOfService,
    /// It can carry traffic.
    #[default]
    InService,
}

/// What happens to events after one is recognised.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum BufferControl {
    /// They are handled at once.
    #[default]
    Off,
    /// They wait for the next Events descriptor.
    LockStep,
}

/// The descriptors of one stream.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Stream {
    /// Absent if they stand directly in the Media descriptor, which means stream 1.
    pub id: Option<StreamId>,
    /// The LocalControl descriptor.
    pub control: Option<LocalControl>,
    /// What the gateway receives.
    pub local: Option<SdpText>,
    /// What the gateway sends.
    pub remote: Option<SdpText>,
    /// The stream's statistics (version 3).
    pub statistics: Option<Vec<Statistic>>,
}

impl Stream {
    /// Stream `id`, with nothing in it yet. The default has no id.
    pub fn new(id: StreamId) -> Self {
        Self { id: Some(id), ..Self::default() }
    }

    /// Sets the mode in LocalControl.
    #[must_use]
    pub fn with_mode(mut self, mode: StreamMode) -> Self {
        self.control.get_or_insert_default().mode = Some(mode);
        self
    }

    /// Adds a property to LocalControl.
    #[must_use]
    pub fn with(mut self, name: impl Into<ItemName>, value: impl Into<ParameterValue>) -> Self {
        self.control.get_or_insert_default().properties.push(Property::new(name, value));
        self
    }

    /// Sets the Local descriptor.
    #[must_use]
    pub fn with_local(self, sdp: impl Into<SdpText>) -> Self {
        Self { local: Some(sdp.into()), ..self }
    }

    /// Sets the Remote descriptor.
    #[must_use]
    pub fn with_remote(self, sdp: impl Into<SdpText>) -> Self {
        Self { remote: Some(sdp.into()), ..self }
    }
}

/// A LocalControl descriptor.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct LocalControl {
    /// Which way media flow.
    pub mode: Option<StreamMode>,
    /// Reserve resources for every alternative value.
    pub reserved_value: Option<bool>,
    /// Reserve resources for every alternative description.
    pub reserved_group: Option<bool>,
    /// Package properties.
    pub properties: Vec<Property>,
}

macro_rules! with_properties {
    ($($type:ty),+) => {$(
        impl $type {
            /// Adds a property.
            #[must_use]
            pub fn with(mut self, name: impl Into<ItemName>, value: impl Into<ParameterValue>) -> Self {
                self.properties.push(Property::new(name, value));
                self
            }

            /// Finds a property by `package/name`.
            pub fn property(&self, name: &str) -> Option<&ParameterValue> {
                self.properties.iter().find(|found| found.name.is(name)).map(|found| &found.value)
            }
        }
    )+};
}

with_properties!(TerminationState, LocalControl);

/// Which way media flow, seen from outside the context.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum StreamMode {
    /// Only out of the context.
    SendOnly,
    /// Only into the context.
    ReceiveOnly,
    /// Both ways.
    SendReceive,
    /// Neither way.
    #[default]
    Inactive,
    /// What is received is sent back.
    Loopback,
}

/// The content of a Local or Remote descriptor: lines with no indentation, each ended by CR LF.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct SdpText(String);

impl SdpText {
    /// Takes lines with any endings and indentation. Blank lines and comment lines are dropped.
    pub fn new(text: &str) -> Self {
        let mut lines = String::with_capacity(text.len() + text.len() / 8);
        let mut rest = text.trim_ascii_start();
        while !rest.is_empty() {
            let end = memchr::memchr3(b'\n', b'\r', 0, rest.as_bytes()).unwrap_or(rest.len());
            let line = rest[..end].trim_ascii_end();
            if !line.is_empty() && !line.starts_with(';') {
                lines.push_str(line);
                // RFC 4566 wants a space in the name of a session that has none.
                if line == "s=" {
                    lines.push(' ');
                }
                lines.push_str("\r\n");
            }
            rest = rest.get(end + 1..).unwrap_or_default().trim_ascii_start();
        }
        Self(lines)
    }

    /// The lines.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// Whether there are none, which releases the stream's resources.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl From<&str> for SdpText {
    fn from(text: &str) -> Self {
        Self::new(text)
    }
}

impl From<String> for SdpText {
    fn from(text: String) -> Self {
        Self::new(&text)
    }
}

impl fmt::Display for SdpText {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}
