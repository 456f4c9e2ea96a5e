//! Knows which bytes in memory are also a file, so that the kernel can send them without a copy.
//!
//! hyper hands a socket only slices, so the address of a slice is what leads back to its file.

use std::{
    collections::BTreeMap,
    fs::File,
    io,
    os::fd::AsFd,
    sync::{
        Arc, OnceLock, PoisonError, RwLock,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
};

use bytes::Bytes;

use super::disk::DiskFile;

/// Below this size, a copy costs less than the two more system calls.
const SMALLEST: usize = 64 << 10;
/// They come out of the descriptors that the listener keeps spare.
const MOST_OPEN: usize = 32;

/// By the address of the first byte.
static TWINS: RwLock<BTreeMap<usize, Arc<Twin>>> = RwLock::new(BTreeMap::new());
static OPEN: AtomicUsize = AtomicUsize::new(0);

struct Twin {
    version: DiskFile,
    /// Opened when it is first sent.
    file: OnceLock<Option<File>>,
}

/// Leaves [`TWINS`] before its memory can be used for anything else.
struct Owner(Vec<u8>);

/// `bytes`, which were read from `version`.
pub fn remember(bytes: Vec<u8>, version: &DiskFile) -> Bytes {
    if bytes.len() < SMALLEST {
        return bytes.into();
    }
    let twin = Arc::new(Twin { version: version.clone(), file: OnceLock::new() });
    TWINS.write().unwrap_or_else(PoisonError::into_inner).insert(bytes.as_ptr().addr(), twin);
    Bytes::from_owner(Owner(bytes))
}

/// A part of a file.
pub struct Part {
    twin: Arc<Twin>,
    offset: u64,
    len: usize,
}

pub fn find(slice: &[u8]) -> Option<Part> {
    if slice.len() < SMALLEST {
        return None;
    }
    let (twins, address) = (TWINS.read().ok()?, slice.as_ptr().addr());
    let (start, twin) = twins.range(..=address).next_back()?;
    let offset = (address - start) as u64;
    (offset < twin.version.len).then(|| Part { twin: twin.clone(), offset, len: slice.len() })
}

impl Part {
    /// `None` if the file cannot stand in for the memory, as when it has been overwritten.
    pub fn send(mut self, socket: impl AsFd) -> Option<io::Result<usize>> {
        let file = self.twin.file().filter(|file| self.twin.version.is_still(file))?;
        match rustix::fs::sendfile(socket, file, Some(&mut self.offset), self.len) {
            Ok(sent @ 1..) => Some(Ok(sent)),
            Err(rustix::io::Errno::AGAIN) => Some(Err(io::ErrorKind::WouldBlock.into())),
            _ => None,
        }
    }
}

impl Twin {
    fn file(&self) -> Option<&File> {
        if self.file.get().is_none() && OPEN.load(Relaxed) >= MOST_OPEN {
            return None;
        }
        let open = || self.version.reopen().ok().inspect(|_| _ = OPEN.fetch_add(1, Relaxed));
        self.file.get_or_init(open).as_ref()
    }
}

impl Drop for Twin {
    fn drop(&mut self) {
        if let Some(Some(_)) = self.file.get() {
            OPEN.fetch_sub(1, Relaxed);
        }
    }
}

impl AsRef<[u8]> for Owner {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

impl Drop for Owner {
    fn drop(&mut self) {
        TWINS.write().unwrap_or_else(PoisonError::into_inner).remove(&self.0.as_ptr().addr());
    }
}

#[cfg(test)]
mod tests {
    use std::{fs, io::Read, os::unix::net::UnixStream, path::Path};

    use super::*;

    fn in_memory(dir: &Path, name: &str) -> Bytes {
        let numbers = (0..SMALLEST as u32).flat_map(u32::to_le_bytes);
        fs::write(dir.join(name), Vec::from_iter(numbers)).unwrap();
        DiskFile::open(dir, &dir.join(name)).unwrap().0.read().unwrap()
    }

    /// What the kernel sends in place of `slice`, if it does.
    fn sent(slice: &[u8]) -> Option<Vec<u8>> {
        let (ours, mut theirs) = UnixStream::pair().unwrap();
        ours.set_nonblocking(true).unwrap();
        let mut read = vec![0; find(slice)?.send(&ours)?.unwrap()];
        theirs.read_exact(&mut read).unwrap();
        Some(read)
    }

    // One test, because the count of open files is the process's.
    #[test]
    fn a_file_stands_in_only_for_its_own_bytes_and_within_the_limit() {
        let folder = tempfile::tempdir().unwrap();
        let bytes = in_memory(folder.path(), "a");
        for start in [0, 1, 4001, bytes.len() - SMALLEST] {
            assert!(bytes[start..].starts_with(&sent(&bytes[start..]).unwrap()), "{start}");
        }
        assert!(find(&bytes[..SMALLEST - 1]).is_none());
        assert!(find(&Bytes::copy_from_slice(&bytes)).is_none());

        fs::write(folder.path().join("a"), vec![0; bytes.len() + 1]).unwrap();
        assert_eq!(sent(&bytes), None);

        let address = bytes.as_ptr().addr();
        drop(bytes);
        assert!(!TWINS.read().unwrap().contains_key(&address));

        let mut many =
            Vec::from_iter((0..=MOST_OPEN).map(|at| in_memory(folder.path(), &at.to_string())));
        assert_eq!(many.iter().filter_map(|bytes| sent(bytes)).count(), MOST_OPEN);
        many.swap_remove(0);
        assert!(sent(&many[0]).is_some());
    }
}
