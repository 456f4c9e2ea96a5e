//! A configured site: what `fill` makes, the server serves and `apply` writes. Immutable.

pub mod deltas;
pub mod hashes;
mod hidden;
pub mod names;
pub mod previous;
pub mod store;

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    io::{self, Write},
    path::{Path, PathBuf},
    sync::Arc,
};

use bytes::Bytes;

use crate::{artifact::applied::MarkDigests, compression::Encoding, splice::Spliced};
pub use hashes::Hashes;
pub use hidden::Hidden;

#[derive(Debug, Default)]
pub struct Site {
    /// The build's folder.
    pub dir: PathBuf,
    /// Each file by its path (`assets/app.js`). Never `.unbake/` or a template, but dotfiles,
    /// `_redirects` and the compressed copies of unchanged files are here: a host needs them.
    pub files: BTreeMap<String, SiteFile>,
    /// The path that the app lives under, with both slashes: `/` or `/ui/`. Percent-encoded.
    pub mount: String,
    /// Whether pages load their assets from another host, which then fetches them from us.
    pub cross_origin: bool,
    /// Whether `index.html` is one prerendered page among several, and no page for unknown routes.
    pub is_multi_page: bool,
    /// Whether the app links to `about/index.html` as `/about`.
    pub omits_trailing_slash: bool,
    /// The names that hold a content hash, if the bundler told us.
    pub hashed: Option<BTreeSet<String>>,
    /// The output files that each variable was written into.
    pub filled: BTreeMap<String, BTreeSet<String>>,
    /// The template that each file was made from, where that had another name.
    pub templates: BTreeMap<String, String>,
    /// The templates that were read from elsewhere on this machine.
    pub outside_templates: Vec<PathBuf>,
    /// What `--hide` names, and the files that it matched.
    pub hidden: Hidden,
    pub hidden_files: Vec<String>,
    /// How the hashes that a CSP names have changed.
    pub hashes: Hashes,
    /// The build's compressed copies of changed files, by the file's name. They are left out of
    /// `files`, because only `apply` needs them again.
    pub stale_copies: BTreeMap<String, Vec<Encoding>>,
    /// What the marks in each file were filled with.
    pub marks: BTreeMap<String, MarkDigests>,
}

impl Site {
    /// A line for people, if anything is to be hidden. A glob that is misspelt shows as "0 files".
    pub fn hidden_summary(&self) -> Option<String> {
        self.hidden.summary(self.hidden_files.len())
    }

    /// The files whose bytes depend on values.
    pub fn changed(&self) -> impl Iterator<Item = &str> {
        let changed = self.files.iter().filter(|(_, file)| file.on_disk().is_none());
        changed.map(|(name, _)| name.as_str())
    }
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
    Changed(Arc<Spliced>),
}

impl SiteFile {
    pub fn unchanged(path: PathBuf) -> Self {
        Self { content: Content::Disk(path), media_type: None }
    }

    pub fn changed(spliced: Spliced) -> Self {
        Self { content: Content::Changed(Arc::new(spliced)), media_type: None }
    }

    pub fn generated(bytes: impl Into<Bytes>) -> Self {
        Self::changed(Spliced::generated(bytes))
    }

    /// The file on disk that holds exactly these bytes. `None` if they depend on values.
    pub fn on_disk(&self) -> Option<&Path> {
        match &self.content {
            Content::Disk(path) => Some(path),
            Content::Changed(_) => None,
        }
    }

    /// What was changed in the build's file.
    pub fn edits(&self) -> &[crate::splice::Edit] {
        match &self.content {
            Content::Disk(_) => &[],
            Content::Changed(spliced) => &spliced.edits,
        }
    }

    pub fn read(&self) -> io::Result<Bytes> {
        match &self.content {
            Content::Disk(path) => fs::read(path).map(Bytes::from),
            Content::Changed(spliced) => spliced.read(),
        }
    }

    pub fn write_to(&self, out: &mut impl Write) -> io::Result<()> {
        match &self.content {
            Content::Disk(path) => io::copy(&mut fs::File::open(path)?, out).map(drop),
            Content::Changed(spliced) => spliced.write_to(out),
        }
    }
}
