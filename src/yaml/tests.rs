use super::*;

#[derive(Debug, Deserialize, PartialEq)]
#[serde(rename_all = "lowercase")]
enum Colour {
    Red,
    Green,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct Item {
    long_name: String,
    colour: Option<Spanned<Colour>>,
    address: Option<std::net::SocketAddr>,
    size: Option<u8>,
}

fn parse<T: DeserializeOwned>(name: &str, bytes: &[u8]) -> Result<(T, Source), Error> {
    let source = Source::new(name, bytes)?;
    Ok((source.parse()?, source))
}

fn fault(text: &str) -> String {
    parse::<Vec<Spanned<Item>>>("f.yaml", text.as_bytes()).unwrap_err().to_string()
}

#[test]
fn keys_and_words_fold_and_values_do_not() {
    let text = b"- {Long-Name: RED, COLOUR: Green, size:\xc2\xa03}";
    let (items, source) = parse::<Vec<Spanned<Item>>>("f.yaml", text).unwrap();
    let colour = items[0].colour.as_ref().unwrap();
    assert_eq!((items[0].long_name.as_str(), &colour.value), ("RED", &Colour::Green));
    assert_eq!((items[0].size, items[0].address), (Some(3), None));
    let shown = source.error(colour.at, "too green").to_string();
    assert!(shown.starts_with("f.yaml:1:28: too green\n"), "{shown}");
    assert!(shown.contains("COLOUR: Green") && shown.contains(" ^^^^^"), "{shown}");
}

#[test]
fn faults_name_their_place_and_cause() {
    for (entry, expected) in [
        ("color: red", "f.yaml:2:3: unknown key `color`; did you mean `colour`?"),
        ("colour: gren", "f.yaml:2:11: unknown word `gren`; did you mean `green`?"),
        ("long_name: b", "f.yaml:2:3: duplicate"),
        ("LONG_NAME: b", "f.yaml:1:3: duplicate field `long_name`"),
        ("address: nowhere", "f.yaml:2:12: invalid socket address"),
        ("size: 300", "f.yaml:2:9: "),
        ("\"\\e[2J\": 1", "f.yaml:2:3: unknown key `\\u{1b}[2J`"),
    ] {
        let shown = fault(&format!("- long_name: a\n  {entry}\n"));
        assert!(shown.starts_with(expected), "{shown}");
    }
    assert!(fault("- size: 1").starts_with("f.yaml:1:3: the key `long_name` is missing"));
}

#[test]
fn an_alias_bomb_is_refused() {
    let mut text = String::from("a0: &a0 [x, x, x, x, x, x, x, x, x]\n");
    for level in 1..12 {
        text += &format!("a{level}: &a{level} [{}]\n", format!("*a{}, ", level - 1).repeat(9));
    }
    let error = parse::<serde_json::Value>("f.yaml", text.as_bytes()).unwrap_err();
    assert!(error.at.line > 0, "{error}");
}
