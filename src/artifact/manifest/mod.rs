//! `.unbake/manifest.json`: what capture learned, and all that later phases know of the bundler.

pub mod next;
mod older;
mod unexplained;

use std::{
    collections::{BTreeMap, BTreeSet},
    path::{Path, PathBuf},
};

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::{hex, kept, stored};
use crate::{diagnostic::Result, frameworks};
pub use unexplained::Unexplained;

/// The folder of our own files inside a build. It is never served or exported.
pub const PRIVATE_DIR: &str = ".unbake";

/// The format that this release writes. It must keep opening every earlier one.
pub const FORMAT: u32 = 1;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Manifest {
    pub format: u32,
    /// The name of its file in `npm/src/frameworks`.
    pub framework: String,
    /// Name and version, for people.
    pub bundler: String,
    /// The prefixes that the bundler treats as public.
    pub prefixes: Vec<String>,
    /// Every variable that the app or the bundler's config reads.
    pub vars: BTreeMap<String, Var>,
    /// The files that read the env object as a whole. If there is one, the browser gets every
    /// variable that has one of `prefixes`, as it would after a rebuild.
    pub whole_env: BTreeSet<String>,
    /// The public variables that only the dev server uses.
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    pub dev_only: BTreeSet<String>,
    /// The other public variables that the build had and nothing reads, each with its
    /// [`Fixed::digest`]. Passing the same `.env` file at start is no mistake.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub unread: BTreeMap<String, String>,
    /// The variables that the build read for no known purpose. `APP_*` stands for a prefix.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub unexplained: BTreeMap<String, Unexplained>,
    /// `None` if the build can run only where it was built for.
    pub base: Option<Base>,
    /// In place of `base`: the path that the framework compiled in, such as `/docs/`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fixed_base: Option<String>,
    /// Text in the output that stands for a value.
    pub marks: Vec<Mark>,
    /// The files that hold marks.
    pub marked: BTreeSet<String>,
    /// The files whose names hold a hash of their content, as the bundler reports them.
    pub hashed: BTreeSet<String>,
    /// The large scripts that lie where a service worker might and hold no precache list, with
    /// their lengths. A start does not read one that still has that length.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub without_precache: BTreeMap<String, u64>,
    /// The files in `public/` beside a Next.js server that hold values, by their path in it.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub public_files: BTreeMap<String, PublicFile>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub next: Option<next::Details>,
    /// Present if the folder is a Node server's build.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub server: Option<Server>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub prerendered: Option<Prerendered>,
    /// The id of the folder beside this site, if the build wrote one. See [`kept`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub beside: Option<String>,
    /// That folder, if it is there.
    #[serde(skip)]
    pub found_beside: Option<PathBuf>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PublicFile {
    /// Of the bytes that `places` refer to.
    pub digest: String,
    pub places: Vec<PublicPlace>,
}

/// The bytes of a file that are the value of the variable `name`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PublicPlace {
    pub start: usize,
    pub end: usize,
    pub name: String,
}

/// How to start a Node server's build.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Server {
    /// Runs in the folder above the build's, for which `{dir}` stands.
    pub command: Vec<String>,
    /// The folder in the build whose files it sends to browsers.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub public: Option<String>,
    /// Whether it loads the project's production dependencies.
    pub needs_packages: bool,
    /// What makes it listen on every address, as `NAME=value`.
    pub env: Vec<String>,
    /// The folder in the build with the `preload.cjs` that `run` has Node load.
    pub code: String,
    /// The script in the build that tries a start, if it has one.
    #[serde(skip)]
    pub check: Option<String>,
    /// Whether it renders a static page at a visitor's request, as a Next.js build without
    /// `next.revision` does.
    #[serde(skip)]
    pub renders_on_request: bool,
}

impl Default for Server {
    fn default() -> Self {
        Self {
            command: Vec::new(),
            public: None,
            needs_packages: false,
            env: Vec::new(),
            code: ".unbake/code/server".into(),
            check: Some(".unbake/code/server/check.cjs".into()),
            renders_on_request: false,
        }
    }
}

impl Server {
    /// The command for a build in `dir`.
    pub fn command_for(&self, dir: &str) -> Vec<String> {
        self.command.iter().map(|word| word.replace("{dir}", dir)).collect()
    }
}

/// The pages that the framework rendered during the build.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Prerendered {
    /// Those pages and their data files, by their paths in the build.
    pub files: BTreeSet<String>,
    pub vars: BTreeMap<String, Reach>,
    /// The pages that list all public variables.
    pub any_public: Vec<String>,
    /// Whether `index.html` is one page among several, and so cannot show any other route.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub is_multi_page: bool,
    /// Whether the address of `about/index.html` is `/about`, and not `/about/`.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub omits_trailing_slash: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub kept: Option<kept::Kept>,
    /// Keys that only the build's own code reads.
    #[serde(flatten)]
    pub others: serde_json::Map<String, serde_json::Value>,
}

/// The pages that read one variable, and what they got.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Reach {
    pub pages: Vec<String>,
    /// The [`Fixed::digest`] of the value, or `None` if it was unset.
    pub digest: Option<String>,
    /// Whether the value is private, so that the build does not carry it as a default.
    pub withheld: bool,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Var {
    /// What the build saw: the lowest layer of values.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub default: Option<Seen>,
    /// The source files that read it.
    pub files: BTreeSet<String>,
    /// Whether a look-up survives in code for the browser. Only then is the value sent there:
    /// a rebuild drops the value of a read in dead code.
    pub in_browser: bool,
    /// Whether the app can do without it, so that a start which leaves it unset gets no warning.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub optional: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fixed: Option<Fixed>,
    /// What the app's own code demands of the value: a `config::Rule`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rule: Option<serde_json::Value>,
}

impl Var {
    /// The default, if a source file such as `environment.ts` spells it out.
    pub fn default_in_source(&self) -> Option<&str> {
        let Seen { value, file, .. } = self.rule.as_ref().and(self.default.as_ref())?;
        file.as_ref().filter(|file| !file.contains(".env")).map(|_| value.as_str())
    }
}

/// A value that the build saw.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Seen {
    pub value: String,
    /// The `.env` file that set it, or `None` for the build's shell.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub file: Option<String>,
    /// The text in that file, if it refers to other variables. It is expanded again at start.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub template: Option<String>,
    /// What the names in `template` held during the build, for those that are unset at start.
    /// Only text that is part of `value` is kept, so this reveals nothing that `value` does not.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub references: BTreeMap<String, String>,
}

/// A use of a variable that cannot follow the value given at start.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Fixed {
    /// Completes "`NAME` was fixed at build time: …".
    pub reason: String,
    /// Whether the app is sure to be wrong with another value: an error rather than a warning.
    pub certain: bool,
    /// The [`Fixed::digest`] of the value that was used, or `None` if it was unset.
    pub digest: Option<String>,
}

impl Fixed {
    /// The first 24 bits of the value's SHA-256, in hex. That is enough to notice another value. It
    /// also confirms a guess, so a site's manifest has [`kept::WITHHELD`] for a secret.
    pub fn digest(value: &str) -> String {
        hex(&Sha256::digest(value)[..3])
    }

    /// Whether the build already is what `value` would make it. Unset keeps what the build saw.
    pub fn accepts(&self, value: Option<&str>) -> bool {
        value.is_none_or(|value| self.digest == Some(Self::digest(value)))
    }
}

/// Where the app was built to run, and how its bundler spells that.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Base {
    /// What asset paths are appended to: `/`, `/ui/` or `https://cdn.example/app/`. In a build
    /// with relative URLs it is `./`, and pages hold those URLs instead of marks.
    pub prefix: String,
    /// `BASE_URL` or `PUBLIC_URL` as the app saw it.
    pub spelled: String,
    /// Whether that variable ends in a slash (`BASE_URL`) or not (`PUBLIC_URL`).
    pub trailing_slash: bool,
    /// The variable that the bundler's config passes on as the base. Each sets the other.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub variable: Option<BaseVariable>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct BaseVariable {
    pub name: String,
    /// Whether the config puts a slash after the value.
    pub gets_slash: bool,
    /// Whether the build's value ended in one.
    pub has_slash: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Mark {
    pub token: String,
    #[serde(flatten)]
    pub meaning: Meaning,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "is", rename_all = "kebab-case")]
pub enum Meaning {
    /// A variable's value, or `unset` if it has none. With `or`, an empty value counts as none.
    Var {
        name: String,
        unset: String,
        #[serde(default)]
        or: bool,
    },
    /// [`Base::prefix`] at start.
    BasePrefix,
    /// [`Base::spelled`] at start.
    BaseSpelled,
    /// What look-ups read, as JSON: `{"env": {…}, "prefix": "/ui/", "base": "/ui"}`.
    State,
}

impl Manifest {
    pub const FILE: &str = ".unbake/manifest.json";

    /// The manifest of the build in `dir`, or `None` if that build was not captured.
    pub fn load(dir: &Path) -> Result<Option<Self>> {
        let Some(own) = stored::load(&dir.join(Self::FILE), FORMAT)? else { return Ok(None) };
        let mut manifest = kept::whole_manifest(dir, own)?;
        manifest.doubt_withheld();
        Ok(Some(older::translate(manifest)))
    }

    /// Whether the build is a Node server's, for `run`, rather than a static site.
    pub fn is_server(&self) -> bool {
        self.server.is_some()
    }

    /// Whether the bundler takes `name` for public.
    pub fn has_prefix(&self, name: &str) -> bool {
        self.prefixes.iter().any(|prefix| name.starts_with(prefix))
    }

    /// Whether `name` is a variable of the app's team, rather than a switch of some dependency.
    pub fn is_apps_own(&self, name: &str) -> bool {
        let Some(var) = self.vars.get(name) else {
            let pages = self.prerendered.as_ref().and_then(|it| it.vars.get(name));
            return pages.is_some_and(|reach| reach.digest.is_some());
        };
        let is_set = |seen: &Seen| seen.file.is_some() || self.has_prefix(name);
        var.files.is_empty()
            || var.files.iter().any(|file| !file.contains("node_modules/"))
            || var.fixed.is_some()
            || var.default.as_ref().is_some_and(is_set)
    }

    /// Whether the framework rendered the file `name`.
    pub fn is_prerendered(&self, name: &str) -> bool {
        self.prerendered.as_ref().is_some_and(|it| it.files.contains(name))
    }

    /// Whether a start with other values may have pages to render.
    pub fn renders(&self) -> bool {
        self.renderer_place() != Some(kept::Place::Off)
            && self
                .prerendered
                .as_ref()
                .is_some_and(|it| !it.vars.is_empty() || !it.any_public.is_empty())
    }

    /// What made the build, for messages.
    pub fn tool(&self) -> &str {
        frameworks::by_id(&self.framework).map_or(&self.bundler, |framework| &framework.name)
    }
}
