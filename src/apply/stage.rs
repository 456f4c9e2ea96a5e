//! Writes every new file aside before any takes its place, so that a full disk changes nothing.

use std::{
    fs::{self, File, Permissions},
    io::{self, BufWriter, Write},
    path::{Path, PathBuf},
    sync::atomic::{AtomicUsize, Ordering},
    time::{Duration, SystemTime},
};

use crate::{
    artifact::{
        applied::{Digest, SCRATCH},
        is_page,
    },
    compression::{Effort, Encoding},
    diagnostic::{IoContext, Result},
    files,
    site::{Site, SiteFile},
};

/// A file that a host needs.
pub struct Output<'s> {
    pub name: String,
    /// The name and content of the site's file that it is made from.
    pub from: (&'s str, &'s SiteFile),
    pub encoding: Option<Encoding>,
}

impl<'s> Output<'s> {
    /// The site's files and the compressed copies to make again, in the order to put them in
    /// place: a page comes after what it loads.
    pub fn all(site: &'s Site) -> Vec<Self> {
        let mut outputs = Vec::new();
        for (name, file) in &site.files {
            let from = (name.as_str(), file);
            outputs.push(Self { name: name.clone(), from, encoding: None });
            let copies = site.stale_copies.get(name).into_iter().flatten();
            outputs.extend(copies.map(|it| Self {
                name: it.copy_of(name),
                from,
                encoding: Some(*it),
            }));
        }
        outputs.sort_by_key(|output| is_page(output.from.0));
        outputs
    }

    pub fn write_to(&self, out: &mut impl Write) -> io::Result<()> {
        match self.encoding {
            Some(encoding) => out.write_all(&encoding.encode(&self.from.1.read()?, Effort::Quick)?),
            None => self.from.1.write_to(out),
        }
    }

    pub fn digest(&self) -> io::Result<String> {
        let mut digest = Digest::default();
        self.write_to(&mut digest)?;
        Ok(digest.finish())
    }
}

/// A folder of unfinished files, which is removed with this value or by the next run.
pub struct Stage {
    folder: PathBuf,
    count: AtomicUsize,
    /// The permissions of new folders, if not those that the umask gives.
    folders: Option<Permissions>,
}

/// A whole file, ready to take its place.
pub struct Staged {
    path: PathBuf,
    target: PathBuf,
    folders: Option<Permissions>,
    pub digest: String,
}

impl Stage {
    /// Nothing is written until it is needed: a folder that is up to date may be read-only.
    pub fn new(dir: &Path) -> Self {
        let folder = dir.join(SCRATCH);
        let _ = fs::remove_dir_all(&folder);
        Self { folder, count: AtomicUsize::new(0), folders: None }
    }

    /// A stage whose new folders are as open as `dir`. The server often runs as another user, who
    /// must be able to read them whatever our umask.
    pub fn like(dir: &Path) -> Self {
        let mut stage = Self::new(dir);
        stage.folders = fs::metadata(dir).ok().map(|it| it.permissions());
        stage
    }

    pub fn create_folder(&self, folder: &Path) -> io::Result<()> {
        create_folder(folder, self.folders.as_ref())
    }

    /// Refuses a `target` that could be neither replaced nor removed, while nothing has changed yet.
    pub fn check(&self, target: &Path) -> Result<()> {
        files::refuse_closed_folder(target)
            .and_then(|()| files::refuse_mounted(target))
            .and_then(|()| files::refuse_closed_folder(&self.folder))
            .map_err(|error| {
                let hint = "or write to another folder with `--out`, or use `unbake serve`, which writes nothing";
                error.hint(hint).into()
            })
    }

    /// A name for a new file.
    pub fn next_path(&self) -> io::Result<PathBuf> {
        fs::create_dir_all(&self.folder)?;
        Ok(self.folder.join(self.count.fetch_add(1, Ordering::Relaxed).to_string()))
    }

    /// If there is no file at `target` yet, `model` passes on its permissions.
    pub fn write(
        &self,
        target: PathBuf,
        model: Option<&Path>,
        content: impl FnOnce(&mut Digesting) -> io::Result<()>,
    ) -> Result<Staged> {
        self.check(&target)?;
        let write = || {
            let path = self.next_path()?;
            let file = BufWriter::with_capacity(1 << 16, File::create_new(&path)?);
            let mut out = Digesting { file, digest: Digest::default() };
            content(&mut out)?;
            let file = out.file.into_inner()?;
            if let Some(model) = model.and_then(|model| fs::metadata(model).ok()) {
                let _ = file.set_permissions(model.permissions());
            }
            succeed(&file, &target)?;
            Ok((path, out.digest.finish()))
        };
        let (path, digest) = write().or_cannot("write", &target)?;
        Ok(Staged { path, target, folders: self.folders.clone(), digest })
    }
}

impl Drop for Stage {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.folder);
    }
}

fn create_folder(folder: &Path, permissions: Option<&Permissions>) -> io::Result<()> {
    let missing: Vec<_> = folder.ancestors().take_while(|it| !it.exists()).collect();
    fs::create_dir_all(folder)?;
    if let Some(permissions) = permissions {
        missing.iter().for_each(|it| _ = fs::set_permissions(it, permissions.clone()));
    }
    Ok(())
}

/// Makes `file` the successor of what is at `target`.
fn succeed(file: &File, target: &Path) -> io::Result<()> {
    let Ok(old) = fs::metadata(target) else { return Ok(()) };
    if old.is_dir() {
        return Err(io::ErrorKind::IsADirectory.into());
    }
    // nginx's ETag is the length and the second of the last change, and values often have one length.
    let later = old.modified()?.checked_add(Duration::from_secs(1));
    if let Some(later) = later.filter(|later| *later > SystemTime::now()) {
        let _ = file.set_modified(later);
    }
    // Some network file systems have no permissions to set.
    let _ = file.set_permissions(old.permissions());
    Ok(())
}

impl Staged {
    pub fn commit(&self) -> Result<()> {
        let commit = || {
            create_folder(self.target.parent().unwrap_or(&self.target), self.folders.as_ref())?;
            match fs::rename(&self.path, &self.target) {
                // A folder of the site is another volume.
                Err(error) if error.kind() == io::ErrorKind::CrossesDevices => {
                    let beside = self.target.with_file_name(SCRATCH);
                    let moved = fs::copy(&self.path, &beside)
                        .and_then(|_| fs::rename(&beside, &self.target));
                    moved.inspect_err(|_| _ = fs::remove_file(&beside))
                }
                result => result,
            }
        };
        commit().or_cannot("write", &self.target)
    }
}

pub struct Digesting {
    file: BufWriter<File>,
    digest: Digest,
}

impl Write for Digesting {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.file.write(bytes)?;
        self.digest.write(&bytes[..written])
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}
