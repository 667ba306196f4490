//! The voice path.
