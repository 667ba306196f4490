//! The ways in which V5 frames and H.248 messages are wrapped in a packet or a bit stream.

pub(super) mod bare;
pub(super) mod gsmtap;
pub(super) mod megaco;
pub(super) mod pseudowire;
pub(super) mod tdm;
pub(super) mod upper_pdu;
pub(super) mod v5ua;
