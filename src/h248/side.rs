//! The two ends of an association.

/// Who sends a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Side {
    /// The media gateway.
    Mg,
    /// The media gateway controller.
    Mgc,
}

impl Side {
    /// The other end.
    #[must_use]
    pub fn peer(self) -> Self {
        match self {
            Self::Mg => Self::Mgc,
            Self::Mgc => Self::Mg,
        }
    }
}
