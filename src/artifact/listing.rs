//! The files of a folder, by their paths in the site.

use std::{
    collections::BTreeMap,
    fs,
    path::{Path, PathBuf},
};

use super::{applied::SCRATCH, manifest::PRIVATE_DIR};
use crate::diagnostic::{Diagnostic, IoContext, Result};

const MAX_FILES: usize = 200_000;

#[derive(Debug, Default)]
pub struct Listing {
    pub files: BTreeMap<String, PathBuf>,
    /// What was left out although a user could expect it in the site.
    pub warnings: Vec<Diagnostic>,
    /// Whether the folder holds a Next.js server, whose packages and cache were left out.
    pub is_server: bool,
    folders: usize,
    /// The real paths of the folders being read, from the root.
    open: Vec<PathBuf>,
}

impl Listing {
    pub fn of(dir: &Path) -> Result<Self> {
        let mut listing = Self::default();
        let real = dunce::canonicalize(dir).map_err(|error| {
            Diagnostic::io("open", dir, &error).hint("name the folder that the app's build wrote")
        })?;
        listing.read(dir, real, "")?;
        Ok(listing)
    }

    fn read(&mut self, dir: &Path, real: PathBuf, prefix: &str) -> Result<()> {
        self.folders += 1;
        self.open.push(real.clone());
        for entry in fs::read_dir(dir).or_cannot("read", dir)? {
            let entry = entry.or_cannot("read", dir)?;
            let path = entry.path();
            let Ok(name) = entry.file_name().into_string() else {
                self.leave_out(&path, "its name is not UTF-8", "rename it");
                continue;
            };
            // Kubernetes keeps a volume's files in `..data`, and links each of them from the top.
            // Another site inside this one may have its renderer beside it, in `FOLDER.unbake`.
            if name.ends_with(PRIVATE_DIR) || name == SCRATCH || name.starts_with("..") {
                continue;
            }
            let mut kind = entry.file_type().or_cannot("read", &path)?;
            let mut target = None;
            if kind.is_symlink() {
                let Some(found) = self.follow(&path) else { continue };
                kind = fs::metadata(&found).or_cannot("read", &path)?.file_type();
                target = Some(found);
            }
            if kind.is_file() {
                self.is_server |= name == "required-server-files.json";
                self.files.insert(format!("{prefix}{name}"), path);
            } else if kind.is_dir() && !is_next_internal(dir, &name) {
                let real = target.unwrap_or_else(|| real.join(&name));
                self.read(&path, real, &format!("{prefix}{name}/"))?;
            }
            if self.files.len().max(self.folders) > MAX_FILES {
                let root = self.open[0].display();
                let message = format!("`{root}` holds more than the limit of 200,000 files");
                return Err(Diagnostic::error(message)
                    .hint("name the build's own folder, such as `dist`, or split the site")
                    .into());
            }
        }
        self.open.pop();
        Ok(())
    }

    /// Where the link at `path` leads, if that is part of the site.
    fn follow(&mut self, path: &Path) -> Option<PathBuf> {
        let is_ours =
            |inner: &Path| inner.iter().any(|part| part.to_string_lossy().ends_with(PRIVATE_DIR));
        let why = match dunce::canonicalize(path) {
            Err(_) => "it is a link to nothing",
            Ok(target) if self.open.contains(&target) => "it is a link to a folder around it",
            Ok(target) if target.strip_prefix(&self.open[0]).is_ok_and(|it| !is_ours(it)) => {
                return Some(target);
            }
            Ok(_) => "it is a link that leads out of the site",
        };
        self.leave_out(path, why, "put a copy of the file in its place, or remove it");
        None
    }

    fn leave_out(&mut self, path: &Path, why: &str, hint: &str) {
        let message = format!("`{}` is left out: {why}", path.display());
        self.warnings.push(Diagnostic::warning(message).hint(hint));
    }
}

/// The packages and the build cache beside a Next.js server. Other sites may really serve a folder
/// named `node_modules` or `cache`.
fn is_next_internal(parent: &Path, name: &str) -> bool {
    let has = |path: &str| parent.join(path).exists();
    match name {
        "node_modules" => {
            ["BUILD_ID", ".next", "node_modules/next", "node_modules/.pnpm"].into_iter().any(has)
        }
        "cache" => has("BUILD_ID"),
        "route-cache" => has("../BUILD_ID"),
        _ => false,
    }
}
