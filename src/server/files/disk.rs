//! Reads files that were in the site at start, whatever has happened to them since.

use std::{
    fs::{self, File},
    io::{self, Read, Seek, SeekFrom},
    ops::Range,
    path::{Component, Path, PathBuf},
    pin::Pin,
    task::{Context, Poll, ready},
    time::SystemTime,
};

use bytes::Bytes;
use http_body::{Frame, SizeHint};
use tokio::task::{JoinHandle, spawn_blocking};

/// One version of a file in a build's folder.
#[derive(Clone, Debug)]
pub struct DiskFile {
    root: PathBuf,
    path: PathBuf,
    modified: Option<SystemTime>,
    pub len: u64,
}

impl DiskFile {
    /// Opens `path`, unless a symlink takes it out of `root` or to something hidden.
    pub fn open(root: &Path, path: &Path) -> io::Result<(Self, File)> {
        let (real_root, real) = (fs::canonicalize(root)?, fs::canonicalize(path)?);
        let inside = real.strip_prefix(&real_root).or(Err(io::ErrorKind::NotFound))?;
        let is_linked = path.strip_prefix(root).is_ok_and(|named| named != inside);
        if is_linked && is_hidden(inside) {
            return Err(io::ErrorKind::NotFound.into());
        }
        let file = open_exactly(&real)?;
        let metadata = file.metadata()?;
        if !metadata.is_file() {
            return Err(io::ErrorKind::NotFound.into());
        }
        let (modified, len) = (metadata.modified().ok(), metadata.len());
        Ok((Self { root: root.to_owned(), path: path.to_owned(), modified, len }, file))
    }

    /// Opens this version again. Another version would not match the ETag and length.
    pub fn reopen(&self) -> io::Result<File> {
        let (_, file) = Self::open(&self.root, &self.path)?;
        if self.is_still(&file) { Ok(file) } else { Err(io::ErrorKind::InvalidData.into()) }
    }

    pub fn is_still(&self, file: &File) -> bool {
        file.metadata()
            .is_ok_and(|now| (now.modified().ok(), now.len()) == (self.modified, self.len))
    }

    pub fn read(&self) -> io::Result<Bytes> {
        self.read_from(&mut self.reopen()?)
    }

    /// All of `opened`, which is this version.
    pub fn read_from(&self, opened: &mut File) -> io::Result<Bytes> {
        let bytes = read_exactly(opened, self.len)?;
        #[cfg(target_os = "linux")]
        let bytes = super::twin::remember(bytes, self);
        #[cfg(not(target_os = "linux"))]
        let bytes = Bytes::from(bytes);
        Ok(bytes)
    }
}

fn is_hidden(inside: &Path) -> bool {
    // Kubernetes mounts each file as a link into a folder such as `..2024_01_31`.
    let is_mount = |part: &Component| part.as_os_str().as_encoded_bytes().starts_with(b"..");
    let parts = inside.components().filter(|part| !is_mount(part));
    let parts: Vec<_> = parts.map(|part| part.as_os_str().to_string_lossy()).collect();
    super::names::is_hidden(&parts.join("/"))
}

/// Fails if a symlink has appeared in `real` since it was resolved, and never waits for a pipe.
#[cfg(unix)]
fn open_exactly(real: &Path) -> io::Result<File> {
    use rustix::fs::{Mode, OFlags};
    let flags = OFlags::RDONLY | OFlags::CLOEXEC | OFlags::NOFOLLOW | OFlags::NONBLOCK;
    #[cfg(target_os = "linux")]
    {
        use rustix::{fs::ResolveFlags, io::Errno};
        match rustix::fs::openat2(
            rustix::fs::CWD,
            real,
            flags,
            Mode::empty(),
            ResolveFlags::NO_SYMLINKS,
        ) {
            // Old kernels and old container profiles do not know the call.
            Err(Errno::NOSYS | Errno::PERM) => {}
            opened => return Ok(opened?.into()),
        }
    }
    Ok(rustix::fs::open(real, flags, Mode::empty())?.into())
}

#[cfg(not(unix))]
fn open_exactly(real: &Path) -> io::Result<File> {
    File::open(real)
}

pub fn read_exactly(file: &mut File, len: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(len as usize);
    if file.take(len).read_to_end(&mut bytes)? as u64 != len {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    Ok(bytes)
}

/// A part of a file, read as fast as the client takes it.
pub struct FileStream {
    file: Option<File>,
    reading: Option<JoinHandle<io::Result<(File, Bytes)>>>,
    left: u64,
}

impl FileStream {
    const CHUNK: u64 = 128 << 10;

    pub fn new(mut file: File, range: Range<u64>) -> io::Result<Self> {
        file.seek(SeekFrom::Start(range.start))?;
        Ok(Self { file: Some(file), reading: None, left: range.end - range.start })
    }
}

impl http_body::Body for FileStream {
    type Data = Bytes;
    type Error = io::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<io::Result<Frame<Bytes>>>> {
        let len = self.left.min(Self::CHUNK);
        if let Some(mut file) = self.file.take().filter(|_| len > 0) {
            let read = move || read_exactly(&mut file, len).map(|chunk| (file, chunk.into()));
            self.reading = Some(spawn_blocking(read));
        }
        let Some(reading) = &mut self.reading else { return Poll::Ready(None) };
        let read = ready!(Pin::new(reading).poll(cx));
        self.reading = None;
        let (file, chunk) = read??;
        self.file = Some(file);
        self.left -= len;
        Poll::Ready(Some(Ok(Frame::data(chunk))))
    }

    fn is_end_stream(&self) -> bool {
        self.left == 0
    }

    fn size_hint(&self) -> SizeHint {
        SizeHint::with_exact(self.left)
    }
}
