//! Sources, expansion and validation: the environment and files -> Values.

mod expand;
mod layers;
mod listing;
mod mode;
mod named_files;
pub mod options;
mod origin;
#[cfg(test)]
mod properties;
mod resolve;
pub mod secrets;
pub mod typescript;
mod unexplained;
pub mod usage;
mod validate;

use std::{collections::BTreeSet, path::PathBuf, process::Command, sync::Arc};

use crate::{
    artifact::Manifest,
    config::{self, Config},
    diagnostic::{Diagnostic, Report, Result},
    syntax::PUBLIC_PREFIXES,
};
use layers::Layers;
pub use listing::Variable;
pub use origin::Origin;
use resolve::{Resolved, resolve};

/// The largest value after expansion, in bytes.
const VALUE_LIMIT: usize = 1 << 20;

/// The most text that references may copy in all. Without it, a small file that repeats one
/// large value could fill any memory.
const COPY_LIMIT: usize = 64 << 20;

/// Where values come from, besides the process environment.
#[derive(Clone, Debug, Default)]
pub struct Sources {
    pub env_files: Vec<PathBuf>,
    pub env_dir: Option<PathBuf>,
    pub mode: Option<String>,
    /// Names declared with `--var`.
    pub declared: Vec<String>,
    /// Names and values that a flag sets, above every source.
    pub overrides: Vec<(String, String)>,
}

/// Every variable that is set, private ones too, from all layers.
#[derive(Clone, Debug, Default)]
pub struct Values {
    resolved: Arc<Resolved>,
    declared: BTreeSet<String>,
    publicity: Publicity,
    config: config::Source,
    watched: Vec<PathBuf>,
    inserted: expand::Inserted,
    /// Made by [`Values::defaults`], where a missing value is normal.
    is_for_build: bool,
}

#[derive(Debug)]
struct Value {
    text: Arc<str>,
    origin: Origin,
}

impl Values {
    /// Reads every layer, and validates the result.
    pub fn load(
        sources: &Sources,
        config: &Config,
        manifest: Option<&Manifest>,
        report: &mut Report,
    ) -> Self {
        let values = Self::read(sources, config, manifest, report);
        validate::validate(&values, config, manifest, report);
        values
    }

    /// Reads and expands every layer.
    pub fn read(
        sources: &Sources,
        config: &Config,
        manifest: Option<&Manifest>,
        report: &mut Report,
    ) -> Self {
        let mut values = Self::empty(config, manifest);
        values.declared.extend(sources.declared.iter().cloned());
        let mode =
            sources.mode.as_ref().and_then(|mode| report.keep(mode::Layout::of(mode, manifest)));
        let mut layers = Layers::defaults(config, manifest);
        layers.forget_built(config);
        layers.read(sources, mode.as_ref(), &values.publicity, report);
        let named_files = named_files::read(&mut layers, &values, manifest, report);

        let is_needed = |name: &str| {
            values.is_public(name) || values.declared.contains(name) || values.is_referenced(name)
        };
        values.resolved = resolve(&layers, &values.publicity, is_needed, report).into();
        let layer_files = mode.iter().flat_map(|mode| &mode.files);
        let paths =
            layer_files.chain(&sources.env_files).chain(&sources.env_dir).chain(&config.path);
        values.watched = paths.cloned().chain(named_files).collect();
        values
    }

    /// The values that a build has when nothing is set. Not validated: some may be missing.
    pub fn defaults(config: &Config, manifest: &Manifest) -> Self {
        let values = Self::empty(config, Some(manifest));
        let layers = Layers::defaults(config, Some(manifest));
        let resolved = resolve(&layers, &values.publicity, |_| false, &mut Report::default());
        Self { resolved: resolved.into(), is_for_build: true, ..values }
    }

    fn empty(config: &Config, manifest: Option<&Manifest>) -> Self {
        Self {
            declared: config.vars.keys().cloned().collect(),
            publicity: Publicity::of(manifest),
            config: config.source.clone(),
            ..Self::default()
        }
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.resolved.values.get(name).map(|value| &*value.text)
    }

    pub fn origin(&self, name: &str) -> Option<&Origin> {
        self.resolved.values.get(name).map(|value| &value.origin)
    }

    /// Names and values, in the order of the names.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.resolved.values.iter().map(|(name, value)| (name.as_str(), &*value.text))
    }

    /// Whether the name has a public prefix, or the build sends its value to the browser anyway.
    pub fn is_public(&self, name: &str) -> bool {
        self.publicity.is_public(name)
    }

    /// Whether the app's look-ups in a browser get `name`. `npm/src/core/public.cjs` does the same.
    pub fn is_sent(&self, name: &str, manifest: &Manifest) -> bool {
        manifest.vars.get(name).is_some_and(|var| var.in_browser)
            || !manifest.whole_env.is_empty() && manifest.has_prefix(name)
            || self.is_declared_public(name, manifest)
    }

    /// A server has variables of its own, such as PUBLIC_KEY_FILE, so only its tool's prefixes count.
    pub fn is_declared_public(&self, name: &str, manifest: &Manifest) -> bool {
        self.declared.contains(name)
            && if manifest.is_server() { manifest.has_prefix(name) } else { self.is_public(name) }
    }

    /// The names in `[vars]` and `--var`.
    pub fn declared(&self) -> &BTreeSet<String> {
        &self.declared
    }

    /// Whether another variable or a string of the config refers to `name`.
    pub fn is_referenced(&self, name: &str) -> bool {
        self.resolved.referenced.contains(name) || self.config.referenced().contains(name)
    }

    /// The files and the folder that the values and the config come from. Some may not exist yet.
    pub fn watched(&self) -> &[PathBuf] {
        &self.watched
    }

    /// Puts every value into the environment of `command`.
    pub fn pass_to(&self, command: &mut Command) -> Result<()> {
        /// Linux refuses to start a program with a longer `NAME=value`.
        const LONGEST_ENTRY: usize = 128 << 10;

        let is_inherited = |name: &str| matches!(self.origin(name), Some(Origin::Process));
        for (name, value) in self.iter().filter(|(name, _)| !is_inherited(name)) {
            if cfg!(target_os = "linux") && name.len() + value.len() + 2 > LONGEST_ENTRY {
                let message =
                    format!("`{name}` is larger than the 128 KiB that Linux passes to a command");
                let error = self.mark(name, Diagnostic::error(message), "");
                return Err(error.hint("let the command read it from a file").into());
            }
            command.env(name, value);
        }
        for (name, value) in &self.resolved.values {
            let pointer = format!("{name}_FILE");
            if matches!(value.origin, Origin::NamedFile(_)) && self.get(&pointer).is_none() {
                command.env_remove(pointer);
            }
        }
        // To a Next.js build, this name means a path that `run` has already checked and tidied.
        command.env_remove(options::BASE_PATH_OPTION);
        Ok(())
    }

    /// Points `diagnostic` at where `name` was set, without showing a private value.
    pub fn mark(&self, name: &str, diagnostic: Diagnostic, label: &str) -> Diagnostic {
        match self.origin(name) {
            Some(origin) => origin.mark(diagnostic, label, self.is_public(name)),
            None => diagnostic,
        }
    }
}

/// Which variables every visitor may see.
#[derive(Clone, Debug, Default)]
struct Publicity {
    bundler_prefixes: Vec<String>,
    in_browser: BTreeSet<String>,
}

impl Publicity {
    fn of(manifest: Option<&Manifest>) -> Self {
        let Some(manifest) = manifest else { return Self::default() };
        let in_browser = manifest.vars.iter().filter(|(_, var)| var.in_browser);
        Self {
            bundler_prefixes: manifest.prefixes.clone(),
            in_browser: in_browser.map(|(name, _)| name.clone()).collect(),
        }
    }

    fn is_public(&self, name: &str) -> bool {
        self.stem(name).len() < name.len() || self.in_browser.contains(name)
    }

    /// `name` without its public prefix.
    fn stem<'a>(&self, name: &'a str) -> &'a str {
        let prefixes =
            PUBLIC_PREFIXES.into_iter().chain(self.bundler_prefixes.iter().map(String::as_str));
        prefixes
            .filter_map(|prefix| name.strip_prefix(prefix))
            .min_by_key(|stem| stem.len())
            .unwrap_or(name)
    }
}

/// A public value for a message or a table: on one line, in quotes, and cut if it is long.
pub fn quoted(value: &str) -> String {
    let shown = &value[..value.floor_char_boundary(200)];
    format!("{shown:?}{}", if shown.len() < value.len() { "…" } else { "" })
}
