//! JSON Schemas of the files that people write, derived from the types that read them.

use schemars::generate::SchemaSettings;
use schemars::transform::RecursiveTransform;
use schemars::{JsonSchema, Schema};
use serde_json::Value;

use super::Spanned;

/// The body of a `JsonSchema` implementation that gives what `$schema` makes of the generator.
macro_rules! inlined {
    ($schema:expr) => {
        fn inline_schema() -> bool {
            true
        }

        fn schema_name() -> std::borrow::Cow<'static, str> {
            std::any::type_name::<Self>().into()
        }

        fn json_schema(generator: &mut schemars::SchemaGenerator) -> schemars::Schema {
            let schema: fn(&mut schemars::SchemaGenerator) -> schemars::Schema = $schema;
            schema(generator)
        }
    };
}
pub(crate) use inlined;

impl<T: JsonSchema> JsonSchema for Spanned<T> {
    inlined!(|generator| generator.subschema_for::<T>());
}

/// In draft 7, which the most editors follow.
pub fn of<T: JsonSchema>(title: &str) -> Schema {
    let settings = SchemaSettings::draft07().with_transform(RecursiveTransform(plain));
    let mut schema = settings.into_generator().into_root_schema_for::<T>();
    schema.insert("title".into(), title.into());
    schema.remove("description");
    schema
}

/// Takes out what speaks of Rust and not of the file: the width of a number, a default of `None`.
fn plain(schema: &mut Schema) {
    schema.remove("format");
    if schema.get("default") == Some(&Value::Null) {
        schema.remove("default");
    }
}
