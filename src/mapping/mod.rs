//! The tables of H.248.34 and the translations that run on them.
