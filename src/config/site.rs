//! The tables of `unbake.toml` that shape a site's files.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

/// One literal token, replaced wherever it is in the site.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(try_from = "ReplaceTable")]
pub struct Replace {
    pub token: String,
    /// `None` for all public variables.
    pub value: Option<String>,
    pub raw: bool,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct ReplaceTable {
    /// The exact text to find, such as `__SERVER_DATA__`.
    token: String,
    /// What it becomes, escaped for its place. Where the token stands for code, this must be JSON.
    value: Option<String>,
    /// In place of `value`: a JSON object of every public variable that is set.
    #[serde(default)]
    all_public: bool,
    /// Insert `value` as it is. Only for code that the operator writes.
    #[serde(default)]
    raw: bool,
}

impl TryFrom<ReplaceTable> for Replace {
    type Error = &'static str;

    fn try_from(table: ReplaceTable) -> Result<Self, Self::Error> {
        let ReplaceTable { token, value, all_public, raw } = table;
        match (&value, all_public) {
            (None, false) => Err("missing field `value`"),
            (_, true) if value.is_some() || raw => {
                Err("a table with `all_public` takes no `value` and no `raw`")
            }
            _ => Ok(Self { token, value, raw }),
        }
    }
}

/// A generated file or endpoint.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Publish {
    /// Its path in the site, such as `/api/config`. It is JSON unless this ends in `.js`.
    pub path: String,
    /// Its keys and their values: strings, numbers, booleans, lists and tables. Without this, it
    /// holds every public variable that is set.
    #[schemars(with = "Option<IndexMap<String, serde_json::Value>>")]
    pub values: Option<IndexMap<String, toml::Value>>,
    /// Publish a variable that `[vars]` declares as a number, bool, list or JSON with that type,
    /// rather than as a string.
    #[serde(default)]
    pub typed: bool,
    /// What a script assigns to: `window` for one global per key, or an object such as
    /// `window._env_`. The default is the frozen `globalThis.__ENV`.
    pub global: Option<String>,
}
