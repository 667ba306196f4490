//! An entry of `interfaces`: one V5 interface, its links and its C-channels.

use std::ops::Range;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::value::Within;
use super::{Access, Channel, LineTable, Link, distinct, lines, link};
use crate::v5::Options;
use crate::v5::wire::LinkId;
use crate::yaml::{Error, Source, Spanned};

const USUAL_C_CHANNEL: u8 = 16;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema, Serialize)]
pub enum Version {
    #[serde(rename = "v5.1", alias = "5.1")]
    V51,
    #[default]
    #[serde(rename = "v5.2", alias = "5.2")]
    V52,
}

/// A logical C-channel, and where it starts out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CChannel {
    pub id: u16,
    pub channel: Channel,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Interface {
    pub name: String,
    pub version: Version,
    pub id: u32,
    pub variant: u8,
    /// Its part of `Config::links`: the primary first, then the secondary. Empty once retired.
    pub links: Range<usize>,
    /// Its places in `Config::lines`, in the order of the file.
    pub lines: Vec<usize>,
    /// The first carries Control, BCC and Link control, and is protection group 1.
    pub c_channels: Vec<CChannel>,
    /// Which of `c_channels` carries PSTN.
    pub pstn_c_channel: usize,
    /// The standby of protection group 1, if there is a second link.
    pub secondary: Option<Channel>,
    /// The standbys of protection group 2, which holds the other C-channels.
    pub standby: Vec<Channel>,
    /// V5's timers, limits and choices.
    pub options: Options,
}

#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[schemars(rename = "CChannel")]
struct CChannelEntry {
    id: Option<Within<0, 65535>>,
    /// A link's id. By default the primary's.
    link: Option<Within<0, 255>>,
    /// 15, 16 or 31. By default 16.
    timeslot: Option<Within<1, 31>>,
    /// Carry PSTN here, and not on the first C-channel.
    pstn: bool,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "Standby")]
struct StandbyEntry {
    link: Within<0, 255>,
    timeslot: Option<Within<1, 31>>,
}

#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[schemars(rename = "Interface")]
pub(super) struct Keys {
    /// For people.
    pub name: Option<String>,
    pub version: Version,
    /// The V5 interface ID, as the far end has it.
    pub id: Option<Within<0, 0xff_ffff>>,
    /// The provisioning variant, as the far end has it.
    variant: Within<0, 127>,
    /// The primary, then the secondary, up to 16.
    links: Vec<Spanned<link::Entry>>,
    /// By default one, in timeslot 16 of the primary link.
    c_channels: Vec<Spanned<CChannelEntry>>,
    /// The standbys of protection group 2.
    standby: Vec<Spanned<StandbyEntry>>,
    options: Options,
    /// The gateway of all its lines.
    pub gateway: Option<Spanned<String>>,
    /// Which V5 port is which H.248 termination.
    pub lines: Vec<Spanned<lines::Entry>>,
}

pub(super) type Entry = Spanned<Keys>;

pub(super) fn resolve(
    source: &Source,
    entries: &[Entry],
    listed: &lines::Listed,
    lines: &mut LineTable,
) -> Result<(Vec<Interface>, Vec<Link>), Error> {
    let (mut interfaces, mut links) = (Vec::new(), Vec::new());
    for (index, entry) in entries.iter().enumerate() {
        let missing = |key| source.error(entry.at, format!("the key `{key}` is missing"));
        let first_link = links.len();
        resolve_links(source, entry, index, &mut links)?;
        let mut interface = Interface {
            name: entry.name.clone().ok_or_else(|| missing("name"))?,
            version: entry.version,
            id: entry.id.ok_or_else(|| missing("id"))?.0,
            variant: entry.variant.0 as u8,
            links: first_link..links.len(),
            lines: lines.of_interface(index).collect(),
            c_channels: Vec::new(),
            pstn_c_channel: 0,
            secondary: None,
            standby: Vec::new(),
            options: entry.options.clone(),
        };
        if interface.lines.is_empty() {
            return Err(missing("lines"));
        }
        resolve_c_channels(source, entry, &mut interface, &mut links)?;
        let fixed = (entry.version == Version::V51).then_some(links[first_link].bearers.as_slice());
        lines.assign_timeslots(listed, index, fixed)?;
        interfaces.push(interface);
    }
    let names = interfaces.iter().zip(entries).map(|(interface, entry)| (interface.name.to_lowercase(), entry.at));
    distinct(source, names, |name| format!("the interface name `{name}`"))?;
    let cards = links.iter().filter_map(|link| match &link.access {
        Access::Pseudowire { .. } => None,
        Access::E1d { socket, interface, line } => Some(((socket, u32::from(*interface), *line), link.at)),
        Access::Dahdi { device, first_channel } => Some(((device, *first_channel, 0), link.at)),
    });
    distinct(source, cards, |_| "this E1".into())?;
    Ok((interfaces, links))
}

fn resolve_links(source: &Source, entry: &Entry, index: usize, links: &mut Vec<Link>) -> Result<(), Error> {
    let (most, rule) = match entry.version {
        Version::V51 => (1, "a V5.1 interface has one link"),
        Version::V52 => (16, "a V5.2 interface has 1 to 16 links"),
    };
    if !(1..=most).contains(&entry.links.len()) {
        return Err(source.error(entry.links.get(most).map_or(entry.at, |extra| extra.at), rule));
    }
    let first = links.len();
    for (place, link) in entry.links.iter().enumerate() {
        let mut link = link.resolve(source, index, place)?;
        link.identify &= entry.version == Version::V52;
        links.push(link);
    }
    distinct(source, links[first..].iter().map(|link| (link.id.0, link.at)), |id| format!("link id {id}"))
}

fn resolve_c_channels(
    source: &Source,
    entry: &Entry,
    interface: &mut Interface,
    links: &mut [Link],
) -> Result<(), Error> {
    let own = interface.links.clone();
    let (primary, ids): (_, Vec<LinkId>) = (own.start, links[own].iter().map(|link| link.id).collect());
    let link_at = |at, id: Within<0, 255>| {
        let place = ids.iter().position(|known| u32::from(known.0) == id.0);
        let unknown = || source.error(at, format!("this interface has no link with id {}", id.0));
        place.map(|place| primary + place).ok_or_else(unknown)
    };
    let number = |timeslot: Option<Within<1, 31>>| timeslot.map_or(USUAL_C_CHANNEL, |timeslot| timeslot.0 as u8);
    let mut reserve = |at, link: usize, timeslot: u8| {
        if !matches!(timeslot, 15 | 16 | 31) {
            return Err(source.error(at, "a C-channel is in timeslot 15, 16 or 31"));
        }
        let Link { id, bearers, c_channels, .. } = &mut links[link];
        let Some(place) = bearers.iter().position(|&bearer| bearer == timeslot) else {
            let cause = if c_channels.contains(&timeslot) {
                "is a C-channel already"
            } else {
                "is needed as a C-channel, but is not among its `timeslots`"
            };
            return Err(source.error(at, format!("timeslot {timeslot} of link {} {cause}", id.0)));
        };
        c_channels.push(bearers.remove(place));
        Ok(Channel { link, timeslot })
    };

    let usual = [Spanned { value: CChannelEntry::default(), at: entry.links[0].at }];
    let stated = if entry.c_channels.is_empty() { &usual[..] } else { &entry.c_channels };
    for (place, logical) in stated.iter().enumerate() {
        let link = logical.link.map_or(Ok(primary), |id| link_at(logical.at, id))?;
        let channel = reserve(logical.at, link, number(logical.timeslot))?;
        if place == 0 && link != primary {
            return Err(source
                .error(logical.at, "the first C-channel belongs on the primary link, which is the first of `links`"));
        }
        if let (0, Some(secondary)) = (place, entry.links.get(1)) {
            interface.secondary = Some(reserve(secondary.at, primary + 1, channel.timeslot)?);
        }
        if logical.pstn {
            interface.pstn_c_channel = place;
        }
        let id = logical.id.map_or(place as u16, |id| id.0 as u16);
        interface.c_channels.push(CChannel { id, channel });
    }
    let logical_ids = interface.c_channels.iter().zip(stated).map(|(channel, entry)| (channel.id, entry.at));
    distinct(source, logical_ids, |id| format!("C-channel id {id}"))?;
    let carriers = stated.iter().filter(|logical| logical.pstn).map(|logical| ((), logical.at));
    distinct(source, carriers, |()| "`pstn`, which takes one C-channel,".into())?;

    for (place, standby) in entry.standby.iter().enumerate() {
        if interface.secondary.is_none() || stated.len() < 2 || place >= 3 {
            let rule = "protection group 2 needs two links and a second C-channel, and has at most 3 standbys";
            return Err(source.error(standby.at, rule));
        }
        interface.standby.push(reserve(standby.at, link_at(standby.at, standby.link)?, number(standby.timeslot))?);
    }
    Ok(())
}
