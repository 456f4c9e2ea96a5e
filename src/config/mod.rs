//! `unbake.toml`, and the host files that we import.

pub mod server;
pub mod site;

use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::diagnostic::{Diagnostic, IoContext, Result};

/// Settings for unbake. Strings take `${NAME}` and `${NAME:-default}`.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Config {
    /// Patterns of the placeholders to fill, such as `BAKED_{name}`.
    pub placeholders: Vec<String>,
    /// The path or URL that the app runs under, such as `/ui`.
    pub base_path: Option<String>,
    /// The variables of the app, by name.
    pub vars: IndexMap<String, Declaration>,
    /// Literal tokens to replace.
    pub replace: Vec<site::Replace>,
    /// Generated files and endpoints.
    pub publish: Vec<site::Publish>,
    /// Meta tags and data that depend on the URL.
    pub page: Vec<server::Page>,
    /// Paths that another server answers.
    pub proxy: Vec<server::Proxy>,
    /// Response headers, by path.
    pub headers: Vec<server::Headers>,
    /// Defaults for the options of `unbake serve`.
    pub server: server::Server,
    /// The file that this was read from.
    #[serde(skip)]
    pub path: Option<PathBuf>,
}

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Declaration {
    pub required: bool,
    pub default: Option<String>,
}

impl Config {
    /// Reads `explicit`, else `unbake.toml` in the working folder, else the copy in the build.
    pub fn find(explicit: Option<&Path>, build_dir: Option<&Path>) -> Result<Self> {
        let carried = build_dir.map(|dir| dir.join(".unbake/unbake.toml"));
        let found =
            [Some("unbake.toml".into()), carried].into_iter().flatten().find(|p| p.exists());
        let Some(path) = explicit.map(Path::to_owned).or(found) else {
            return Ok(Self::default());
        };
        let text = std::fs::read_to_string(&path).or_cannot("read", &path)?;
        let config = toml::from_str(&text).map_err(|error| Diagnostic::error(error.to_string()))?;
        Ok(Self { path: Some(path), ..config })
    }
}
