//! The JSON Schema of a configuration. It gives the shape; `check config` knows the rules.

use std::time::Duration;

use schemars::transform::{RecursiveTransform, Transform};
use schemars::{JsonSchema, Schema, json_schema};
use serde::Deserialize;
use serde_json::json;

use super::File;
use super::value::{Address, Numbers, OrShort, Parsed};
use crate::yaml::schema::{self, inlined};

pub fn schema() -> Schema {
    let mut schema = schema::of::<File>("v5gw configuration");
    if let Some(time) = schema.pointer_mut("/definitions/Duration") {
        *time = json!({
            "description": "A time such as 500ms, 1.5s, 2min or 1h.",
            "anyOf": [{"type": "string", "pattern": "^(0|[0-9.]+ ?(us|ms|s|sec|m|min|h))$"}, {"const": 0}],
        });
    }
    RecursiveTransform(spell_default_time).transform(&mut schema);
    schema
}

fn spell_default_time(schema: &mut Schema) {
    let Some(default) = schema.get_mut("default").filter(|default| default.is_object()) else {
        return;
    };
    if let Ok(time) = Duration::deserialize(&*default) {
        *default = format!("{time:?}").replace("0ns", "0").replace('µ', "u").into();
    }
}

impl<T> JsonSchema for Parsed<T> {
    inlined!(String::json_schema);
}

impl<const DEFAULT_PORT: u16> JsonSchema for Address<DEFAULT_PORT> {
    inlined!(String::json_schema);
}

impl<const MIN: u32, const MAX: u32> JsonSchema for super::value::Within<MIN, MAX> {
    inlined!(|_| json_schema!({"type": "integer", "minimum": MIN, "maximum": MAX}));
}

impl<const MIN: u16, const MAX: u16> JsonSchema for Numbers<MIN, MAX> {
    inlined!(|_| {
        let number = json!({"type": "integer", "minimum": MIN, "maximum": MAX});
        let ranges = json!({"type": "string", "pattern": "^[0-9][-–0-9, ]*$"});
        json_schema!({"anyOf": [number, ranges, {"type": "array", "items": {"anyOf": [number, ranges]}}]})
    });
}

impl<T: JsonSchema> JsonSchema for OrShort<T> {
    inlined!(|generator| json_schema!({"anyOf": [{"type": "string"}, generator.subschema_for::<T>()]}));
}
