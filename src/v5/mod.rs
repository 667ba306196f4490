//! V5.1 and V5.2 (ITU-T G.964 and G.965).
