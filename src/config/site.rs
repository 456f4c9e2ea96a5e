//! The tables of `unbake.toml` that shape a site's files.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

/// One literal token, replaced wherever it is in the site.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Replace {
    /// The exact text to find, such as `__SERVER_DATA__`.
    pub token: String,
    /// What it becomes, escaped for its place. Where the token stands for code, this must be JSON.
    pub value: String,
    /// Insert the value as it is. Only for code that the operator writes.
    #[serde(default)]
    pub raw: bool,
}

/// A generated file or endpoint.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Publish {
    /// Its path in the site, such as `/api/config`. It is JSON unless this ends in `.js`.
    pub path: String,
    /// Its keys and their values. Without this, it holds every public variable that is set.
    pub values: Option<IndexMap<String, String>>,
    /// What a script assigns to: `window` for one global per key, or an object such as
    /// `window._env_`. The default is the frozen `globalThis.__ENV`.
    pub global: Option<String>,
}
