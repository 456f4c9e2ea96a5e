//! What the first request for a file finds out: its ETag, its compressed copies, its headers.

use std::{
    io::{self, Read, Seek},
    ops::Range,
    sync::Arc,
};

use bytes::Bytes;
use http::{HeaderMap, HeaderValue, header};
use tokio::task::spawn_blocking;

use super::{
    Shelf,
    cache::{Cache, Slot},
    coding::{self, Coding, Digest},
    disk::{self, DiskFile, FileStream},
    names, store,
};
use crate::{
    server::{body::Body, reply},
    site::SiteFile,
};

/// Larger images and videos are streamed: the kernel's cache holds them as well as ours would.
const LARGEST_MEDIA_IN_MEMORY: u64 = 2 << 20;
const IMMUTABLE: HeaderValue = HeaderValue::from_static("public, max-age=31536000, immutable");

pub struct Content {
    pub len: u64,
    /// The plain bytes first, then each compressed coding if the file has any.
    pub variants: Vec<Variant>,
}

pub struct Variant {
    coding: Coding,
    pub etag: HeaderValue,
    pub headers: HeaderMap,
    origin: Origin,
    slot: Arc<Slot>,
}

#[derive(Clone)]
enum Origin {
    Site(Bytes),
    Kept(Arc<DiskFile>),
    Streamed(Arc<DiskFile>),
    /// It exists once the background thread has made it.
    Compressor,
}

/// The bytes of a variant, or where to get them.
pub enum Payload {
    Memory(Bytes),
    Disk { file: Arc<DiskFile>, keep_in: Option<Arc<Slot>> },
}

impl Content {
    /// Blocks on the disk.
    pub fn load(shelf: &Shelf, name: &str, cache: &Cache) -> io::Result<Self> {
        let file = shelf.site.files.get(name).ok_or(io::ErrorKind::NotFound)?;
        let media_type = file.media_type.unwrap_or_else(|| names::media_type(name));
        let compressible = names::is_compressible(media_type);
        let origin_of = |file: DiskFile| {
            let suits = compressible || file.len <= LARGEST_MEDIA_IN_MEMORY;
            let kept = suits && cache.takes(file.len);
            if kept { Origin::Kept(file.into()) } else { Origin::Streamed(file.into()) }
        };
        let (origin, digest, start) = read(shelf, file, origin_of)?;

        let mut headers = HeaderMap::new();
        headers.insert(header::CONTENT_TYPE, names::content_type(media_type, &start));
        let lifetime = if shelf.is_immutable(name, file) { IMMUTABLE } else { reply::NO_CACHE };
        headers.insert(header::CACHE_CONTROL, lifetime);
        headers.insert(header::X_CONTENT_TYPE_OPTIONS, reply::NOSNIFF);
        if shelf.is_cross_origin && file.on_disk().is_some() && !names::is_html(name) {
            headers.insert(header::ACCESS_CONTROL_ALLOW_ORIGIN, HeaderValue::from_static("*"));
        }

        let mut origins = vec![(Coding::Identity, origin)];
        for coding in Coding::COMPRESSED.into_iter().filter(|_| compressible) {
            match find_copy(shelf, name, digest, coding) {
                Some(copy) => origins.push((coding, origin_of(copy))),
                None if (coding::SMALLEST..=coding::LARGEST).contains(&digest.len) => {
                    origins.push((coding, Origin::Compressor));
                }
                None => {}
            }
        }
        if compressible {
            headers.insert(header::VARY, HeaderValue::from_static("Accept-Encoding"));
        }
        let variants = origins.into_iter().map(|(coding, origin)| {
            Variant::new(coding, digest, headers.clone(), origin, cache.slot(digest, coding))
        });
        let content = Self { len: digest.len, variants: variants.collect() };
        if let Origin::Kept(_) = content.plain().origin {
            cache.put(&content.plain().slot, start);
        }
        Ok(content)
    }

    pub fn plain(&self) -> &Variant {
        &self.variants[0]
    }

    pub fn variant(&self, coding: Coding) -> Option<&Variant> {
        self.variants.iter().find(|variant| variant.coding == coding)
    }

    /// The best of `accepted` that is at hand. A better one is prepared for later requests.
    pub fn choose(&self, accepted: &[Coding], cache: &Arc<Cache>) -> Option<(&Variant, Payload)> {
        let variants = accepted.iter().filter_map(|coding| self.variant(*coding));
        for (rank, variant) in variants.chain([self.plain()]).enumerate() {
            if let Some(payload) = variant.payload() {
                return Some((variant, payload));
            }
            if rank == 0 {
                let origin = self.plain().origin.clone();
                cache.compress_once(&variant.slot, variant.coding, move || match origin {
                    Origin::Site(bytes) => Ok(bytes),
                    Origin::Kept(file) | Origin::Streamed(file) => file.read(),
                    Origin::Compressor => Err(io::ErrorKind::NotFound.into()),
                });
            }
        }
        None
    }
}

/// Where a file's bytes are, their digest, and all of them or, if it is streamed, the first.
fn read(
    shelf: &Shelf,
    file: &SiteFile,
    origin_of: impl Fn(DiskFile) -> Origin,
) -> io::Result<(Origin, Digest, Bytes)> {
    let Some(path) = file.on_disk() else {
        let bytes = file.read()?;
        return Ok((Origin::Site(bytes.clone()), Digest::of(&bytes), bytes));
    };
    let (found, mut opened) = DiskFile::open(&shelf.site.dir, path)?;
    let len = found.len;
    match origin_of(found) {
        origin @ Origin::Kept(_) => {
            let bytes = disk::read_exactly(&mut opened, len)?;
            Ok((origin, Digest::of(&bytes), bytes))
        }
        origin => {
            let start = disk::read_exactly(&mut opened, len.min(64 << 10))?;
            opened.rewind()?;
            Ok((origin, Digest::read(opened.take(len))?, start))
        }
    }
}

/// The copy that `build` stored, else the one beside the file, if it decodes to the content.
fn find_copy(shelf: &Shelf, name: &str, digest: Digest, coding: Coding) -> Option<DiskFile> {
    let stored = store::path(&shelf.site.dir, digest, coding);
    let beside = shelf.site.files.get(&format!("{name}{}", coding.suffix()));
    let mut paths = [Some(stored.as_path()), beside.and_then(SiteFile::on_disk)].into_iter();
    paths.find_map(|path| {
        let (copy, opened) = DiskFile::open(&shelf.site.dir, path?).ok()?;
        coding.decodes_to(opened, digest).then_some(copy)
    })
}

impl Variant {
    fn new(
        coding: Coding,
        digest: Digest,
        mut headers: HeaderMap,
        origin: Origin,
        slot: Arc<Slot>,
    ) -> Self {
        let etag = etag(digest, coding);
        headers.insert(header::ETAG, etag.clone());
        match coding {
            Coding::Identity => {
                headers.insert(header::ACCEPT_RANGES, HeaderValue::from_static("bytes"))
            }
            _ => headers.insert(header::CONTENT_ENCODING, HeaderValue::from_static(coding.name())),
        };
        Self { coding, etag, headers, origin, slot }
    }

    fn payload(&self) -> Option<Payload> {
        let on_disk = |file: &Arc<DiskFile>, keep_in| Payload::Disk { file: file.clone(), keep_in };
        match &self.origin {
            Origin::Site(bytes) => Some(Payload::Memory(bytes.clone())),
            Origin::Compressor => self.slot.get().map(Payload::Memory),
            Origin::Streamed(file) => Some(on_disk(file, None)),
            Origin::Kept(file) => Some(match self.slot.get() {
                Some(bytes) => Payload::Memory(bytes),
                None => on_disk(file, Some(self.slot.clone())),
            }),
        }
    }
}

pub fn etag(digest: Digest, coding: Coding) -> HeaderValue {
    let tag = format!("\"{:016x}{}\"", digest.hash as u64, coding.suffix().replace('.', "-"));
    HeaderValue::try_from(tag).expect("hex digits are valid in a header")
}

impl Payload {
    pub fn len(&self) -> u64 {
        match self {
            Self::Memory(bytes) => bytes.len() as u64,
            Self::Disk { file, .. } => file.len,
        }
    }

    pub async fn into_body(self, range: Range<u64>, cache: &Arc<Cache>) -> io::Result<Body> {
        let part = range.start as usize..range.end as usize;
        let (file, keep_in, cache) = match self {
            Self::Memory(bytes) if part.len() == bytes.len() => return Ok(bytes.into()),
            Self::Memory(bytes) => return Ok(bytes.slice(part).into()),
            Self::Disk { file, keep_in } => (file, keep_in, cache.clone()),
        };
        let read = move || match keep_in {
            Some(slot) => {
                let bytes = file.read()?;
                cache.put(&slot, bytes.clone());
                Ok(bytes.slice(part).into())
            }
            None => FileStream::new(file.reopen()?, range).map(Body::stream),
        };
        spawn_blocking(read).await?
    }
}
