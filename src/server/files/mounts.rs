//! `--mount`: folders and files beside the build. Others write to them while we run, so they are never
//! listed, and nothing is filled into their files.

use std::{
    fs,
    num::NonZero,
    path::{Path, PathBuf},
    sync::Arc,
    time::SystemTime,
};

use lru::LruCache;

use super::{Cache, File, Files, names};
use crate::{
    artifact::Manifest,
    diagnostic::{Diagnostic, Report},
    server::{Lock, path, units::Parsed},
    site::{Hidden, Site, SiteFile},
};

/// Files whose ETag and headers are kept.
const MOST_KNOWN: NonZero<usize> = NonZero::new(4096).unwrap();

#[derive(Clone, Debug)]
pub struct Mount {
    /// What the names of its files begin with: empty, or with a slash at its end.
    folder: String,
    dir: PathBuf,
    /// Whether the path was written with a slash at its end.
    names_a_folder: bool,
    /// Where `dir` is one file: the name that it is served under.
    file: Option<String>,
}

impl Mount {
    pub fn parse(text: &str) -> Parsed<Self> {
        const EXPECTED: &str =
            "a plain path and a folder or file, such as `/uploads=/data/uploads`";
        let (at, dir) = text.split_once('=').ok_or(EXPECTED)?;
        let at = path::decode(at.trim()).filter(|at| !at.contains(['*', '?', '#']));
        let segments = at.as_deref().ok_or(EXPECTED)?.split('/').filter(|it| !it.is_empty());
        let folder: String = segments.flat_map(|segment| [segment, "/"]).collect();
        if names::is_hidden(&folder) {
            return Err("a path with no segment that starts with a dot: those are never served");
        }
        let dir = Some(dir.trim()).filter(|dir| !dir.is_empty()).ok_or(EXPECTED)?;
        Ok(Self {
            folder,
            dir: dir.into(),
            names_a_folder: at.is_some_and(|it| it.ends_with('/')),
            file: None,
        })
    }

    /// Where the file `name` would be, if it may be served from here.
    fn path(&self, name: &str) -> Option<PathBuf> {
        if let Some(file) = &self.file {
            // The operator named this file, so its links may lead anywhere, as Kubernetes' do.
            return (file == name).then(|| fs::canonicalize(&self.dir).ok())?;
        }
        let rest = name.strip_prefix(&self.folder)?;
        // To Windows, these begin another folder, a drive or a stream.
        let is_plain = |it: &str| !(it.is_empty() || cfg!(windows) && it.contains(['\\', ':']));
        (rest.split('/').all(is_plain) && !names::is_hidden(rest)).then(|| self.dir.join(rest))
    }

    /// Whether `path` is a hidden file under another name: a link, or a short name on Windows.
    fn leads_to(&self, hidden: &Hidden, path: &Path) -> bool {
        !hidden.is_empty()
            && self.file.is_none()
            && (dunce::canonicalize(path).ok().zip(dunce::canonicalize(&self.dir).ok()))
                .is_none_or(|(real, root)| hidden.matches_real(&real, &root, &self.folder))
    }
}

/// A file's length and the time of its last change.
type Version = (u64, Option<SystemTime>);

pub struct Mounts {
    /// Single files first, and then the longest path.
    all: Vec<Mount>,
    known: Lock<LruCache<PathBuf, (Version, Arc<File>)>>,
    hidden: Hidden,
    cache: Arc<Cache>,
}

impl Mounts {
    /// A mount's path may spell out the base path of `site`.
    pub fn new(mounts: &[Mount], site: &Site, cache: &Arc<Cache>, report: &mut Report) -> Self {
        let mut all = mounts.to_vec();
        for Mount { folder, dir, names_a_folder, file } in &mut all {
            if let Some(below) = folder.strip_prefix(&*path::unescape(&site.mount[1..])) {
                *folder = below.into();
            }
            if dir.is_file() {
                *file = Some(match folder.strip_suffix('/').filter(|_| !*names_a_folder) {
                    Some(name) => name.into(),
                    None => format!("{folder}{}", dir.file_name().unwrap_or_default().display()),
                });
                if file.as_deref().is_some_and(names::is_hidden) {
                    let message =
                        format!("`{}` is mounted under a name that is never served", dir.display());
                    report.push(Diagnostic::error(message).hint("give it another path"));
                }
            } else if let Err(error) = fs::read_dir(&*dir) {
                report.push(
                    Diagnostic::io("mount", dir, &error).hint("`--mount` takes a folder or a file"),
                );
            } else if dir.join(Manifest::FILE).exists() {
                let message = format!("`{}` is mounted, so it keeps its values", dir.display());
                let hint = "configure it first with `unbake apply --out`, and mount the result";
                report.push(Diagnostic::warning(message).hint(hint));
            }
        }
        all.sort_by_key(|mount| std::cmp::Reverse((mount.file.is_some(), mount.folder.len())));
        Self {
            all,
            known: Lock(LruCache::sparse(MOST_KNOWN).into()),
            hidden: site.hidden.clone(),
            cache: cache.clone(),
        }
    }

    /// Whether `name` is below a mount that has a path of its own.
    pub fn cover(&self, name: &str) -> bool {
        let mut folders = self.all.iter().filter(|mount| mount.file.is_none());
        folders.any(|mount| !mount.folder.is_empty() && name.starts_with(&mount.folder))
    }

    pub fn are_any(&self) -> bool {
        !self.all.is_empty()
    }

    /// Asks the disk from this thread, as nginx does. The file is opened on another, which also
    /// refuses a link that leads out of the folder.
    pub fn get(&self, name: &str) -> Option<Arc<File>> {
        self.all.iter().find_map(|mount| {
            let path = mount.path(name)?;
            let found = fs::metadata(&path).ok().filter(fs::Metadata::is_file)?;
            if self.hidden.matches(name) || mount.leads_to(&self.hidden, &path) {
                return None;
            }
            let version = (found.len(), found.modified().ok());
            let mut known = self.known.lock();
            let is_current =
                |(was, file): &&(Version, Arc<File>)| *was == version && &*file.name == name;
            if let Some((_, file)) = known.get(&path).filter(is_current) {
                return Some(file.clone());
            }
            let files = [(name.into(), SiteFile::unchanged(path.clone()))].into();
            let root = if mount.file.is_some() { path.parent()? } else { &mount.dir };
            let site = Site { dir: root.to_owned(), files, ..Site::default() };
            let file = Files::new(site, &self.cache, None).get(name)?.clone();
            known.put(path, (version, file.clone()));
            Some(file)
        })
    }
}
