//! G.711 companding. Linear samples use the 16-bit scale.

/// A G.711 encoding law.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Law {
    A,
    Mu,
}
