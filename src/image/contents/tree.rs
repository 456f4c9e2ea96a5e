//! Folders on this machine -> the entries of an image, without what must not be shipped.

use std::{
    fs,
    path::{Path, PathBuf},
};

use walkdir::WalkDir;

use crate::{
    artifact::applied::SCRATCH,
    diagnostic::{Diagnostic, IoContext, Result},
    image::layer::{Entries, Entry},
};

const MAX_ENTRIES: usize = 1_000_000;

/// Some of these hold credentials, and no server needs any.
const NEVER: [&str; 6] = [".git", ".npmrc", ".envrc", ".DS_Store", "Thumbs.db", SCRATCH];

pub struct Tree {
    pub entries: Entries,
    /// These two were left out.
    pub env_files: Vec<PathBuf>,
    pub leading_out: Vec<PathBuf>,
    archive: Option<PathBuf>,
}

impl Tree {
    /// `archive` is never added.
    pub fn new(archive: Option<&Path>) -> Self {
        let (entries, env_files, leading_out) = Default::default();
        let archive = archive.and_then(|path| dunce::canonicalize(path).ok());
        Self { entries, env_files, leading_out, archive }
    }

    /// Adds `dir` as `to`, but for the paths in the image that `skips` names.
    pub fn add(&mut self, dir: &Path, to: &str, skips: &dyn Fn(&str) -> bool) -> Result<()> {
        let root = dunce::canonicalize(dir).or_cannot("open", dir)?;
        let mut walk = WalkDir::new(&root).sort_by_file_name().into_iter();
        while let Some(found) = walk.next() {
            let found = found.map_err(|error| {
                let path = error.path().unwrap_or(dir).to_owned();
                Diagnostic::io("read", &path, &error.into())
            })?;
            let (source, kind) = (found.path(), found.file_type());
            let Some(parts) = parts_within(&root, source) else {
                let message = format!("the name of `{}` is not UTF-8", source.display());
                return Err(Diagnostic::error(message).hint("rename it").into());
            };
            let path = [&[to], &parts[..]].concat().join("/");
            let name = parts.last().copied().unwrap_or_default();
            let is_env_file = !kind.is_dir() && is_env_file(name);
            if is_env_file && !path.split('/').any(|part| part == "node_modules") {
                self.env_files.push(source.to_owned());
            }
            let is_archive = self.archive.as_deref() == Some(source);
            if is_env_file || is_archive || NEVER.contains(&name) || skips(&path) {
                if kind.is_dir() {
                    walk.skip_current_dir();
                }
                continue;
            }
            // To a container's runtime, this name deletes a file of the layers below.
            if name.starts_with(".wh.") {
                let message = format!("an image cannot hold a file named `{}`", source.display());
                return Err(Diagnostic::error(message).hint("rename it").into());
            }
            let entry = match kind {
                _ if kind.is_dir() => Some(Entry::Folder),
                _ if kind.is_file() => Some(Entry::file(source.to_owned(), is_program(source))?),
                _ if kind.is_symlink() => self.link(&root, source, &parts),
                _ => None,
            };
            self.entries.extend(entry.map(|entry| (path, entry)));
            if self.entries.len() > MAX_ENTRIES {
                let message =
                    format!("`{}` holds more than the limit of 1,000,000 files", dir.display());
                return Err(Diagnostic::error(message).hint("name the build's own folder").into());
            }
        }
        Ok(())
    }

    /// A relative link to where `link` ends. pnpm leaves some that lead to nothing.
    fn link(&mut self, root: &Path, link: &Path, from: &[&str]) -> Option<Entry> {
        let target = dunce::canonicalize(link).ok()?;
        let Some(to) = parts_within(root, &target) else {
            self.leading_out.push(link.to_owned());
            return None;
        };
        let folder = from.split_last()?.1;
        let shared = folder.iter().zip(&to).take_while(|(a, b)| a == b).count();
        let way = [&vec![".."; folder.len() - shared], &to[shared..]].concat();
        Some(Entry::Link(if way.is_empty() { ".".into() } else { way.join("/") }))
    }
}

fn parts_within<'a>(root: &Path, path: &'a Path) -> Option<Vec<&'a str>> {
    path.strip_prefix(root).ok()?.iter().map(|part| part.to_str()).collect()
}

fn is_env_file(name: &str) -> bool {
    name == ".env" || name.starts_with(".env.")
}

fn is_program(path: &Path) -> bool {
    #[cfg(unix)]
    let test = |it: fs::Metadata| std::os::unix::fs::MetadataExt::mode(&it) & 0o100 != 0;
    #[cfg(not(unix))]
    let test = |_: fs::Metadata| false;
    path.metadata().is_ok_and(test)
}
