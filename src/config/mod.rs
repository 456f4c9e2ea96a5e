//! `unbake.toml`, and the host files that we import.

mod build;
mod parse;
mod rule;
mod sample;
pub mod server;
pub mod site;
mod source;
mod vars;

use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::{
    artifact::manifest::PRIVATE_DIR,
    diagnostic::{Diagnostic, Result},
    files::{self, TextFile},
};
pub use rule::Rule;
pub use source::Source;
pub use vars::{Declaration, Kind, Mismatch, Required, is_bool};

/// Settings for unbake. Strings take `${NAME}` and `${NAME:-default}`.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Config {
    /// Patterns of the placeholders to fill, such as `BAKED_{name}`.
    pub placeholders: Vec<String>,
    /// Globs of the files to fill as envsubst would, such as `assets/env.template.js`.
    pub templates: Vec<String>,
    /// Globs of the files that are never served, written or packed, such as `**/*.map`.
    pub hide: Vec<String>,
    /// The path or URL that the app runs under, such as `/ui`.
    pub base_path: Option<String>,
    /// The variables of the app, by name.
    pub vars: IndexMap<String, Declaration>,
    /// Settings for `unbake build`.
    pub build: build::Build,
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
    #[serde(skip)]
    pub source: Source,
}

impl Config {
    pub const FILE: &str = "unbake.toml";

    /// Whether it accepts that a variable may keep the build's value.
    pub fn allows_fixed(&self, name: &str) -> bool {
        self.vars.get(name).is_some_and(|declared| declared.allow_fixed)
    }

    /// Reads `explicit`, else `unbake.toml` in the working folder, else the copy in the build.
    pub fn find(explicit: Option<&Path>, build_dir: Option<&Path>) -> Result<Self> {
        let carried = build_dir.map(|dir| dir.join(PRIVATE_DIR).join(Self::FILE));
        let mut usual = [Self::FILE.into()].into_iter().chain(carried);
        // A broken link counts as there: starting without the config would hide the fault.
        let found = usual.find(|path: &PathBuf| path.symlink_metadata().is_ok());
        match explicit.map(Path::to_owned).or(found) {
            Some(path) => parse::parse(TextFile { text: files::read_text(&path)?, path }),
            None => Ok(Self::default()),
        }
    }

    /// Points `diagnostic` at the value of `key`, such as `proxy.0.target` or `server.port`.
    pub fn locate(&self, diagnostic: Diagnostic, key: &str) -> Diagnostic {
        match self.source.span(key) {
            Some((file, span)) => diagnostic.at(source::place(&file, span), ""),
            None => diagnostic,
        }
    }
}
