//! The packages that each kind of termination realises.

use super::{Kind, Termination};
use crate::gateway::mg::shared::{Outcome, refusal};
use crate::h248::packages::{self, Package};
use crate::h248::{ErrorCode, ItemName, Name};

const ROOT: &[&str] = &["g", "root", "it", "dcr"];
const LINE: &[&str] = &["stimal", "al", "xal", "alert", "andisp", "amet", "tdmc"];
const RTP: &[&str] = &["rtp"];
/// Of lines and RTP sessions alike.
const AUDIO: &[&str] = &["g", "nt", "dd", "xdd", "dg", "cg", "xcg", "srvtn", "ctyp", "MGCInfo", "scr"];

fn named(lists: &'static [&'static [&'static str]]) -> impl Iterator<Item = &'static Package> + Clone {
    lists.iter().copied().flatten().filter_map(|name| packages::find(name))
}

/// Those of any termination. Controllers audit ROOT to learn what the gateway can do.
pub fn of_gateway() -> impl Iterator<Item = &'static Package> {
    named(&[ROOT]).filter(|package| package.name != "g").chain(named(&[AUDIO, LINE, RTP]))
}

/// `name` as the package of `request` spells it, if `request` covers it: `rtp/*` covers
/// `nt/netfail`, since `rtp` extends `nt`.
pub fn covered(request: &ItemName, name: &ItemName) -> Option<ItemName> {
    if request.matches(name) {
        return Some(name.clone());
    }
    if !request.item.is("*") && request.item != name.item {
        return None;
    }
    let mut bases =
        std::iter::successors(packages::find(request.package.as_str()), |package| packages::find(package.extends?));
    bases.any(|base| name.package.is(base.name)).then(|| ItemName::new(&request.package, &name.item))
}

impl Termination {
    pub(super) fn packages(&self) -> impl Iterator<Item = &'static Package> + Clone + use<> {
        named(self.package_names())
    }

    pub(super) fn check_package(&self, package: &Name) -> Outcome {
        match self.package_names().iter().copied().flatten().any(|name| package.is(name)) {
            true => Ok(()),
            false => Err(refusal(ErrorCode::UNKNOWN_PACKAGE, package)),
        }
    }

    fn package_names(&self) -> &'static [&'static [&'static str]] {
        match self.kind {
            Kind::Root => &[ROOT],
            Kind::Line(_) => &[AUDIO, LINE],
            Kind::Rtp(_) => &[AUDIO, RTP],
        }
    }
}
