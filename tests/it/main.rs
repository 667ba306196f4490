//! All integration tests, as one binary so that they link once.

mod daemon;
mod e1;
mod h248;
mod media;
mod mgc;
mod support;
mod translate;
mod replay;
