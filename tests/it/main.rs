//! All integration tests, as one binary so that they link once.

mod daemon;
mod e1;
mod capture;
mod decode;
mod h248;
mod media;
mod mgc;
mod support;
mod translate;
mod replay;
