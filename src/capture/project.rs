//! The files of a project, without its packages and the caches of its tools.

use std::{
    path::{Path, PathBuf},
    time::SystemTime,
};

use walkdir::{DirEntry, WalkDir};

/// A command may be run in any folder, `/` included.
const MOST_ENTRIES: usize = 200_000;
/// How deep an app's output may lie in a monorepo, as in `dist/apps/team/web/browser`.
const DEEPEST_OUTPUT: usize = 6;

fn walk(walk: WalkDir) -> impl Iterator<Item = DirEntry> {
    let is_kept = |entry: &DirEntry| {
        let name = entry.file_name().to_string_lossy();
        let is_tools = ["node_modules", ".git", ".turbo", ".nx", ".yarn", ".cache", "target"];
        let is_next_cache = name == "cache" && entry.path().with_file_name("BUILD_ID").exists();
        entry.depth() == 0 || !(is_tools.contains(&&*name) || is_next_cache)
    };
    walk.into_iter().filter_entry(is_kept).flatten().take(MOST_ENTRIES)
}

/// The folders that a bundler may have written.
pub fn folders(root: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    let entries = walk(WalkDir::new(root).max_depth(DEEPEST_OUTPUT));
    entries.filter(|entry| entry.file_type().is_dir()).map(DirEntry::into_path)
}

/// Each file, with when it was last written.
pub fn files(root: &Path) -> impl Iterator<Item = (PathBuf, SystemTime)> + use<> {
    walk(WalkDir::new(root)).filter(|entry| entry.file_type().is_file()).filter_map(|entry| {
        let written = entry.metadata().ok()?.modified().ok()?;
        Some((entry.into_path(), written))
    })
}
