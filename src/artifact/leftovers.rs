//! What `.unbake/` still has of files that were deleted after the build, such as source maps.

use std::{
    collections::HashSet,
    fs::{self, File},
    path::{Path, PathBuf},
};

use super::{Build, applied::Applied, manifest::PRIVATE_DIR};
use crate::{
    compression::Digest,
    diagnostic::{Diagnostic, IoContext, Result},
};

impl Build {
    /// The compressed copies and originals of files that the build no longer has, by path in it.
    pub fn leftovers(&self) -> Result<HashSet<String>> {
        let compressed = format!("{PRIVATE_DIR}/compressed");
        let mut copies = names_in(&self.dir.join(&compressed));
        if !copies.is_empty() {
            let mut hashes = HashSet::new();
            for path in self.files.values() {
                let digest = File::open(path).and_then(Digest::read).or_cannot("read", path)?;
                hashes.insert(format!("{:032x}", digest.hash));
            }
            copies.retain(|name| name.get(..32).is_none_or(|hash| !hashes.contains(hash)));
        }

        let folder = self.dir.join(Applied::ORIGINALS);
        let earlier = self.replaced.values().map(|id| folder.join(id));
        let used: HashSet<PathBuf> = self.files.values().cloned().chain(earlier).collect();
        let mut originals = names_in(&folder);
        originals.retain(|name| !used.contains(&folder.join(name)));

        let copies = copies.iter().map(|name| format!("{compressed}/{name}"));
        let originals = originals.iter().map(|name| format!("{}/{name}", Applied::ORIGINALS));
        Ok(copies.chain(originals).collect())
    }

    /// A source map follows its script's values, and so has an original, which outlasts its deletion.
    pub fn warn_of_deleted_maps(&self) -> Option<Diagnostic> {
        let folder = self.dir.join(Applied::ORIGINALS);
        let (name, id) = self.applied.files.iter().find_map(|(name, record)| {
            let id = record.original.as_ref().filter(|id| folder.join(id).exists())?;
            (name.ends_with(".map") && !self.dir.join(name).exists()).then_some((name, id))
        })?;
        let message =
            format!("`{name}` was deleted, but `{}` is a copy of it", folder.join(id).display());
        Some(Diagnostic::warning(message).hint(
            "delete source maps inside the build command, or publish what `unbake apply --out` writes",
        ))
    }
}

fn names_in(folder: &Path) -> Vec<String> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    entries.filter_map(|entry| entry.file_name().into_string().ok()).collect()
}
