//! The `mg` section.

use std::time::Duration;

use serde::Deserialize;

use super::value::delay;

/// Settings that only `role: mg` has.
#[derive(Clone, Debug, PartialEq, Deserialize, schemars::JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct MgSettings {
    /// The longest random wait before registering (H.248.1 clause 9.2).
    #[serde(deserialize_with = "delay")]
    pub registration_delay: Duration,
}

impl Default for MgSettings {
    fn default() -> Self {
        Self {
            registration_delay: Duration::from_secs(2),
        }
    }
}
