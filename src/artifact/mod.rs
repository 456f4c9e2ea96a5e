//! A build on disk, as the bundler left it: the input of `fill`.

pub mod applied;
pub mod kept;
mod leftovers;
mod listing;
pub mod manifest;
mod originals;
pub mod stored;

use std::{
    collections::BTreeMap,
    path::{Component, Path, PathBuf},
};

use bytes::Bytes;

use crate::diagnostic::{Diagnostic, IoContext, Result};
use applied::{Applied, Digest, MarkDigests};
use listing::Listing;
pub use manifest::Manifest;

/// The app's page.
pub const HOME: &str = "index.html";

pub const TEMPLATE_SUFFIX: &str = ".template";

/// How a page's data block begins.
pub const DATA_BLOCK: &str = r#"<script type="application/json" id="__unbake_"#;

/// These three are the same as in `npm/src/core`.
pub const ENV_FILE: &str = "unbake-env.js";
pub const STATE_MARK: &str = "__unbake_state__";
pub const BASE_MARK: &str = "/__unbake_base__/";

#[derive(Debug)]
pub struct Build {
    pub dir: PathBuf,
    /// Present in a captured build, absent in an adopted one.
    pub manifest: Option<Manifest>,
    /// Each file by its path in the site (`assets/app.js`), with where its original bytes are.
    pub files: BTreeMap<String, PathBuf>,
    /// The files that hold marks or a data block, and what their marks were last filled with.
    pub marked: BTreeMap<String, MarkDigests>,
    /// What the last `apply --in-place` recorded.
    pub applied: Applied,
    /// The files that are still as that run left them: a digest, or `None` if it removed them.
    pub written: BTreeMap<String, Option<String>>,
    /// The files that have other bytes than it left, with the names of their earlier originals.
    pub replaced: BTreeMap<String, String>,
    /// Whether this is a Node server's build rather than a static site.
    pub is_server: bool,
    pub warnings: Vec<Diagnostic>,
    /// Empty until the values are known.
    pub rendered: Rendered,
}

/// What the framework's renderer made of a start's values.
#[derive(Debug, Default)]
pub struct Rendered {
    /// These stand in for the build's files of the same names, and hold marks as those do.
    pub files: BTreeMap<String, Bytes>,
    pub pages: usize,
    /// The variables that changed.
    pub causes: Vec<String>,
}

impl Rendered {
    /// A line for people, if anything was rendered.
    pub fn summary(&self) -> Option<String> {
        let pages = match self.pages {
            0 => return None,
            1 => "1 page".into(),
            count => format!("{count} pages"),
        };
        Some(format!("Rendered {pages} again for {}", self.causes.join(", ")))
    }
}

/// Whether `name` is a path inside a site, and not in our own folder.
pub fn is_in_site(name: &str) -> bool {
    let is_plain = |part| matches!(part, Component::Normal(it) if it != manifest::PRIVATE_DIR);
    !name.is_empty() && Path::new(name).components().all(is_plain)
}

pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// Whether `name` is an [`ENV_FILE`]. A build for several languages has one in each folder.
pub fn is_env_file(name: &str) -> bool {
    name.rsplit('/').next() == Some(ENV_FILE)
}

pub fn is_page(name: &str) -> bool {
    name.ends_with(".html") || name.ends_with(".htm")
}

impl Build {
    /// Lists the build, and reads only the files that an earlier run may have filled.
    pub fn open(dir: &Path) -> Result<Self> {
        let Listing { files, warnings, is_server, .. } = Listing::of(dir)?;
        let manifest = Manifest::load(dir)?;
        let is_server = is_server || manifest.as_ref().is_some_and(Manifest::is_server);
        let mut build = Self {
            dir: dir.to_owned(),
            manifest,
            files,
            marked: BTreeMap::new(),
            applied: Applied::load(dir)?,
            written: BTreeMap::new(),
            replaced: BTreeMap::new(),
            is_server,
            warnings,
            rendered: Rendered::default(),
        };
        originals::restore(&mut build)?;
        Ok(build)
    }

    pub fn may_hold_marks(&self, name: &str) -> bool {
        self.marked.contains_key(name) || self.rendered.files.contains_key(name)
    }

    /// The digest of the original `index.html`.
    pub fn home_digest(&self) -> Result<Option<String>> {
        self.files.get(HOME).map_or(Ok(None), |path| Digest::of_file(path).or_cannot("read", path))
    }
}
