//! The bundlers and frameworks, as `npm/src/frameworks/*.json` describes them.
//!
//! `types.d.ts` beside those files says what each key means.

mod package;

use std::{
    fs,
    path::{Path, PathBuf},
    sync::LazyLock,
};

use serde::{Deserialize, Serialize};

use crate::{adapters, diagnostic::Diagnostic};
pub use package::{Package, read_json};

#[derive(Debug, Default, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Framework {
    #[serde(skip)]
    pub id: String,
    pub name: String,
    pub packages: Vec<String>,
    pub built_on: Vec<String>,
    pub oldest: Option<String>,
    pub tested: Vec<String>,
    pub condition: Option<String>,
    pub legacy_openssl_before: Option<u32>,
    pub refusal: Option<Refusal>,
    pub prefixes: Vec<String>,
    pub takes_any_name: bool,
    pub prerenders: Option<Prerenders>,
    pub env: Option<EnvFiles>,
    pub commands: Commands,
    pub site: Option<Folder>,
    pub server: Option<Server>,
}

/// A regular expression to find in a project, after the place to look in.
pub type Sign = (String, String);

#[derive(Debug, Deserialize)]
#[serde(untagged)]
pub enum Prerenders {
    IfSourceReads(bool),
    When(Vec<Sign>),
}

/// Why something cannot be done, as the data and our Node code say it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Refusal {
    pub message: String,
    pub hint: String,
}

impl Refusal {
    /// Each line of the hint is one hint.
    pub fn error(&self) -> Diagnostic {
        self.hint.lines().fold(Diagnostic::error(&self.message), Diagnostic::hint)
    }
}

#[derive(Debug, Default, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct EnvFiles {
    pub files: Vec<String>,
    pub not_in_test: Vec<String>,
    pub hash_is_text: bool,
    pub before: Option<EarlierOrder>,
}

#[derive(Debug, Deserialize)]
pub struct EarlierOrder {
    pub major: u32,
    pub files: Vec<String>,
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Commands {
    pub build: String,
    pub dev: String,
    pub dev_scripts: Vec<String>,
    pub dev_flags: String,
    pub dev_port: u16,
}

impl Default for Commands {
    fn default() -> Self {
        Self {
            build: String::new(),
            dev: String::new(),
            dev_scripts: ["dev", "serve", "start"].map(String::from).into(),
            dev_flags: String::new(),
            dev_port: 3000,
        }
    }
}

#[derive(Debug, Deserialize)]
pub struct Folder {
    pub dir: String,
    pub flag: Option<String>,
    pub setting: Option<(String, String)>,
    pub inside: Option<String>,
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Server {
    #[serde(flatten)]
    pub folder: Folder,
    pub command: Vec<String>,
    #[serde(default)]
    pub needs_packages: bool,
    #[serde(default)]
    pub env: Vec<String>,
    #[serde(default)]
    pub when: Vec<Sign>,
    #[serde(default)]
    pub unless: Vec<Sign>,
    pub otherwise: Option<Box<Server>>,
}

static ALL: LazyLock<Vec<Framework>> = LazyLock::new(|| {
    let read = |(id, json): (String, Vec<u8>)| match serde_json::from_slice(&json) {
        Ok(framework) => Some(Framework { id, ..framework }),
        Err(error) => {
            Diagnostic::warning(format!("`frameworks/{id}.json` is left out: {error}")).print();
            None
        }
    };
    let mut all: Vec<_> = adapters::json_files("frameworks").into_iter().filter_map(read).collect();
    // Nearly every project has esbuild for something, so the less a tool says, the later it comes.
    all.sort_by_key(|it| {
        let commands = &it.commands;
        [
            it.built_on.is_empty(),
            it.prefixes.is_empty(),
            commands.dev.is_empty(),
            commands.build.is_empty(),
        ]
    });
    all
});

/// A framework comes before the bundler that it is built on.
pub fn all() -> &'static [Framework] {
    &ALL
}

pub fn by_id(id: &str) -> Option<&'static Framework> {
    all().iter().find(|framework| framework.id == id)
}

/// The tool that `script` builds the app of `package` with.
pub fn detect(package: &Package, script: &str) -> Option<&'static Framework> {
    let is_run = |it: &&Framework| {
        let program = it.commands.build.split(' ').next().filter(|it| !it.is_empty());
        script.split([' ', '&', ';']).any(|word| Some(word) == program)
    };
    // The script first: an app may have a second bundler only for its tests or its Storybook.
    let run = || all().iter().filter(is_run);
    (run().find(|it| it.is_in(package)))
        // Several frameworks are built by `vite build`.
        .or_else(|| run().next_back())
        .or_else(|| all().iter().find(|it| it.is_in(package)))
}

impl Framework {
    pub fn is_in(&self, package: &Package) -> bool {
        self.packages.iter().any(|name| package.depends_on(name))
    }

    /// Whether it reads other .env files in each mode.
    pub fn has_modes(&self) -> bool {
        self.env.iter().flat_map(|env| &env.files).any(|file| file.contains("{mode}"))
    }

    /// Its release in `package`, if that names one.
    pub fn major_in(&self, package: &Package) -> Option<u32> {
        self.packages.iter().find_map(|name| package.major_of(name))
    }

    /// The first number of its oldest supported release.
    pub fn oldest_major(&self) -> Option<u32> {
        self.oldest.as_ref()?.split('.').next()?.parse().ok()
    }

    /// What unbake captures of it, such as `Vite 5.0 and later`.
    pub fn with_versions(&self) -> String {
        let condition = self.condition.as_ref().map(|it| format!(", {it}")).unwrap_or_default();
        let range = self.oldest.as_ref().map(|it| format!(" {it} and later")).unwrap_or_default();
        format!("{}{range}{condition}", self.name)
    }
}

/// The folders under `root` that the `pick` of some framework may be, each once.
pub fn usual_folders(root: &Path, pick: fn(&Framework) -> Option<&Folder>) -> Vec<PathBuf> {
    let mut found: Vec<_> =
        all().iter().filter_map(pick).flat_map(|it| it.existing(root)).collect();
    found.sort();
    found.dedup();
    found
}

impl Folder {
    /// Those under `root` that it may be.
    pub fn existing(&self, root: &Path) -> Vec<PathBuf> {
        let folders = match self.dir.strip_suffix("/*") {
            Some(parent) => {
                let entries = fs::read_dir(root.join(parent)).into_iter().flatten().flatten();
                entries.map(|entry| entry.path()).collect()
            }
            None => vec![root.join(&self.dir)],
        };
        let meant = |dir: PathBuf| self.inside.iter().fold(dir, |dir, part| dir.join(part));
        folders.into_iter().map(meant).filter(|dir| dir.is_dir()).collect()
    }
}

impl EnvFiles {
    /// The files of `mode`, highest first, in the release `major` or else the newest.
    pub fn of(&self, mode: &str, major: Option<u32>) -> Vec<String> {
        let earlier = self.before.as_ref().filter(|it| major.is_some_and(|own| own < it.major));
        let files = earlier.map_or(&self.files, |earlier| &earlier.files).iter();
        let read = files.filter(|file| mode != "test" || !self.not_in_test.contains(file));
        let mut names: Vec<_> = read.map(|file| file.replace("{mode}", mode)).collect();
        names.dedup();
        names
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_file_is_read_and_holds_together() {
        assert_eq!(all().len(), adapters::json_files("frameworks").len());
        assert!(by_id("vite").is_some_and(|vite| vite.env.is_some()));
        for (at, it) in all().iter().enumerate() {
            let id = &it.id;
            assert!(!it.name.is_empty() && !it.packages.is_empty(), "{id}");
            assert!(it.refusal.is_some() || it.site.is_some() || it.server.is_some(), "{id}");
            assert_eq!(it.tested.is_empty(), it.refusal.is_some(), "{id}");
            for under in &it.built_on {
                assert!(all()[at..].iter().any(|later| later.id == *under), "{id}: {under}");
            }
            for (_, pattern) in it.server.iter().flat_map(|it| it.when.iter().chain(&it.unless)) {
                assert!(regex::Regex::new(pattern).is_ok(), "{id}: {pattern}");
            }
        }
    }
}
