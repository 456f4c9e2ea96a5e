//! Files -> a compressed layer, whose bytes depend on nothing but the files' names and content.

use std::{
    collections::{BTreeMap, BTreeSet, VecDeque},
    env,
    fs::File,
    io::{self, BufReader, Read, Write},
    mem,
    num::NonZero,
    panic::resume_unwind,
    path::PathBuf,
    thread::{self, JoinHandle},
};

use tar::{EntryType, Header};

use super::{
    blob::{self, BUFFER, Blob, Content, Hashing},
    oci::{Descriptor, Digest, Format},
    progress,
};
use crate::diagnostic::{IoContext, Result};

/// The time of every file: 2000-01-01. Some programs take 0 for no time at all.
pub const EPOCH: u64 = 946_684_800;

/// By path in the image, with no slash in front.
pub type Entries = BTreeMap<String, Entry>;

pub enum Entry {
    File {
        source: PathBuf,
        size: u64,
        is_program: bool,
        time: u64,
    },
    Link(String),
    Folder,
    /// A folder in which any user may write, as in `/tmp`. A new volume there gets the same mode.
    Writable,
}

impl Entry {
    pub fn file(source: PathBuf, is_program: bool) -> Result<Self> {
        let size = source.metadata().or_cannot("read", &source)?.len();
        Ok(Self::File { source, size, is_program, time: EPOCH })
    }

    pub fn size(&self) -> u64 {
        match self {
            Self::File { size, .. } => *size,
            _ => 0,
        }
    }
}

#[derive(Clone)]
pub struct Layer {
    pub blob: Blob,
    /// The digest of the layer when it is not compressed.
    pub diff_id: Digest,
}

impl Layer {
    /// Root owns everything, and any user may read it.
    pub fn pack(name: &str, entries: &Entries) -> Result<Self> {
        let bar = progress::bar("packing", name, entries.values().map(Entry::size).sum());
        let layer = Self::compress(name, |out| {
            let mut tar = tar::Builder::new(out);
            let mut folders = BTreeSet::new();
            for (path, entry) in entries {
                let parents = path.match_indices('/').map(|(at, _)| &path[..at]);
                let own = matches!(entry, Entry::Folder).then_some(path.as_str());
                for folder in parents.chain(own).filter(|folder| folders.insert(*folder)) {
                    let header = &mut header(EntryType::Directory, 0o755, 0, EPOCH);
                    tar.append_data(header, folder, io::empty())
                        .or_cannot("pack", folder.as_ref())?;
                }
                match entry {
                    Entry::File { source, size, is_program, time } => {
                        let file = File::open(source).or_cannot("read", source)?;
                        let mode = if *is_program { 0o755 } else { 0o644 };
                        let header = &mut header(EntryType::Regular, mode, *size, *time);
                        let mut file = BufReader::with_capacity(BUFFER, file).take(*size);
                        tar.append_data(header, path, bar.wrap_read(&mut file))
                            .and_then(|()| {
                                match file.limit() + file.get_mut().read(&mut [0])? as u64 {
                                    0 => Ok(()),
                                    _ => Err(io::Error::other("it changed while it was read")),
                                }
                            })
                            .or_cannot("pack", source)?;
                    }
                    Entry::Link(target) => {
                        let header = &mut header(EntryType::Symlink, 0o777, 0, EPOCH);
                        tar.append_link(header, path, target).or_cannot("pack", path.as_ref())?;
                    }
                    Entry::Writable => {
                        let header = &mut header(EntryType::Directory, 0o1777, 0, EPOCH);
                        tar.append_data(header, path, io::empty())
                            .or_cannot("pack", path.as_ref())?;
                    }
                    Entry::Folder => {}
                }
            }
            tar.finish().or_cannot("write to", &env::temp_dir())
        })?;
        drop(bar);
        progress::done("packed", name, layer.blob.descriptor.size);
        Ok(layer)
    }

    /// The layer whose tar file `write` gives.
    pub fn compress(name: &str, write: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<Self> {
        let mut plain = Hashing::new(Gzip::new(Hashing::new(blob::scratch()?)));
        write(&mut plain)?;
        let (mut gzip, diff_id, _) = plain.finish();
        gzip.finish().or_cannot("write to", &env::temp_dir())?;
        let (file, digest, size) = gzip.out.finish();
        let descriptor = Descriptor::new(Format::Oci.types().layer, digest, size);
        let content = Content::File(file.into(), 0);
        Ok(Self { blob: Blob { name: name.into(), descriptor, content }, diff_id })
    }
}

fn header(kind: EntryType, mode: u32, size: u64, time: u64) -> Header {
    let mut header = Header::new_gnu();
    header.set_entry_type(kind);
    header.set_mode(mode);
    header.set_size(size);
    header.set_mtime(time);
    header.set_uid(0);
    header.set_gid(0);
    header
}

/// A header for a file of an archive.
pub fn plain_header(size: u64) -> Header {
    header(EntryType::Regular, 0o644, size, EPOCH)
}

/// Compresses on several cores. Each piece is a gzip member of its own, as in eStargz layers, so
/// the number of cores does not show in the result.
struct Gzip<W> {
    out: W,
    piece: Vec<u8>,
    working: VecDeque<JoinHandle<io::Result<Vec<u8>>>>,
    threads: usize,
}

impl<W: Write> Gzip<W> {
    const PIECE: usize = 1 << 20;
    const MAX_THREADS: usize = 8;

    fn new(out: W) -> Self {
        let threads = thread::available_parallelism().map_or(1, NonZero::get);
        let (piece, working) = Default::default();
        Self { out, piece, working, threads: threads.min(Self::MAX_THREADS) }
    }

    /// Starts on the piece, and writes earlier ones until at most `pending` are left.
    fn advance(&mut self, pending: usize) -> io::Result<()> {
        let piece = mem::replace(&mut self.piece, Vec::with_capacity(Self::PIECE));
        self.working.push_back(thread::Builder::new().spawn(move || {
            let mut encoder = crate::compression::gzip(1);
            encoder.write_all(&piece)?;
            encoder.finish()
        })?);
        for thread in self.working.drain(..self.working.len().saturating_sub(pending)) {
            self.out.write_all(&thread.join().unwrap_or_else(|panic| resume_unwind(panic))?)?;
        }
        Ok(())
    }

    fn finish(&mut self) -> io::Result<()> {
        self.advance(0)
    }
}

impl<W: Write> Write for Gzip<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.piece.len() == Self::PIECE {
            self.advance(self.threads)?;
        }
        let count = bytes.len().min(Self::PIECE - self.piece.len());
        self.piece.extend_from_slice(&bytes[..count]);
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
