//! Loads a YAML block as whatever it is: a configuration or a part of one, a mapping, a tone plan.

use std::path::Path;

use serde_json::Value;
use v5gw::config::Config;
use v5gw::mapping::Mapping;
use v5gw::media::TonePlan;
use v5gw::yaml::Source;

/// Where in a configuration a part may belong.
const LEVELS: [&str; 5] = ["", "/h248", "/interfaces/0", "/interfaces/0/links/0", "/interfaces/0/options"];
const E1_ACCESS: [&str; 4] = ["cesopsn", "satop", "e1d", "dahdi"];

/// `folder` holds the files that the block may name.
pub fn load(text: &str, folder: &Path) -> Result<(), String> {
    let name = folder.join("block.yaml").display().to_string();
    let source = |text: &str| Source::new(&name, text.as_bytes()).unwrap();
    let value: Value = source(text).parse().map_err(|error| error.to_string())?;
    let has = |key| value.get(key).is_some();
    if has("role") && has("h248") && has("interfaces") {
        return Config::parse(source(text)).map(drop).map_err(|error| error.to_string());
    }
    if has("extends") {
        return Mapping::from_yaml(&name, text.as_bytes()).map(drop).map_err(|error| error.to_string());
    }
    if has("tones") {
        return TonePlan::parse(&source(text)).map(drop).map_err(|error| error.to_string());
    }
    let mut causes = Vec::new();
    for example in [crate::config::MGC, crate::config::MG] {
        for level in LEVELS {
            let mut whole: Value = source(example).parse().unwrap();
            whole["interfaces"][0]["options"] = serde_json::json!({});
            let place = whole.pointer_mut(level).unwrap();
            if E1_ACCESS.into_iter().any(has) {
                place.as_object_mut().unwrap().remove("cesopsn");
            }
            merge(place, &value);
            match Config::parse(source(&whole.to_string())) {
                Ok(_) => return Ok(()),
                Err(error) => causes.push(error.message.to_string()),
            }
        }
    }
    causes.sort();
    causes.dedup();
    Err(format!("fits nowhere in a configuration: {causes:#?}"))
}

/// Lists are replaced, except that an interface is laid over the example's.
fn merge(whole: &mut Value, part: &Value) {
    let (Some(keys), true) = (part.as_object(), whole.is_object()) else {
        *whole = part.clone();
        return;
    };
    for (key, part) in keys {
        match (key.as_str(), part.as_array().map(Vec::as_slice)) {
            ("interfaces", Some([interface])) if whole[key].is_array() => merge(&mut whole[key][0], interface),
            _ => merge(&mut whole[key], part),
        }
    }
}
