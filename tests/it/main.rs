//! All integration tests, as one binary so that they link once.

mod admin;
mod capture;
mod check;
mod config;
mod daemon;
mod decode;
mod docs;
mod e1;
mod fuzz;
mod h248;
mod limits;
mod live;
mod media;
mod mg;
mod mgc;
mod page;
mod replay;
mod sim;
mod support;
mod translate;
mod v5;
