//! What the first request for a file finds out: its ETag, its compressed copies, its headers.

use std::{
    io::{self, Read, Seek},
    ops::Range,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

use bytes::Bytes;
use http::{HeaderMap, HeaderValue, header};
use tokio::task::spawn_blocking;

use super::{
    Shelf,
    cache::{Cache, Slot},
    deltas::{FileDeltas, USE_AS_DICTIONARY},
    disk::{self, DiskFile, FileStream},
    names,
};
use crate::{
    compression::{self, Digest, Encoding},
    server::{body::Body, nonce::Token, reply},
    site::{SiteFile, store},
};

/// Larger images and videos are streamed: the kernel's cache holds them as well as ours would.
const LARGEST_MEDIA_IN_MEMORY: u64 = 2 << 20;
const IMMUTABLE: HeaderValue = HeaderValue::from_static("public, max-age=31536000, immutable");

pub struct Content {
    pub len: u64,
    /// The plain bytes first, then each compressed coding if the file has any.
    pub variants: Vec<Variant>,
    /// Where the plain bytes hold the token of `--csp-nonce`.
    pub nonces: Vec<Range<usize>>,
    pub(super) deltas: Option<Box<FileDeltas>>,
    /// Only a second request makes it worth compressing.
    may_be_single_use: AtomicBool,
}

pub struct Variant {
    coding: Encoding,
    pub etag: HeaderValue,
    pub headers: HeaderMap,
    origin: Origin,
    slot: Arc<Slot>,
}

#[derive(Clone)]
pub enum Origin {
    /// Held here, outside the cache.
    Memory(Bytes),
    /// In the cache, or else read again.
    Kept(Source, u64),
    Streamed(Arc<DiskFile>),
    /// It exists once the background thread has made it.
    Compressor,
}

#[derive(Clone)]
pub enum Source {
    Disk(Arc<DiskFile>),
    Filled(SiteFile),
}

impl Source {
    fn read(&self) -> io::Result<Bytes> {
        match self {
            Self::Disk(file) => file.read(),
            Self::Filled(file) => file.read(),
        }
    }
}

/// The bytes of a variant, or where to get them.
pub enum Payload {
    Memory(Bytes),
    Evicted { source: Source, len: u64, slot: Arc<Slot> },
    Stream(Arc<DiskFile>),
}

impl Content {
    /// Blocks on the disk.
    pub(super) fn load(shelf: &Shelf, name: &str) -> io::Result<Self> {
        let cache = &shelf.cache;
        let file = shelf.site.files.get(name).ok_or(io::ErrorKind::NotFound)?;
        let media_type = file.media_type.unwrap_or_else(|| names::media_type(name));
        let compressible = names::is_compressible(media_type);
        let origin_of = |file: DiskFile| {
            let suits = compressible || file.len <= LARGEST_MEDIA_IN_MEMORY;
            match file.len {
                len if suits && cache.takes(len) => Origin::Kept(Source::Disk(file.into()), len),
                _ => Origin::Streamed(file.into()),
            }
        };
        let (origin, digest, start) = read(shelf, file, origin_of)?;

        let is_immutable = shelf.is_immutable(name, file);
        let lifetime = if is_immutable { IMMUTABLE } else { reply::NO_CACHE };
        let mut headers = headers(media_type, &start, lifetime);
        let mut deltas = None;
        if is_immutable {
            headers.extend(shelf.offer(name, digest.len).map(|offer| (USE_AS_DICTIONARY, offer)));
            deltas = shelf.deltas_of(name, digest, origin_of);
        }
        if shelf.is_for_any_origin(name) {
            headers.insert(header::ACCESS_CONTROL_ALLOW_ORIGIN, HeaderValue::from_static("*"));
        }

        let nonces = match (shelf.nonce.as_ref().filter(|_| names::is_html(name)), &origin) {
            (Some(token), Origin::Streamed(file)) => token.places(&file.read()?).collect(),
            (Some(token), _) => token.places_in_page(&start, file.edits()),
            (None, _) => Vec::new(),
        };

        let mut origins = vec![(Encoding::Identity, origin)];
        for coding in Encoding::SERVED.into_iter().filter(|_| compressible && nonces.is_empty()) {
            match file.on_disk().and_then(|_| find_copy(shelf, name, digest, coding)) {
                Some(copy) => origins.push((coding, origin_of(copy))),
                None if (compression::SMALLEST..=compression::LARGEST).contains(&digest.len) => {
                    origins.push((coding, Origin::Compressor));
                }
                None => {}
            }
        }
        let content = Self { nonces, deltas, ..Self::new(digest, &headers, origins, cache) };
        if let Origin::Kept(..) = content.plain().origin {
            cache.put(&content.plain().slot, start);
        }
        Ok(content)
    }

    /// A page that was rendered for one URL.
    pub fn of_page(bytes: Bytes, nonce: Option<&Token>, cache: &Cache) -> Self {
        let nonces = nonce.iter().flat_map(|token| token.places(&bytes)).collect();
        let (digest, headers) = (Digest::of(&bytes), headers("text/html", &bytes, reply::NO_CACHE));
        let mut origins = vec![(Encoding::Identity, Origin::Memory(bytes))];
        origins.extend(Encoding::SERVED.map(|coding| (coding, Origin::Compressor)));
        Self {
            nonces,
            may_be_single_use: true.into(),
            ..Self::new(digest, &headers, origins, cache)
        }
    }

    fn new(
        digest: Digest,
        headers: &HeaderMap,
        origins: Vec<(Encoding, Origin)>,
        cache: &Cache,
    ) -> Self {
        let variants = origins.into_iter().map(|(coding, origin)| {
            Variant::new(coding, digest, headers.clone(), origin, cache.slot(digest, coding))
        });
        let (nonces, deltas, may_be_single_use) = Default::default();
        Self { len: digest.len, variants: variants.collect(), nonces, deltas, may_be_single_use }
    }

    pub fn plain(&self) -> &Variant {
        &self.variants[0]
    }

    pub fn variant(&self, coding: Encoding) -> Option<&Variant> {
        self.variants.iter().find(|variant| variant.coding == coding)
    }

    /// The best of `accepted` that is at hand. A better one is prepared for later requests.
    pub fn choose(&self, accepted: &[Encoding], cache: &Arc<Cache>) -> Option<(&Variant, Payload)> {
        let variants = accepted.iter().filter_map(|coding| self.variant(*coding));
        for (rank, variant) in variants.chain([self.plain()]).enumerate() {
            if let Some(payload) = variant.origin.payload(&variant.slot) {
                return Some((variant, payload));
            }
            if rank == 0 && !self.may_be_single_use.swap(false, Relaxed) {
                let origin = self.plain().origin.clone();
                cache.compress_once(&variant.slot, variant.coding, move || match origin {
                    Origin::Memory(bytes) => Ok(bytes),
                    Origin::Kept(source, _) => source.read(),
                    Origin::Streamed(file) => file.read(),
                    Origin::Compressor => Err(io::ErrorKind::NotFound.into()),
                });
            }
        }
        None
    }
}

/// What all codings of a file have in common. `start` is its first bytes.
fn headers(media_type: &'static str, start: &[u8], lifetime: HeaderValue) -> HeaderMap {
    let mut headers = HeaderMap::new();
    // First, where a fallback page finds it soonest.
    if names::is_compressible(media_type) {
        headers.insert(header::VARY, HeaderValue::from_static("Accept-Encoding"));
    }
    headers.insert(header::CONTENT_TYPE, content_type(media_type, start));
    headers.insert(header::CACHE_CONTROL, lifetime);
    headers.insert(header::X_CONTENT_TYPE_OPTIONS, reply::NOSNIFF);
    // Ranges work for a page too, but nobody needs to be told on every visit.
    if media_type != "text/html" {
        headers.insert(header::ACCEPT_RANGES, HeaderValue::from_static("bytes"));
    }
    headers
}

/// Where a file's bytes are, their digest, and all of them or, if it is streamed, the first.
fn read(
    shelf: &Shelf,
    file: &SiteFile,
    origin_of: impl Fn(DiskFile) -> Origin,
) -> io::Result<(Origin, Digest, Bytes)> {
    let Some(path) = file.on_disk() else {
        let bytes = file.read()?;
        let digest = Digest::of(&bytes);
        // It cannot be streamed, and to fill it for each request would take more memory still.
        let origin = match shelf.cache.takes(digest.len) {
            true => Origin::Kept(Source::Filled(file.clone()), digest.len),
            false => Origin::Memory(bytes.clone()),
        };
        return Ok((origin, digest, bytes));
    };
    let (found, mut opened) = DiskFile::open(&shelf.site.dir, path)?;
    let len = found.len;
    match origin_of(found.clone()) {
        origin @ Origin::Kept(..) => {
            let bytes = found.read_from(&mut opened)?;
            Ok((origin, Digest::of(&bytes), bytes))
        }
        origin => {
            let start = disk::read_exactly(&mut opened, len.min(64 << 10))?;
            opened.rewind()?;
            Ok((origin, Digest::read(opened.take(len))?, start.into()))
        }
    }
}

/// The copy beside the file, else the one that `build` stored, if it decodes to the content.
/// The first comes from a compression plugin, and those take more time for a smaller result.
fn find_copy(shelf: &Shelf, name: &str, digest: Digest, coding: Encoding) -> Option<DiskFile> {
    let stored = store::path(&shelf.site.dir, digest, coding);
    let beside = shelf.site.files.get(&format!("{name}{}", coding.suffix()));
    let mut paths = [beside.and_then(SiteFile::on_disk), Some(stored.as_path())].into_iter();
    paths.find_map(|path| {
        let (copy, opened) = DiskFile::open(&shelf.site.dir, path?).ok()?;
        coding.decodes_to(opened, digest).then_some(copy)
    })
}

impl Variant {
    fn new(
        coding: Encoding,
        digest: Digest,
        mut headers: HeaderMap,
        origin: Origin,
        slot: Arc<Slot>,
    ) -> Self {
        let etag = etag(digest, coding);
        headers.insert(header::ETAG, etag.clone());
        if coding != Encoding::Identity {
            headers.insert(header::CONTENT_ENCODING, HeaderValue::from_static(coding.name()));
            headers.remove(header::ACCEPT_RANGES);
        }
        Self { coding, etag, headers, origin, slot }
    }
}

impl Origin {
    /// `slot` is where the cache keeps these bytes.
    pub(super) fn payload(&self, slot: &Arc<Slot>) -> Option<Payload> {
        match self {
            Self::Memory(bytes) => Some(Payload::Memory(bytes.clone())),
            Self::Compressor => slot.get().map(Payload::Memory),
            Self::Streamed(file) => Some(Payload::Stream(file.clone())),
            Self::Kept(source, len) => Some(match slot.get() {
                Some(bytes) => Payload::Memory(bytes),
                None => Payload::Evicted { source: source.clone(), len: *len, slot: slot.clone() },
            }),
        }
    }
}

/// The `Content-Type`. Text is said to be UTF-8 unless its first bytes show otherwise.
fn content_type(media_type: &'static str, start: &[u8]) -> HeaderValue {
    let is_utf8 = str::from_utf8(start).err().is_none_or(|error| error.error_len().is_none());
    if media_type.starts_with("text/") && !media_type.contains(';') && is_utf8 {
        // A static value is cloned without touching a shared counter.
        return HeaderValue::from_static(with_charset(media_type));
    }
    HeaderValue::from_static(media_type)
}

fn with_charset(media_type: &'static str) -> &'static str {
    match media_type {
        "text/html" => "text/html; charset=utf-8",
        "text/javascript" => "text/javascript; charset=utf-8",
        "text/css" => "text/css; charset=utf-8",
        "text/plain" => "text/plain; charset=utf-8",
        "text/csv" => "text/csv; charset=utf-8",
        "text/markdown" => "text/markdown; charset=utf-8",
        other => other,
    }
}

fn etag(digest: Digest, coding: Encoding) -> HeaderValue {
    let tag = format!("\"{:016x}{}\"", digest.hash as u64, coding.suffix().replace('.', "-"));
    HeaderValue::try_from(tag).expect("hex digits are valid in a header")
}

impl Payload {
    pub fn len(&self) -> u64 {
        match self {
            Self::Memory(bytes) => bytes.len() as u64,
            Self::Evicted { len, .. } => *len,
            Self::Stream(file) => file.len,
        }
    }

    pub async fn into_body(self, range: Option<Range<u64>>, cache: &Cache) -> io::Result<Body> {
        let range = range.unwrap_or(0..self.len());
        let part = range.start as usize..range.end as usize;
        match self {
            Self::Memory(bytes) => Ok(bytes.slice(part).into()),
            Self::Evicted { source, slot, .. } => {
                let bytes = spawn_blocking(move || source.read()).await??;
                cache.put(&slot, bytes.clone());
                Ok(bytes.slice(part).into())
            }
            Self::Stream(file) => {
                spawn_blocking(move || FileStream::new(file.reopen()?, range).map(Body::stream))
                    .await?
            }
        }
    }
}
