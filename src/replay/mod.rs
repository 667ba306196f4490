//! Translation of captured traces.
