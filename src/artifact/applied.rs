//! `.unbake/applied.json`: what `apply --in-place` wrote into a build, and where the originals are.

use std::{
    collections::BTreeMap,
    fs,
    io::{self, Write},
    path::{Component, Path, PathBuf},
};

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::Xxh3;

use crate::diagnostic::{Diagnostic, Result};

/// The format that this release writes. It must keep opening every earlier one.
pub const FORMAT: u32 = 1;

/// The name of what `apply` has not finished writing. It is never part of a site.
pub const SCRATCH: &str = ".unbake-new";

/// The digest of the value that each mark of a file was filled with, by the mark's token.
pub type MarkDigests = BTreeMap<String, String>;

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Applied {
    pub format: u32,
    pub files: BTreeMap<String, Record>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub marks: BTreeMap<String, MarkDigests>,
    /// The digest of the original `index.html`, by which a new build is noticed.
    pub home: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Record {
    /// The original's name in [`Applied::ORIGINALS`], or `None` if the build had no such file.
    pub original: Option<String>,
    /// The digests that the file has if it is still ours, with `None` for a file that we removed.
    /// There are two while a run replaces one with the other. Anything else is a new original.
    pub written: Vec<Option<String>>,
}

impl Applied {
    pub const FILE: &str = ".unbake/applied.json";
    /// Their names have no extension, so that no glob or host takes them for pages or scripts.
    pub const ORIGINALS: &str = ".unbake/originals";

    pub fn load(dir: &Path) -> Result<Self> {
        let applied: Self = super::stored::load(&dir.join(Self::FILE), FORMAT)?.unwrap_or_default();
        let stays_inside = |name: &String| {
            Path::new(name).components().all(|part| matches!(part, Component::Normal(_)))
        };
        let originals = applied.files.values().filter_map(|record| record.original.as_ref());
        match applied.files.keys().chain(originals).find(|name| !stays_inside(name)) {
            Some(name) => {
                let why = format!("`{name}` is outside the site");
                Err(super::stored::damaged(&dir.join(Self::FILE), why).into())
            }
            None => Ok(applied),
        }
    }

    pub fn original(dir: &Path, name: &str, id: &str) -> Result<PathBuf> {
        let path = dir.join(Self::ORIGINALS).join(id);
        if path.is_file() {
            return Ok(path);
        }
        let message = format!(
            "the original of `{name}` is missing from `{}`",
            dir.join(Self::ORIGINALS).display()
        );
        Err(Diagnostic::error(message)
            .hint("copy the build again, with all of its `.unbake` folder")
            .into())
    }
}

/// Tells contents apart. It is no defence against someone who can already write to the folder.
#[derive(Default)]
pub struct Digest(Xxh3);

impl Digest {
    pub fn of(bytes: impl AsRef<[u8]>) -> String {
        format!("{:032x}", xxhash_rust::xxh3::xxh3_128(bytes.as_ref()))
    }

    pub fn is_one(text: &str) -> bool {
        text.len() == 32 && text.bytes().all(|byte| byte.is_ascii_hexdigit())
    }

    /// `None` if there is no such file.
    pub fn of_file(path: &Path) -> io::Result<Option<String>> {
        let mut digest = Self::default();
        match fs::File::open(path) {
            Ok(file) => io::copy(&mut io::BufReader::with_capacity(1 << 16, file), &mut digest)?,
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            Err(error) => return Err(error),
        };
        Ok(Some(digest.finish()))
    }

    pub fn finish(&self) -> String {
        format!("{:032x}", self.0.digest128())
    }
}

impl Write for Digest {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.update(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
