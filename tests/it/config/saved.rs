//! A file means the same however it was saved.

use super::Folder;

const CONFIG: &str = "\
# Cabinet at Besançon
role: mgc
mapping: national.yaml
h248:
  listen: 127.0.0.1:2944
  transport: tcp
  gateways: [{name: Orléans, address: 127.0.0.1:2954}]
limits: {stop_time: 500ms}
interfaces:
  - name: Besançon
    version: v5.1
    id: 1
    links:
      - satop: {listen: 127.0.0.1:50000, peer: 127.0.0.1:50001, clock: remote, rtp: true}
    lines:
      - csv: lines.csv
";
const MAPPING: &str = "\
# Réseau national
extends: h248.34
steady:
  howler: {v5: 27, h248: howler, group: polarity}
";
const CSV: &str = "\
Abonné,Interface,L3 address,Termination,Gateway
\"Café, «Le Pont»\",Besançon,5,shelf/7,Orléans
";
const HEX: &str = "\
# Décroché, puis hurleur
12:00:01.500 an fc e1 fc e1 00 00 48 01 05 00 03 01 84
12:00:01.520 le fc e1 fe e1 00 02 48 01 05 01
12:00:01.540 le fc e1 fe e1 02 02 48 01 05 02 00 01 80 03 01 9b
";
const FILES: [(&str, &str); 4] =
    [("gw.yaml", CONFIG), ("national.yaml", MAPPING), ("lines.csv", CSV), ("call.hex", HEX)];

/// What comes of the four files, in lower case, once `save` has written each.
fn outcome(save: impl Fn(&str, &str) -> Vec<u8>) -> String {
    let folder = Folder::new();
    for (name, text) in FILES {
        folder.write(name, save(name, text));
    }
    let outputs = ["check config gw.yaml", "replay call.hex --config gw.yaml"].map(|command| {
        let (code, output, errors) = folder.v5gw(command);
        assert_eq!((code, errors.as_str()), (0, ""), "{output}");
        output
    });
    outputs.concat().to_lowercase()
}

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

/// Names of files are the file system's, to which letter case matters.
fn upper_case(text: &str) -> Vec<u8> {
    let restore = |text: String, (name, _): &(&str, _)| text.replace(&name.to_uppercase(), name);
    FILES.iter().fold(text.to_uppercase(), restore).into()
}

#[test]
fn each_file_gives_the_same_result_in_each_form() {
    let expected = outcome(|_, text| text.into());
    for part in ["1 line", "0 errors, 0 warnings", "n=shelf/7", "sig=offhook", "sig=howler"] {
        assert!(expected.contains(part), "{part}: {expected}");
    }
    type Save = fn(&str) -> Vec<u8>;
    let forms: [(&str, Save); 8] = [
        ("a byte-order mark", |text| format!("\u{feff}{text}").into()),
        ("UTF-16", |text| utf16(&format!("\u{feff}{}", text.replace('\n', "\r\n")), u16::to_le_bytes)),
        ("UTF-16, big-endian and unmarked", |text| utf16(text, u16::to_be_bytes)),
        ("Windows-1252", |text| text.chars().map(|c| u8::try_from(c).unwrap()).collect()),
        ("CRLF", |text| text.replace('\n', "\r\n").into()),
        ("no last line end", |text| text.trim_end().into()),
        ("upper case", upper_case),
        ("lower case", |text| text.to_lowercase().into()),
    ];
    for (form, save) in forms {
        // One at a time, so that names must still match between the files.
        for (chosen, _) in FILES {
            let found = outcome(|name, text| if name == chosen { save(text) } else { text.into() });
            assert_eq!(found, expected, "{chosen} with {form}");
        }
    }
    let exported = format!("Lines by port;;;;\n;;;;\n{}", CSV.replace(',', ";"));
    assert_eq!(outcome(|name, text| if name == "lines.csv" { exported.as_str() } else { text }.into()), expected);
}
