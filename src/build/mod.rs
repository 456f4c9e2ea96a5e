//! A build on disk, as the bundler left it: the input of `configure`.

pub mod manifest;

use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
};

use crate::diagnostic::{IoContext, Result};
pub use manifest::Manifest;

#[derive(Debug)]
pub struct Build {
    pub dir: PathBuf,
    /// `None` for an adopted build.
    pub manifest: Option<Manifest>,
    /// Each file by its path in the site (`assets/app.js`), with where its original bytes are.
    pub files: BTreeMap<String, PathBuf>,
}

impl Build {
    pub fn open(dir: &Path) -> Result<Self> {
        let mut files = BTreeMap::new();
        for entry in walkdir::WalkDir::new(dir) {
            let entry = entry.map_err(Into::into).or_cannot("read", dir)?;
            if let (true, Ok(name)) = (entry.file_type().is_file(), entry.path().strip_prefix(dir))
                && !name.starts_with(manifest::PRIVATE_DIR)
            {
                files.insert(name.to_string_lossy().replace('\\', "/"), entry.path().to_owned());
            }
        }
        Ok(Self { dir: dir.to_owned(), manifest: Manifest::load(dir)?, files })
    }
}
