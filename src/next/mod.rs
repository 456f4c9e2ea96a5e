//! Next.js: what its capture adds to a manifest, and starting its server with new values.

use std::{
    path::{Path, PathBuf},
    process::Command,
};

use serde::{Deserialize, Serialize};

use crate::{
    build::Manifest,
    diagnostic::{Report, Result},
    values::Values,
};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Details {
    /// `basePath` from next.config: empty, or `/docs`.
    pub base_path: String,
}

/// A folder that gets the manifest and the project's config.
#[derive(Debug)]
pub struct Output {
    pub dir: PathBuf,
    /// Whether it is a static site, for `serve` and `apply`, rather than a server's build.
    pub is_site: bool,
}

/// Completes the build that the adapter reported in `dir`.
pub fn finish(dir: &Path, _manifest: &mut Manifest, _report: &mut Report) -> Result<Vec<Output>> {
    Ok(vec![Output { dir: dir.to_owned(), is_site: false }])
}

/// The captured server build that `dir` holds: the folder with `.unbake/`, and its manifest.
pub fn find(dir: &Path) -> Result<Option<(PathBuf, Manifest)>> {
    let dir = dir.join(".next");
    Ok(Manifest::load(&dir)?.map(|manifest| (dir, manifest)))
}

/// Makes `command` start the server in `build_dir` with `values`.
pub fn prepare(
    _build_dir: &Path,
    _manifest: &Manifest,
    _values: &Values,
    _base_path: Option<&str>,
    _command: &mut Command,
) -> Result<()> {
    Ok(())
}
