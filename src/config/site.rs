//! The tables of `unbake.toml` that shape a site's files.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Replace {
    pub token: String,
    pub value: String,
    #[serde(default)]
    pub raw: bool,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Publish {
    pub path: String,
    pub values: Option<IndexMap<String, String>>,
    pub global: Option<String>,
}
