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
        let script = self.script(name)?;
        Some([vec![script], self.scripts_run_by(script)].concat().join(" ; "))
    }

    /// The scripts that `command` runs, and those that they run.
    pub fn scripts_run_by<'a>(&'a self, command: &'a str) -> Vec<&'a str> {
        let (mut texts, mut at) = (vec![command], 0);
        while let Some(&text) = texts.get(at) {
            for command in text.split(['&', ';', '|']) {
                let mut words = command.split([' ', '"', '\'']).filter(|word| !word.is_empty());
                words.find(|word| RUNNERS.contains(word));
                for script in words.filter_map(|word| self.script(word)) {
                    if !texts.contains(&script) {
                        texts.push(script);
                    }
                }
            }
            at += 1;
        }
        texts.split_off(1)
    }

    fn all_dependencies(&self) -> impl Iterator<Item = (&String, &Value)> {
        self.dependencies.iter().chain(&self.dev_dependencies).chain(&self.optional_dependencies)
    }

    pub fn depends_on(&self, name: &str) -> bool {
        self.all_dependencies().any(|(own, _)| own == name)
    }

    /// The first number of the version range of `name`, such as `^3.4.1`.
    pub fn major_of(&self, name: &str) -> Option<u32> {
        let range = self.all_dependencies().find(|(own, _)| *own == name)?.1.as_str()?;
        range.trim_start_matches(['^', '~', '=', 'v']).split('.').next()?.parse().ok()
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
