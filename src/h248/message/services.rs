//! The ServiceChange descriptor (clause 7.2.8).

use std::fmt;

use super::{AuditItem, Mid, Name, Parameter, Timestamp, Value};

/// The parameters of a ServiceChange, or of its reply.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Services {
    /// Required in a request.
    pub method: Option<ServiceChangeMethod>,
    /// Required in a request: a code, then perhaps a space and text.
    pub reason: Option<Value>,
    /// In seconds.
    pub delay: Option<u32>,
    /// Where to send later requests.
    pub address: Option<ServiceChangeAddress>,
    /// Another controller to register with.
    pub mgc_id: Option<Mid>,
    /// The profile offered or wanted.
    pub profile: Option<Profile>,
    /// The protocol version offered or accepted.
    pub version: Option<u8>,
    /// The sender's time.
    pub timestamp: Option<Timestamp>,
    /// More ServiceChanges about the terminations' states follow (version 3).
    pub incomplete: bool,
    /// Which capabilities have changed.
    pub info: Vec<AuditItem>,
    /// Parameters named `X-…` or `X+…`.
    pub extensions: Vec<Parameter>,
}

impl Services {
    /// The parameters of a request. Those of a reply start from the default.
    pub fn new(method: ServiceChangeMethod, reason: ServiceChangeReason) -> Self {
        Self { method: Some(method), reason: Some(Value::quoted(reason.to_string())), ..Self::default() }
    }

    /// Sets the protocol version.
    #[must_use]
    pub fn with_version(self, version: u8) -> Self {
        Self { version: Some(version), ..self }
    }

    /// The code that the reason starts with.
    pub fn reason_code(&self) -> Option<ServiceChangeReason> {
        let text = self.reason.as_ref()?.as_str().trim_start();
        text.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok().map(ServiceChangeReason)
    }
}

/// The kind of service change.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ServiceChangeMethod {
    /// A standby takes over, or the gateway has lost its controller.
    Failover,
    /// Out of service now.
    Forced,
    /// Out of service after the delay, or when the call ends.
    Graceful,
    /// In service after the delay.
    Restart,
    /// Contact with the same controller is back.
    Disconnected,
    /// Move to another controller.
    HandOff,
    /// A method named `X-…` or `X+…`.
    Extension(Name),
}

/// A reason code of ITU-T H.248.8.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ServiceChangeReason(pub u16);

super::error::codes! { ServiceChangeReason:
    900 SERVICE_RESTORED "Service Restored"
    901 COLD_BOOT "Cold Boot"
    902 WARM_BOOT "Warm Boot"
    903 MGC_DIRECTED_CHANGE "MGC Directed Change"
    904 TERMINATION_MALFUNCTIONING "Termination malfunctioning"
    905 TAKEN_OUT_OF_SERVICE "Termination taken out of service"
    906 LOSS_OF_CONNECTIVITY "Loss of lower layer connectivity"
    907 TRANSMISSION_FAILURE "Transmission Failure"
    908 MG_IMPENDING_FAILURE "MG Impending Failure"
    909 MGC_IMPENDING_FAILURE "MGC Impending Failure"
    910 MEDIA_CAPABILITY_FAILURE "Media Capability Failure"
    911 MODEM_CAPABILITY_FAILURE "Modem Capability Failure"
    912 MUX_CAPABILITY_FAILURE "Mux Capability Failure"
    913 SIGNAL_CAPABILITY_FAILURE "Signal Capability Failure"
    914 EVENT_CAPABILITY_FAILURE "Event Capability Failure"
    915 STATE_LOSS "State Loss"
    916 PACKAGES_CHANGE "Packages Change"
    917 CAPABILITIES_CHANGE "Capabilities Change"
    918 CANCEL_GRACEFUL "Cancel Graceful"
    919 WARM_FAILOVER "Warm Failover"
    920 COLD_FAILOVER "Cold Failover"
}

impl fmt::Display for ServiceChangeReason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.0)?;
        self.text().map_or(Ok(()), |text| write!(f, " {text}"))
    }
}

/// Where to send later requests.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ServiceChangeAddress {
    /// Another port of the same host.
    Port(u16),
    /// A whole address.
    Mid(Mid),
}

/// A profile and its version, such as `ETSI_ARGW/1`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Profile {
    /// The profile.
    pub name: Name,
    /// Its version.
    pub version: u8,
}

impl Profile {
    /// Pairs a profile with a version.
    pub fn new(name: impl Into<Name>, version: u8) -> Self {
        Self { name: name.into(), version }
    }
}

impl std::str::FromStr for Profile {
    type Err = super::InvalidName;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        text.rsplit_once('/')
            .and_then(|(name, version)| Some(Self { name: name.parse().ok()?, version: version.parse().ok()? }))
            .ok_or_else(|| super::InvalidName::new(text, "a profile of the form name/version"))
    }
}

impl fmt::Display for Profile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.name, self.version)
    }
}
