//! One line of a pasted trace: which of its words are the frame, the time and the direction.

use std::ops::Range;

use super::clock::Stamp;
use crate::capture::carrier::bare;
use crate::capture::sink::Hint;
use crate::v5::Side;

/// Frame numbers, timeslots and lengths that may stand right before the octets.
const MAX_LEADING_NUMBERS: usize = 3;

#[derive(Debug, Default)]
pub(super) struct Line {
    pub stamps: Vec<Stamp>,
    pub hint: Hint,
    /// The offset in a hex dump.
    pub offset: Option<usize>,
    pub octets: Vec<u8>,
    /// The line has words other than octets, times and directions.
    pub has_prose: bool,
    /// A word among the octets that is not hex.
    pub typo: Option<String>,
}

struct Word<'a> {
    text: &'a str,
    /// How far it stands from the word before.
    gap: usize,
    octets: Option<Vec<u8>>,
}

impl Word<'_> {
    /// A time, a direction or the edge of a column.
    fn is_label(&self) -> bool {
        self.text == ";" || Stamp::parse(self.text).is_some() || direction(std::slice::from_ref(self)) != Hint::None
    }
}

impl Line {
    /// `dumped` is the number of octets in the hex dump that this line may continue.
    pub fn parse(text: &str, dumped: usize) -> Self {
        let text = normalise(text.trim());
        let mut words = words(&text);
        let mut line = Self { offset: offset(&words, dumped), ..Self::default() };
        if line.offset.is_some() {
            words.remove(0);
            line.octets = dump_row(&words);
            return line;
        }
        let run = best_run(&words);
        line.octets = joined(&words[run.clone()]);
        let (before, after) = (&words[..run.start], &words[run.end..]);
        let stamp = |word: &Word| Stamp::parse(word.text);
        line.stamps = before.iter().filter_map(stamp).collect();
        line.has_prose = before.iter().chain(after).any(|word| !word.is_label());
        if line.stamps.is_empty() && !line.has_prose {
            line.stamps.extend(after.iter().filter_map(stamp));
        }
        if line.stamps.iter().any(|stamp| matches!(stamp, Stamp::TimeOfDay(_))) {
            line.stamps.retain(|stamp| !matches!(stamp, Stamp::Seconds(_)));
        }
        line.hint = match (direction(before), direction(after)) {
            (Hint::None, Hint::Stated(side)) => Hint::Nearby(side),
            (hint, _) => hint,
        };
        line.typo = typo(&words, &run).map(|word| word.chars().take(60).collect());
        line
    }
}

/// Lower case, without the comment, and with arrows as words of one character.
fn normalise(line: &str) -> String {
    let starts_comment = |at: usize| {
        let (before, rest) = line.split_at(at);
        let apart = before.is_empty() || before.ends_with(char::is_whitespace);
        let frame_number = rest[1..].starts_with(|c: char| c.is_ascii_digit()) && !rest.starts_with("#48");
        (rest.starts_with('#') && !frame_number)
            || rest.starts_with("/*")
            || (apart && (rest.starts_with("//") || rest.starts_with("-- ")))
            || (before.trim().is_empty() && rest.starts_with([';', '%']))
    };
    let end = line.match_indices(['#', '/', '-', ';', '%']).map(|(at, _)| at).find(|&at| starts_comment(at));
    let mut text = line[..end.unwrap_or(line.len())].to_lowercase();
    for (arrow, plain) in [("\\x", " 0x"), ("→", ">"), ("←", "<"), (">", " > "), ("<", " < ")] {
        text = text.replace(arrow, plain);
    }
    // Where semicolons part the columns, a comma is a decimal mark.
    if text.contains(';') && text.matches(',').count() == 1 {
        text = text.replace(',', ".");
    }
    // A tab or a few semicolons part columns; many part octets.
    for separator in ['\t', ';'] {
        let many = text.matches(separator).count() > 4;
        text = text.replace(separator, if many { " " } else { " ; " });
    }
    text
}

fn words(text: &str) -> Vec<Word<'_>> {
    let parts = |c: char| c.is_whitespace() || "|()[]{}\"'=*`\0".contains(c);
    let (mut words, mut gap) = (Vec::new(), 0);
    for piece in text.split(parts) {
        // A `T` may join a time to its date, and a comma may be its decimal mark.
        let dated = piece.split_once('t').filter(|(date, _)| date.rsplit(',').next().and_then(Stamp::parse).is_some());
        let (date, rest) = dated.unwrap_or(("", piece));
        let has_decimals = matches!(Stamp::parse(rest), Some(Stamp::TimeOfDay(_)))
            && !rest.contains('.')
            && (rest.split(',').skip(1).all(|places| places.len() % 3 == 0) || rest.len() <= "00:00:00,00".len());
        let pieces = date.split(',').chain(rest.split(|c| c == ',' && !has_decimals));
        gap += 1;
        for text in pieces.filter(|text| !text.is_empty()) {
            let octets = octets(text).filter(|_| Stamp::parse(text).is_none());
            words.push(Word { text, gap: std::mem::take(&mut gap).max(1), octets });
        }
    }
    words
}

fn digits(word: &str) -> &str {
    let word = ["0x", "$", "h'"].iter().find_map(|prefix| word.strip_prefix(prefix)).unwrap_or(word);
    word.strip_suffix('h').unwrap_or(word)
}

fn octets(word: &str) -> Option<Vec<u8>> {
    if word.starts_with("0x") && word.len() == 3 {
        return u8::from_str_radix(&word[2..], 16).ok().map(|octet| vec![octet]);
    }
    let groups: Vec<&str> = word.split([':', '-', '.']).map(digits).collect();
    match groups[..] {
        [""] => None,
        [whole] => hex::decode(whole).ok(),
        _ if groups.iter().all(|group| group.len() == 2) => hex::decode(groups.concat()).ok(),
        _ => None,
    }
}

fn joined(words: &[Word]) -> Vec<u8> {
    words.iter().flat_map(|word| word.octets.iter().flatten().copied()).collect()
}

fn starts_like_v5(word: &str) -> bool {
    ["fc", "fe", "48"].iter().any(|start| digits(word).starts_with(start))
}

/// An octet with a digit missing or mistyped.
fn is_nearly_hex(word: &str) -> bool {
    let word = digits(word);
    let wrong = word.chars().filter(|&c| !c.is_ascii_hexdigit() && c != ':').count();
    word.contains(|c: char| c.is_ascii_digit()) && wrong <= 1 + word.len() / 16
}

/// A word that spoils a frame, of which the run would be only a part.
fn typo<'a>(words: &[Word<'a>], run: &Range<usize>) -> Option<&'a str> {
    let has_frame = bare::starts_frame(&joined(&words[run.clone()]));
    let is_typo = |&(at, word): &(usize, &Word)| {
        let lead = words[..at].rsplit(|word| word.octets.is_none()).next().unwrap_or_default();
        let follows_octets = lead
            .iter()
            .position(|word| starts_like_v5(word.text))
            .is_some_and(|start| joined(&lead[start..]).len() >= 2);
        let within = follows_octets && word.gap == 1 && words.get(at + 1).is_none_or(|next| next.octets.is_some());
        let alone = !has_frame && word.text.len() >= 7 && starts_like_v5(word.text);
        (within || alone) && Stamp::parse(word.text).is_none()
    };
    let reach = if has_frame { run.end + 1 } else { words.len() };
    let mut suspects =
        words.iter().enumerate().take(reach).filter(|(_, word)| word.octets.is_none() && is_nearly_hex(word.text));
    suspects.find(is_typo).map(|(_, word)| word.text)
}

fn offset(words: &[Word], dumped: usize) -> Option<usize> {
    let [first, second, ..] = words else { return None };
    let marked = first.text.strip_suffix(':');
    let number = digits(marked.unwrap_or(first.text));
    let (value, width) = (usize::from_str_radix(number, 16).ok()?, second.octets.as_ref()?.len());
    let stands_out = marked.is_some() || number.len() > 2 * width;
    let fits = value == 0 || (dumped > 0 && (value == dumped || number.parse() == Ok(dumped)));
    (stands_out && fits && number.len() >= 2).then_some(if value == 0 { 0 } else { dumped })
}

/// The octets of a row of a dump, without the column of characters after them.
fn dump_row(words: &[Word]) -> Vec<u8> {
    let (mut row, mut width) = (Vec::new(), usize::MAX);
    for word in words {
        let apart = !row.is_empty() && (word.gap >= 3 || (word.gap == 2 && row.len() % 16 != 8));
        let Some(octets) = word.octets.as_ref().filter(|octets| !apart && octets.len() <= width) else {
            break;
        };
        width = octets.len();
        row.extend(octets);
    }
    row
}

/// The run of hex words that is most like a frame. Empty, at the end, if there is none.
fn best_run(words: &[Word]) -> Range<usize> {
    let (mut best, mut start) = (((false, false, 0), words.len()..words.len()), 0);
    for run in words.chunk_by(|a, b| a.octets.is_some() == b.octets.is_some()) {
        let is_number = |word: &&Word| word.text.bytes().all(|digit| digit.is_ascii_digit());
        let numbers = run.iter().take(MAX_LEADING_NUMBERS).take_while(is_number).count();
        // A remark after a wide gap may begin with a number too.
        let remark = run
            .iter()
            .rposition(|word| word.gap > 2)
            .filter(|&at| at > numbers && run.len() - at < 3 && start + run.len() < words.len());
        let end = remark.unwrap_or(run.len());
        let sound = (0..=numbers).find(|&skip| bare::is_sound(&joined(&run[skip..end])));
        // The first row of a dump is not sound by itself.
        let skipped = sound.or_else(|| (numbers > 0 && run[0].text.starts_with("0000")).then_some(1));
        let octets = joined(&run[skipped.unwrap_or(0)..end]);
        let merit = (sound.is_some(), bare::starts_frame(&octets), octets.len());
        let whole_line = run.len() == words.len();
        if merit > best.0 && (octets.len() > 2 || whole_line || starts_like_v5(run[0].text)) {
            best = (merit, start + skipped.unwrap_or(0)..start + end);
        }
        start += run.len();
    }
    best.1
}

fn direction(words: &[Word]) -> Hint {
    let names: Vec<&str> = words
        .iter()
        .flat_map(|word| word.text.trim_end_matches('.').split(['-', '_', ':']))
        .filter(|name| !name.is_empty())
        .collect();
    let named = |name: &str| match name {
        "an" | "user" | "up" | "ul" | "uplink" | "an2le" => Some(Side::An),
        "le" | "network" | "exchange" | "down" | "dl" | "downlink" | "le2an" => Some(Side::Le),
        _ => None,
    };
    // The sides' own names go before the words that also occur in the names of messages.
    let own = names.iter().position(|name| matches!(*name, "an" | "le"));
    if let Some(at) = own.or_else(|| names.iter().position(|name| named(name).is_some()))
        && let Some(side) = named(names[at])
    {
        let is_receiver = names.get(at + 1).is_some_and(|next| matches!(*next, "<" | "rx"))
            || at.checked_sub(1).is_some_and(|before| matches!(names[before], "to" | ">"));
        return Hint::Stated(if is_receiver { side.peer() } else { side });
    }
    let relative = names.iter().find_map(|name| match *name {
        "i" => Some(Hint::INBOUND),
        "o" => Some(Hint::OUTBOUND),
        "<" | "r" | "rx" | "in" | "recv" | "received" => Some(Hint::Relative(Side::Le)),
        ">" | "s" | "tx" | "out" | "send" | "sent" => Some(Hint::Relative(Side::An)),
        _ => None,
    });
    relative.unwrap_or_default()
}
