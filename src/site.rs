//! A configured site: what `configure` makes, the server serves and `apply` writes. Immutable.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs, io,
    path::{Path, PathBuf},
};

use bytes::Bytes;

#[derive(Debug)]
pub struct Site {
    /// The build's folder.
    pub dir: PathBuf,
    /// Each file by its path (`assets/app.js`). Never `.unbake/` or a template, but dotfiles,
    /// `_redirects` and compressed copies are here: a host needs them.
    pub files: BTreeMap<String, SiteFile>,
    /// The path that the app lives under, with both slashes: `/` or `/ui/`.
    pub mount: String,
    /// The names that hold a content hash, if the bundler told us.
    pub hashed: Option<BTreeSet<String>>,
    /// The output files that each variable was written into.
    pub filled: BTreeMap<String, BTreeSet<String>>,
}

#[derive(Clone, Debug)]
pub struct SiteFile {
    content: Content,
    /// A media type that the name does not tell, as for `/api/config`.
    pub media_type: Option<&'static str>,
}

#[derive(Clone, Debug)]
enum Content {
    Disk(PathBuf),
    Generated(Bytes),
}

impl SiteFile {
    pub fn unchanged(path: PathBuf) -> Self {
        Self { content: Content::Disk(path), media_type: None }
    }

    pub fn generated(bytes: impl Into<Bytes>) -> Self {
        Self { content: Content::Generated(bytes.into()), media_type: None }
    }

    /// The file on disk that holds exactly these bytes. `None` if they depend on values.
    pub fn on_disk(&self) -> Option<&Path> {
        match &self.content {
            Content::Disk(path) => Some(path),
            Content::Generated(_) => None,
        }
    }

    pub fn read(&self) -> io::Result<Bytes> {
        match &self.content {
            Content::Disk(path) => fs::read(path).map(Bytes::from),
            Content::Generated(bytes) => Ok(bytes.clone()),
        }
    }
}
