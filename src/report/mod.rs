//! What the offline tools print.
