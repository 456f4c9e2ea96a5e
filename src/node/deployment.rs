//! What a Node server's build needs where it runs, whichever framework made it.

use std::path::{Path, PathBuf};

use super::next;
use crate::{artifact::Manifest, diagnostic::Result};

/// Each string is a path inside `root`, with `/` between its parts.
pub struct Deployment {
    /// The folder to deploy, with the packages that the server loads.
    pub root: PathBuf,
    /// The working folder. Empty for `root` itself.
    pub home: String,
    /// The folder that holds `.unbake/`.
    pub build: String,
    /// Folders that the framework leaves out of `root`, and where each belongs.
    pub added: Vec<(PathBuf, String)>,
    /// What a server that ran here has written. The first is the one to mount a volume at.
    pub caches: Vec<String>,
    /// Folders whose files keep their URLs when they change, and get an ETag from their time.
    pub dated: Vec<String>,
    /// The script that starts the server, inside `home`.
    pub entry: &'static str,
    /// What makes it listen on every address, as `NAME=value`.
    pub env: &'static [&'static str],
}

impl Deployment {
    /// Of the captured server in `dir`.
    pub fn of(dir: &Path, manifest: &Manifest) -> Result<Self> {
        next::deployment(dir, manifest)
    }
}
