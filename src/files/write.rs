//! Writing files so that none is ever half there.

use std::{
    fs::{self, File},
    io::{self, Write},
    path::Path,
};

use crate::diagnostic::{Diagnostic, IoContext, Result};

/// Refuses a file that is mounted by itself, as by `docker run -v` or Kubernetes's `subPath`. The
/// system lets nothing take its place, and says only that it is busy.
pub fn refuse_mounted(path: &Path) -> Result<(), Diagnostic> {
    #[cfg(target_os = "linux")]
    {
        use rustix::fs::{AtFlags, CWD, StatxAttributes, StatxFlags, statx};
        let found = statx(CWD, path, AtFlags::SYMLINK_NOFOLLOW, StatxFlags::empty());
        if found.is_ok_and(|it| it.stx_attributes.contains(StatxAttributes::MOUNT_ROOT))
            && path.is_file()
        {
            let message =
                format!("cannot replace `{}`: the file is a mount of its own", path.display());
            return Err(Diagnostic::error(message)
                .hint("mount its folder instead, or mount the file elsewhere and copy it here"));
        }
    }
    #[cfg(not(target_os = "linux"))]
    let _ = path;
    Ok(())
}

/// Refuses a `path` in a folder where this user cannot add or remove a file.
pub fn refuse_closed_folder(path: &Path) -> Result<(), Diagnostic> {
    #[cfg(unix)]
    if let Some(folder) = path.ancestors().skip(1).find(|folder| folder.exists()) {
        use rustix::{fs, io::Errno, process::geteuid};
        let (name, user) = (folder.display(), geteuid().as_raw());
        let (cause, hint) = match fs::accessat(
            fs::CWD,
            folder,
            fs::Access::WRITE_OK,
            fs::AtFlags::EACCESS,
        ) {
            Err(Errno::ROFS) => (
                format!("`{name}` is on a read-only file system"),
                "mount a writable volume there".into(),
            ),
            Err(Errno::ACCESS) => (
                format!(
                    "user {user} may not write to the folder `{name}`, which replacing a file needs"
                ),
                format!(
                    "give the folder to that user, as with `COPY --chown={user}` or `chown -R {user}`"
                ),
            ),
            _ => return Ok(()),
        };
        let message = format!("cannot write `{}`: {cause}", path.display());
        return Err(Diagnostic::error(message).hint(hint));
    }
    #[cfg(not(unix))]
    let _ = path;
    Ok(())
}

/// A file's next content, written beside it. Dropping this leaves the file as it was.
pub struct Staged<'a> {
    temporary: tempfile::TempPath,
    path: &'a Path,
}

impl<'a> Staged<'a> {
    /// Makes the folders above `path`. A file that is already there passes on its permissions.
    pub fn new(path: &'a Path, bytes: &[u8]) -> Result<Self> {
        refuse_closed_folder(path)?;
        let stage = || -> io::Result<_> {
            let dir = path.parent().filter(|dir| *dir != Path::new("")).unwrap_or(Path::new("."));
            fs::create_dir_all(dir)?;
            // Opened by us for the usual permissions: a temporary file is its owner's alone.
            let mut file = tempfile::Builder::new()
                .prefix(".unbake-")
                .suffix(".tmp")
                .make_in(dir, |path| File::create_new(path))?;
            match fs::metadata(path) {
                Ok(old) if old.is_dir() => return Err(io::ErrorKind::IsADirectory.into()),
                Ok(old) => file.as_file().set_permissions(old.permissions())?,
                Err(_) => {}
            }
            file.as_file_mut().write_all(bytes)?;
            Ok(file.into_temp_path())
        };
        Ok(Self { temporary: stage().or_cannot("write", path)?, path })
    }

    pub fn commit(self) -> Result<()> {
        self.temporary.persist(self.path).map_err(|error| error.error).or_cannot("write", self.path)
    }
}

/// Replaces `path` in one step, so that a reader sees the old bytes or the new ones.
pub fn write_atomic(path: &Path, bytes: impl AsRef<[u8]>) -> Result<()> {
    Staged::new(path, bytes.as_ref())?.commit()
}

/// Writes data to stdout. A reader that has left, such as `head`, is no error.
pub fn write_stdout(bytes: impl AsRef<[u8]>) -> Result<()> {
    let mut stdout = io::stdout().lock();
    match stdout.write_all(bytes.as_ref()).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        result => result.or_cannot("write", Path::new("stdout")),
    }
}
