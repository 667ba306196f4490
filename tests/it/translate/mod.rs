//! The translator against H.248.34. Expected values come from the Recommendation and from V5's
//! codings, never from the shipped mapping.

mod analog_line;
mod elements;
mod mapping_files;
mod messages;
mod round_trip;
mod script;
mod tables;
mod traces;
mod traps;
