//! Keeps what the first build wrote, and puts it back after each other one: its output folders,
//! and any other file of the project, such as an archive.

use std::{
    collections::{BTreeMap, BTreeSet},
    env, fs, io,
    path::{Path, PathBuf},
    time::SystemTime,
};

use memchr::memmem;
use walkdir::WalkDir;

use super::changes::Change;
use crate::{
    artifact::kept::folder_beside,
    capture::{Captured, project},
    diagnostic::{Diagnostic, IoContext, Report, Result},
};

enum Entry {
    Folder,
    Link(PathBuf),
    File { copy: PathBuf, written: SystemTime },
}

pub struct Kept {
    _copies: tempfile::TempDir,
    projects: BTreeSet<PathBuf>,
    outputs: BTreeSet<PathBuf>,
    entries: BTreeMap<PathBuf, Entry>,
    /// When each file of the projects was last written, before any other build.
    before: BTreeMap<PathBuf, SystemTime>,
}

impl Kept {
    /// The first build began at `start`.
    pub fn new(captured: &[Captured], start: SystemTime) -> Result<Self> {
        let copies = tempfile::tempdir().or_cannot("create a folder in", &env::temp_dir())?;
        let here = dunce::canonicalize(".").or_cannot("open", Path::new("."))?;
        let roots = captured.iter().map(|it| it.output.root.clone());
        let projects: BTreeSet<_> =
            roots.filter(|it| !it.starts_with(&here)).chain([here.clone()]).collect();
        let folders =
            |it: &Captured| [it.dir.clone(), folder_beside(&it.dir), it.output.dir.clone()];
        let outputs: BTreeSet<_> = captured.iter().flat_map(folders).collect();
        let before: BTreeMap<_, _> = projects.iter().flat_map(|it| project::files(it)).collect();
        let written =
            before.iter().filter(|(_, written)| **written >= start).map(|(path, _)| path.clone());
        let paths: BTreeSet<_> =
            outputs.iter().flat_map(|dir| inside(dir)).chain(written).collect();

        let mut entries = BTreeMap::new();
        for path in paths {
            let copy = copies.path().join(entries.len().to_string());
            let entry = Entry::keep(&path, copy).or_cannot("keep a copy of", &path)?;
            entries.insert(path, entry);
        }
        Ok(Self { _copies: copies, projects, outputs, entries, before })
    }

    pub fn restore(&self) -> Result<()> {
        let extra = self.outputs.iter().flat_map(|dir| inside(dir));
        for path in extra.filter(|path| !self.entries.contains_key(path)).collect::<Vec<_>>() {
            remove(&path).or_cannot("remove", &path)?;
        }
        for (path, entry) in &self.entries {
            entry.restore(path).or_cannot("put back the first build's", path)?;
        }
        Ok(())
    }

    /// Deals with the files that only the other builds wrote, if they hold a made-up value.
    pub fn report_leftovers(&self, changes: &[Change], report: &mut Report) {
        let files = self.projects.iter().flat_map(|it| project::files(it));
        for (path, _) in files.filter(|(path, written)| self.before.get(path) != Some(written)) {
            let text = fs::read(&path).unwrap_or_default();
            let holds = |it: &Change| {
                it.trace.is_some() && memmem::find(&text, it.other.as_bytes()).is_some()
            };
            let is_new = !self.before.contains_key(&path);
            if changes.iter().any(holds) && !(is_new && fs::remove_file(&path).is_ok()) {
                let message = format!("`{}` holds a value that `--verify` made up", path.display());
                report.push(Diagnostic::warning(message).hint("restore it, or build again"));
            }
        }
    }
}

/// `dir` and all that is in it. The cache of Next.js is large and keyed by values, and a site's
/// folder may be the project's own, with its packages.
fn inside(dir: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    let is_next = dir.join("BUILD_ID").exists() || dir.ends_with(".next");
    let entries = WalkDir::new(dir).into_iter().filter_entry(move |entry| {
        let name = entry.file_name();
        entry.depth() != 1
            || !(is_next && name == "cache" || name == ".git" || name == "node_modules")
    });
    entries.flatten().map(walkdir::DirEntry::into_path)
}

fn remove(path: &Path) -> io::Result<()> {
    match fs::symlink_metadata(path) {
        Ok(found) if found.is_dir() => fs::remove_dir_all(path),
        Ok(_) => fs::remove_file(path),
        Err(_) => Ok(()),
    }
}

impl Entry {
    fn keep(path: &Path, copy: PathBuf) -> io::Result<Self> {
        let found = fs::symlink_metadata(path)?;
        Ok(if found.is_symlink() {
            Self::Link(fs::read_link(path)?)
        } else if found.is_dir() {
            Self::Folder
        } else {
            fs::copy(path, &copy)?;
            Self::File { copy, written: found.modified()? }
        })
    }

    fn restore(&self, path: &Path) -> io::Result<()> {
        let found = fs::symlink_metadata(path);
        match self {
            Self::Folder => fs::create_dir_all(path),
            Self::Link(target) if fs::read_link(path).is_ok_and(|it| it == *target) => Ok(()),
            #[cfg(unix)]
            Self::Link(target) => {
                remove(path).and_then(|()| std::os::unix::fs::symlink(target, path))
            }
            #[cfg(not(unix))]
            Self::Link(target) => {
                remove(path).and_then(|()| std::os::windows::fs::symlink_dir(target, path))
            }
            Self::File { written, .. }
                if found.and_then(|it| it.modified()).is_ok_and(|it| it == *written) =>
            {
                Ok(())
            }
            Self::File { copy, written } => {
                remove(path)?;
                path.parent().map_or(Ok(()), fs::create_dir_all)?;
                let mut file = fs::File::create(path)?;
                io::copy(&mut fs::File::open(copy)?, &mut file)?;
                file.set_permissions(fs::metadata(copy)?.permissions())?;
                file.set_modified(*written)
            }
        }
    }
}
