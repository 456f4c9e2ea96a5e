//! The parts of an image. Large ones stay on disk, or in their registry until they are needed.

use std::{
    env,
    fs::{self, File},
    io::{self, BufReader, Read, Seek, SeekFrom, Write},
    path::PathBuf,
    rc::Rc,
};

use sha2::{Digest as _, Sha256};

use super::{
    oci::{Descriptor, Digest},
    registry::Repository,
};
use crate::diagnostic::{IoContext, Result};

pub const BUFFER: usize = 128 << 10;

#[derive(Clone)]
pub struct Blob {
    /// For people.
    pub name: String,
    pub descriptor: Descriptor,
    pub content: Content,
}

#[derive(Clone)]
pub enum Content {
    Memory(Rc<[u8]>),
    /// From this offset on. Only one reader may be at work.
    File(Rc<File>, u64),
    Registry(Rc<Repository>),
}

impl Blob {
    pub fn json(name: &str, media_type: &str, document: &serde_json::Value) -> Self {
        let bytes = document.to_string().into_bytes();
        let descriptor = Descriptor::new(media_type, Digest::of(&bytes), bytes.len() as u64);
        Self { name: name.into(), descriptor, content: Content::Memory(bytes.into()) }
    }

    pub fn open(&self) -> Result<Box<dyn Read + '_>> {
        let size = self.descriptor.size;
        Ok(match &self.content {
            Content::Memory(bytes) => Box::new(&**bytes),
            Content::File(file, at) => {
                Box::new(section(file, *at, size).or_cannot("read", self.name.as_ref())?)
            }
            Content::Registry(source) => Box::new(self.downloaded(source)?),
        })
    }

    /// As [`Self::open`], for a layer that no later run needs, and that would only fill the cache.
    pub fn open_once(&self) -> Result<Box<dyn Read + '_>> {
        let Content::Registry(source) = &self.content else { return self.open() };
        let mut file = scratch()?;
        source.download(self, &file)?;
        file.rewind().or_cannot("read", self.name.as_ref())?;
        Ok(Box::new(file))
    }

    /// From the cache, where it is put if it is not there whole.
    fn downloaded(&self, source: &Repository) -> Result<File> {
        let digest = &self.descriptor.digest;
        let dir = cache().filter(|dir| fs::create_dir_all(dir).is_ok());
        let kept = dir.as_ref().map(|dir| dir.join(digest.hex()));
        let is_whole = |file: &File| digest_of(file).is_ok_and(|found| found == *digest);
        let mut file = match kept.as_ref().and_then(|it| File::open(it).ok()).filter(is_whole) {
            Some(file) => file,
            None => match dir.and_then(|dir| tempfile::NamedTempFile::new_in(dir).ok()).zip(kept) {
                Some((new, kept)) => {
                    source.download(self, new.as_file())?;
                    new.persist(&kept).map_err(|it| it.error).or_cannot("write", &kept)?
                }
                None => {
                    let file = scratch()?;
                    source.download(self, &file)?;
                    file
                }
            },
        };
        file.rewind().or_cannot("read", self.name.as_ref())?;
        Ok(file)
    }
}

/// Where the layers of bases are kept.
fn cache() -> Option<PathBuf> {
    let named = ["XDG_CACHE_HOME", "LOCALAPPDATA"].into_iter().filter_map(env::var_os);
    let usual = env::home_dir().map(|home| home.join(".cache"));
    let dir = named.map(PathBuf::from).chain(usual).find(|dir| dir.is_absolute())?;
    Some(dir.join("unbake/layers"))
}

/// A file with no name, which the system removes however we end.
pub fn scratch() -> Result<File> {
    tempfile::tempfile().or_cannot("write to", &env::temp_dir())
}

pub fn section(mut file: &File, at: u64, size: u64) -> io::Result<impl Read> {
    file.seek(SeekFrom::Start(at))?;
    Ok(BufReader::with_capacity(BUFFER, file.take(size)))
}

pub fn digest_of(reader: impl Read) -> io::Result<Digest> {
    let mut hashing = Hashing::new(io::sink());
    io::copy(&mut BufReader::with_capacity(BUFFER, reader), &mut hashing)?;
    Ok(hashing.finish().1)
}

/// Passes bytes on, and learns their digest and length.
pub struct Hashing<W> {
    out: W,
    hasher: Sha256,
    size: u64,
}

impl<W> Hashing<W> {
    pub fn new(out: W) -> Self {
        Self { out, hasher: Sha256::new(), size: 0 }
    }

    pub fn finish(self) -> (W, Digest, u64) {
        (self.out, self.hasher.into(), self.size)
    }
}

impl<W: Write> Write for Hashing<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = self.out.write(bytes)?;
        self.hasher.update(&bytes[..count]);
        self.size += count as u64;
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}
