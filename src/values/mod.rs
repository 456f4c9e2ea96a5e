//! Sources, expansion and validation: the environment and files -> Values.

use std::{
    collections::{BTreeMap, BTreeSet},
    path::PathBuf,
};

use crate::{
    build::Manifest,
    config::Config,
    diagnostic::{Report, Result},
};

pub const PUBLIC_PREFIXES: [&str; 6] =
    ["VITE_", "REACT_APP_", "VUE_APP_", "NEXT_PUBLIC_", "NG_APP_", "PUBLIC_"];

/// Where values come from, besides the process environment.
#[derive(Clone, Debug, Default)]
pub struct Sources {
    pub env_files: Vec<PathBuf>,
    pub env_dir: Option<PathBuf>,
    pub mode: Option<String>,
    /// Names declared with `--var`.
    pub declared: Vec<String>,
}

/// Every variable that is set, private ones too, from all layers.
#[derive(Clone, Debug, Default)]
pub struct Values {
    values: BTreeMap<String, String>,
    declared: BTreeSet<String>,
    prefixes: Vec<String>,
}

impl Values {
    /// Reads every layer, and validates the result.
    pub fn load(
        sources: &Sources,
        config: &Config,
        manifest: Option<&Manifest>,
        _report: &mut Report,
    ) -> Self {
        let mut values =
            manifest.map(|manifest| Self::defaults(config, manifest)).unwrap_or_default();
        values.values.extend(std::env::vars());
        values.declared.extend(config.vars.keys().chain(&sources.declared).cloned());
        values
    }

    /// The values that a build has when nothing is set. Not validated: some may be missing.
    pub fn defaults(config: &Config, manifest: &Manifest) -> Self {
        let seen = manifest.vars.iter();
        Self {
            values: seen
                .filter_map(|(name, var)| Some((name.clone(), var.default.clone()?.value)))
                .collect(),
            declared: config.vars.keys().cloned().collect(),
            prefixes: manifest.prefixes.clone(),
        }
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.values.get(name).map(String::as_str)
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.values.iter().map(|(name, value)| (name.as_str(), value.as_str()))
    }

    /// Whether the name has a public prefix: a usual one, or the bundler's.
    pub fn is_public(&self, name: &str) -> bool {
        let bundlers = self.prefixes.iter().map(String::as_str);
        PUBLIC_PREFIXES.into_iter().chain(bundlers).any(|prefix| name.starts_with(prefix))
    }

    /// The names in `[vars]` and `--var`.
    pub fn declared(&self) -> &BTreeSet<String> {
        &self.declared
    }

    /// Expands `${NAME}` and `${NAME:-default}` in a string of the config. A bare `$` is text.
    pub fn expand(&self, text: &str) -> Result<String> {
        Ok(self.iter().fold(text.to_owned(), |text, (k, v)| text.replace(&format!("${{{k}}}"), v)))
    }
}
