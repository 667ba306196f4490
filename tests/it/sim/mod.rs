//! A gateway among simulated equipment, for the tests of other parts. `tests/simulation` tries
//! the equipment and the roles themselves.

pub mod rig;
