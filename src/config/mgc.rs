//! The `mgc` section.

use std::time::Duration;

use serde::Deserialize;

use super::value::duration;

/// Settings that only `role: mgc` has.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct MgcSettings {
    /// How long a gateway may be silent before we check that it is there.
    #[serde(deserialize_with = "duration")]
    pub keep_alive: Duration,
}

impl Default for MgcSettings {
    fn default() -> Self {
        Self {
            keep_alive: Duration::from_secs(10),
        }
    }
}
