//! The `[build]` table of `unbake.toml`.

use schemars::JsonSchema;
use serde::Deserialize;

use crate::artifact::kept::Place;

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Build {
    /// Where a static site keeps the server code that renders its pages again: `beside` it in
    /// `FOLDER.unbake/`, `inside` it in `.unbake/`, or `off`. The default is `beside` if a page used
    /// anything private, and else `inside`.
    pub renderer: Option<Place>,
}
