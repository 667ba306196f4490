//! Holds a mapping file against H.248.34.

super::rules! {
    INVALID = Error "mapping.invalid",
}

#[derive(serde::Serialize)]
pub struct Coverage {}

impl std::fmt::Display for Coverage {
    fn fmt(&self, _: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        Ok(())
    }
}
