//! The JSON Schema of a mapping file.

use schemars::Schema;
use serde_json::json;

use super::file::File;
use crate::yaml;

/// One type reads the rows of all sections, so its keys are narrowed here for each.
pub fn schema() -> Schema {
    let mut schema = yaml::schema::of::<File>("v5gw mapping");
    let definitions = schema.get_mut("definitions").and_then(|all| all.as_object_mut());
    let mut row = definitions.and_then(|all| all.remove("Row")).unwrap_or_default();
    // Error codes and digits are names that YAML takes for numbers.
    row["properties"]["h248"]["type"] = json!(["string", "integer", "null"]);
    row["properties"]["accept"]["items"]["type"] = json!(["string", "integer"]);
    for (section, _) in File::default().take_sections() {
        let keys = section.keys().iter().map(|&key| (key.to_owned(), row["properties"][key].clone()));
        let narrowed = json!({
            "type": "object",
            "properties": keys.collect::<serde_json::Map<_, _>>(),
            "additionalProperties": false,
        });
        if let Some(rows) = schema.pointer_mut(&format!("/properties/{}", section.name())) {
            rows["additionalProperties"] = narrowed;
        }
    }
    schema
}
