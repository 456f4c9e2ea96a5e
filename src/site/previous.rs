//! `.unbake/previous/`: the earlier releases that `unbake image --previous` has put beside a build.
//!
//! `releases.json` lists them. Each has a folder, which opens as a build with no pages. A Node
//! server's earlier files lie in its public folder instead, where its framework finds them.

use std::{
    collections::BTreeSet,
    path::{Path, PathBuf},
};

use serde::{Deserialize, Serialize};

use crate::{
    artifact::{self, manifest::PRIVATE_DIR, stored},
    diagnostic::Result,
};

const FORMAT: u32 = 1;

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Releases {
    format: u32,
    /// The newest first.
    pub releases: Vec<Release>,
    /// The folders of the config's `server.previous` that are among them.
    pub packed: BTreeSet<PathBuf>,
    /// The variables that are in a Node server's manifest only for their sake.
    pub inherited: BTreeSet<String>,
}

#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Release {
    /// The name of its folder.
    pub id: String,
    /// Its hashed files that no later release has.
    pub own: BTreeSet<String>,
    /// Its other hashed files, which are stored once, with the latest release that has them.
    pub shared: BTreeSet<String>,
    /// Whether its page showed that its files hold the placeholder for the base path.
    pub has_base_placeholder: bool,
}

impl Default for Releases {
    fn default() -> Self {
        let (releases, packed, inherited) = Default::default();
        Self { format: FORMAT, releases, packed, inherited }
    }
}

/// The path of all this in a build's folder.
pub fn folder() -> String {
    format!("{PRIVATE_DIR}/previous")
}

impl Releases {
    pub fn file() -> String {
        format!("{}/releases.json", folder())
    }

    /// What the build in `dir` carries, which may be nothing.
    pub fn load(dir: &Path) -> Result<Self> {
        let path = dir.join(Self::file());
        let found: Self = stored::load(&path, FORMAT)?.unwrap_or_default();
        let names = (found.releases.iter())
            .flat_map(|release| release.own.iter().chain(&release.shared).chain([&release.id]));
        let stray = names.into_iter().find(|name| !artifact::is_in_site(name));
        match stray {
            Some(name) => Err(stored::damaged(&path, format!("`{name}` leads out of it")).into()),
            None => Ok(found),
        }
    }
}

impl Release {
    /// The path of its folder in the build's.
    pub fn folder(&self) -> String {
        format!("{}/{}", folder(), self.id)
    }
}
