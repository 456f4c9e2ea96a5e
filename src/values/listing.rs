//! The variables that concern an app, as `check` and `types` show them.

use std::collections::BTreeSet;

use serde::Serialize;

use super::{
    Origin, Values,
    usage::{Uses, uses},
};
use crate::{
    artifact::Manifest,
    config::{Config, Declaration, Kind},
};

/// One variable. Its fields are those of `check --format json`, and it holds no private value.
#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Variable<'a> {
    pub name: String,
    pub public: bool,
    pub set: bool,
    pub value: Option<&'a str>,
    pub source: Option<&'a Origin>,
    pub declared: bool,
    pub required: bool,
    #[serde(rename = "type")]
    pub kind: Option<Kind>,
    pub description: Option<&'a str>,
    pub used_in: BTreeSet<String>,
    /// Why another value than the build's would not arrive.
    pub fixed: Option<&'a str>,
    /// What read it during the build, if unbake cannot tell what for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unexplained: Option<&'a str>,
}

impl Values {
    /// What is declared, read, public, or set in a file. The rest of the environment is left out.
    pub fn listing<'a>(
        &'a self,
        config: &'a Config,
        manifest: Option<&'a Manifest>,
        filled: &Uses,
    ) -> Vec<Variable<'a>> {
        let mut uses = uses(manifest, filled);
        for name in config.source.referenced() {
            let file = config.path.iter().map(|path| path.display().to_string());
            uses.entry(name.clone()).or_default().extend(file);
        }
        let set = self.resolved.values.iter().filter(|(name, value)| {
            !matches!(value.origin, Origin::Process)
                || self.is_public(name)
                || self.is_referenced(name)
        });
        for name in set.map(|(name, _)| name).chain(&self.declared) {
            uses.entry(name.clone()).or_default();
        }
        let own = manifest.iter().flat_map(|it| it.own_unexplained(|name| name.ends_with('*')));
        for (name, read) in own {
            uses.entry(name.into()).or_default().insert(read.file.clone());
        }
        let variables = uses.into_iter().map(|(name, used_in)| {
            let declaration = config.vars.get(&name);
            let read = manifest.and_then(|manifest| manifest.vars.get(&name));
            Variable {
                public: self.is_public(&name),
                set: self.get(&name).is_some(),
                value: self.get(&name).filter(|_| self.is_public(&name)),
                source: self.origin(&name),
                declared: self.declared.contains(&name),
                required: declaration.is_some_and(Declaration::is_required),
                kind: declaration.map(Declaration::kind),
                description: declaration.and_then(|declaration| declaration.description.as_deref()),
                fixed: read.and_then(|var| Some(var.fixed.as_ref()?.reason.as_str())),
                unexplained: manifest
                    .and_then(|it| Some(it.unexplained_read(&name)?.file.as_str())),
                used_in,
                name,
            }
        });
        variables.collect()
    }
}

impl Serialize for Origin {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (kind, file, line) = match self {
            Self::Process => ("environment", None, None),
            Self::Flag => ("command-line", None, None),
            Self::Mounted(path) => ("env-dir", Some(path.to_string_lossy()), None),
            Self::NamedFile(path) => ("file", Some(path.to_string_lossy()), None),
            Self::EnvFile { file, line, .. } => {
                ("env-file", Some(file.path.to_string_lossy()), Some(line))
            }
            Self::Default(place) => {
                ("default", place.as_ref().map(|(file, _)| file.path.to_string_lossy()), None)
            }
            Self::Build(file) => ("build", file.as_deref().map(Into::into), None),
        };
        serde_json::json!({ "kind": kind, "file": file, "line": line }).serialize(serializer)
    }
}
