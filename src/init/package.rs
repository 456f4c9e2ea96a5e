//! package.json

use std::{collections::BTreeMap, path::Path};

use serde::{Deserialize, de::DeserializeOwned};
use serde_json::Value;

use crate::{
    diagnostic::{Diagnostic, Place, Result},
    files,
};

/// The programs whose arguments may be the names of scripts.
const RUNNERS: [&str; 7] = ["npm", "pnpm", "yarn", "bun", "run-s", "run-p", "npm-run-all"];

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Package {
    /// Not strings: people put comments here, as lists under `"//"`.
    scripts: BTreeMap<String, Value>,
    dependencies: BTreeMap<String, Value>,
    dev_dependencies: BTreeMap<String, Value>,
    optional_dependencies: BTreeMap<String, Value>,
    pub workspaces: Option<Value>,
    pub package_manager: Option<String>,
}

impl Package {
    pub fn script(&self, name: &str) -> Option<&str> {
        self.scripts.get(name)?.as_str()
    }

    /// A script, followed by the scripts that it runs.
    pub fn whole_script(&self, name: &str) -> Option<String> {
        let mut names = vec![name];
        let mut texts = Vec::new();
        while let Some(name) = names.get(texts.len()) {
            let text = self.script(name)?;
            for command in text.split(['&', ';', '|']) {
                let mut words = command.split([' ', '"', '\'']).filter(|word| !word.is_empty());
                words.find(|word| RUNNERS.contains(word));
                for word in words.filter(|word| self.script(word).is_some()) {
                    if !names.contains(&word) {
                        names.push(word);
                    }
                }
            }
            texts.push(text);
        }
        Some(texts.join(" ; "))
    }

    fn all_dependencies(&self) -> impl Iterator<Item = (&String, &Value)> {
        self.dependencies.iter().chain(&self.dev_dependencies).chain(&self.optional_dependencies)
    }

    pub fn depends_on(&self, name: &str) -> bool {
        self.all_dependencies().any(|(own, _)| own == name)
    }

    /// Whether installing reads more of the project than its package.json and lock file.
    pub fn installs_from_source(&self) -> bool {
        let local = ["file:", "link:", "portal:", "workspace:", "patch:", ".", "/"];
        let mut versions = self.all_dependencies().filter_map(|(_, version)| version.as_str());
        let hooks = ["preinstall", "install", "postinstall", "prepare"];
        self.workspaces.is_some()
            || hooks.iter().any(|hook| self.script(hook).is_some())
            || versions.any(|version| local.iter().any(|start| version.starts_with(start)))
    }
}

pub fn read_json<T: DeserializeOwned>(dir: &Path, name: &str) -> Result<T> {
    let text = files::read_text(&dir.join(name))?;
    serde_json::from_str(&text).map_err(|error| {
        let before = text.split_inclusive('\n').take(error.line().saturating_sub(1));
        let at = before.map(str::len).sum::<usize>() + error.column().saturating_sub(1);
        Diagnostic::error(format!("cannot read `{name}`: {error}"))
            .at(Place::new(name, &text, at..at + 1), "")
            .hint("correct the file; JSON has no comments and no trailing commas")
            .into()
    })
}
