//! Turns the bytes of a file that someone typed into text.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Decodes UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, and ends lines with `\n`.
///
/// Anything else is read as Windows-1252. All our syntax is ASCII, so another code page can change
/// only comments and names.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let mut text = characters(bytes);
    // Joining files leaves marks inside; DOS editors end a file with Ctrl-Z.
    if text.contains(['\r', '\u{feff}']) || text.ends_with('\x1a') {
        let lines = text.trim_end_matches('\x1a').replace("\r\r\n", "\n").replace("\r\n", "\n");
        text = lines.replace('\r', "\n").replace('\u{feff}', "").into();
    }
    text
}

fn characters(bytes: &[u8]) -> Cow<'_, str> {
    match bytes {
        [0xff, 0xfe, 0, 0, rest @ ..] => return utf32(rest, u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, rest @ ..] => return utf32(rest, u32::from_be_bytes),
        _ => {}
    }
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (unmarked_utf16(bytes).unwrap_or(UTF_8), 0));
    let bytes = &bytes[mark..];
    if encoding != UTF_8 || str::from_utf8(bytes).is_ok() {
        return encoding.decode_without_bom_handling(bytes).0;
    }
    // One legacy byte, pasted into a UTF-8 file, must not garble the rest.
    let legacy = |octets| WINDOWS_1252.decode_without_bom_handling(octets).0;
    bytes.utf8_chunks().flat_map(|chunk| [chunk.valid().into(), legacy(chunk.invalid())]).collect::<String>().into()
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Cow<'static, str> {
    let units = bytes.as_chunks().0.iter().map(|&octets| char::from_u32(unit(octets)));
    units.map(|character| character.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
}

/// ASCII in UTF-16 has a zero in every other byte, which no 8-bit text has.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let (units, _) = bytes[..bytes.len().min(4096)].as_chunks::<2>();
    let zeros = |half: usize| units.iter().filter(|unit| unit[half] == 0).count();
    let mostly = |these: usize, others: usize| these * 8 > units.len() && these > others * 8;
    match (zeros(0), zeros(1)) {
        (first, second) if mostly(second, first) => Some(UTF_16LE),
        (first, second) if mostly(first, second) => Some(UTF_16BE),
        _ => None,
    }
}

/// Whether two files name the same thing, in any letter case, even if one of them is in a code page
/// that [`decode`] took for Windows-1252.
pub fn same_name(one: &str, other: &str) -> bool {
    const CODE_PAGES: &str =
        "cp1250 cp1251 cp1253 cp1254 cp1255 cp1256 cp1257 cp866 koi8-r latin2 mac gbk big5 sjis euc-kr";
    if one.is_ascii() || other.is_ascii() {
        return one.eq_ignore_ascii_case(other);
    }
    let is_misread = |misread: &str, meant: &str| {
        let (octets, _, is_lossy) = WINDOWS_1252.encode(misread);
        let mut pages = CODE_PAGES.split(' ').filter_map(|label| Encoding::for_label(label.as_bytes()));
        !is_lossy
            && pages.any(|page| {
                let read = page.decode_without_bom_handling(&octets).0;
                // Mac Roman has È where Windows has é, so in any case "Léon" would pass for "Lèon".
                read == meant || page != encoding_rs::MACINTOSH && read.to_lowercase() == meant.to_lowercase()
            })
    };
    one.to_lowercase() == other.to_lowercase() || is_misread(one, other) || is_misread(other, one)
}

/// Escapes the characters that would steer a terminal, so that foreign text stays text.
pub fn printable(text: &str) -> Cow<'_, str> {
    let steers = |c: char| c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    if !text.contains(steers) {
        return text.into();
    }
    let mut shown = String::new();
    for character in text.chars() {
        if steers(character) {
            shown.extend(character.escape_default());
        } else {
            shown.push(character);
        }
    }
    shown.into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let text = "name: Besançon\nid: 1\n";
        for mark in ["", "\u{feff}"] {
            for end in ["\n", "\r\n", "\r"] {
                let saved = format!("{mark}{}", text.replace('\n', end));
                assert_eq!(decode(saved.as_bytes()), text);
                for unit in [u16::to_le_bytes, u16::to_be_bytes] {
                    let bytes: Vec<u8> = saved.encode_utf16().flat_map(unit).collect();
                    assert_eq!(decode(&bytes), text);
                }
            }
        }
        assert_eq!(decode(b"name: Besan\xe7on\r\nid: 1\r\n\x1a"), text);
        assert_eq!(decode(b"\xff\xfe\0\0a\0\0\0"), "a");
        assert_eq!(decode(b"\xc3\xa9 \xe9"), "é é");
        assert_eq!(decode(b""), "");
    }

    #[test]
    fn names_match_across_code_pages() {
        assert!(same_name("ОМСК", &decode(b"\xce\xec\xf1\xea")));
        assert!(same_name(&decode(b"\xa3\xf3d\x9f"), "Łódź"));
        assert!(same_name("北京", &decode(b"\xb1\xb1\xbe\xa9")));
        assert!(!same_name("Орск", &decode(b"\xce\xec\xf1\xea")));
        assert!(!same_name("Léon", "Lèon"));
    }

    #[test]
    fn control_characters_are_escaped() {
        assert_eq!(printable("é\x1b[2J\n\u{202e}"), "é\\u{1b}[2J\\n\\u{202e}");
    }
}
