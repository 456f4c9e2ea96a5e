//! gzip, brotli and zstd: for the copies beside a build's files, for answers, and for image layers.

use std::{
    fs::File,
    io::{self, Read, Write},
    path::Path,
};

pub use flate2::write::GzEncoder;
use xxhash_rust::xxh3::Xxh3;

use crate::files::MAX_FILL_BYTES;

/// Below this size the saving is less than a packet's headers.
pub const SMALLEST: u64 = 256;
/// Above this size a file is sent as it is, unless the build holds a compressed copy.
pub const LARGEST: u64 = 64 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Encoding {
    Identity,
    Brotli,
    Gzip,
    Zstd,
}

#[derive(Clone, Copy)]
pub enum Effort {
    Quick,
    /// For `unbake build --best-compression`. Brotli then takes about twenty times as long.
    Best,
}

impl Encoding {
    /// Those of the copies that builds keep beside their files.
    pub const COPIES: [Self; 3] = [Self::Gzip, Self::Brotli, Self::Zstd];
    /// Those that the server answers in, best first.
    pub const SERVED: [Self; 2] = [Self::Brotli, Self::Gzip];

    /// As in `Content-Encoding`.
    pub fn name(self) -> &'static str {
        ["identity", "br", "gzip", "zstd"][self as usize]
    }

    pub fn suffix(self) -> &'static str {
        ["", ".br", ".gz", ".zst"][self as usize]
    }

    /// The name of this copy of the file `name`.
    pub fn copy_of(self, name: &str) -> String {
        format!("{name}{}", self.suffix())
    }

    /// The file that `name` is a compressed copy of.
    pub fn split(name: &str) -> Option<(&str, Self)> {
        Self::COPIES.into_iter().find_map(|it| Some((name.strip_suffix(it.suffix())?, it)))
    }

    pub fn encode(self, mut bytes: &[u8], effort: Effort) -> io::Result<Vec<u8>> {
        let mut encoded = Vec::new();
        match self {
            Self::Identity => encoded.extend_from_slice(bytes),
            Self::Brotli => {
                let params = brotli::enc::BrotliEncoderParams {
                    // 11 takes twice as long as 10, for under 2% fewer bytes.
                    quality: [5, 10][effort as usize],
                    // The encoder's memory follows its window, so take no more than the file needs.
                    lgwin: (bytes.len().max(1).ilog2() as i32 + 1).clamp(16, 22),
                    size_hint: bytes.len(),
                    ..Default::default()
                };
                brotli::BrotliCompress(&mut bytes, &mut encoded, &params)?;
            }
            Self::Gzip => {
                let mut encoder = gzip([6, 9][effort as usize]);
                encoder.write_all(bytes)?;
                encoded = encoder.finish()?;
            }
            Self::Zstd => encoded = zstd::bulk::compress(bytes, [3, 19][effort as usize])?,
        }
        encoded.shrink_to_fit();
        Ok(encoded)
    }

    pub fn decoder<'r>(self, encoded: impl Read + 'r) -> io::Result<Box<dyn Read + 'r>> {
        Ok(match self {
            Self::Identity => Box::new(encoded),
            Self::Brotli => Box::new(brotli::Decompressor::new(encoded, 64 << 10)),
            Self::Gzip => Box::new(flate2::read::MultiGzDecoder::new(encoded)),
            Self::Zstd => Box::new(zstd::Decoder::new(encoded)?),
        })
    }

    /// The content of the file at `path`, up to the limit for a file to fill.
    pub fn decode(self, path: &Path) -> io::Result<Vec<u8>> {
        let mut decoder = self.decoder(File::open(path)?)?.take(MAX_FILL_BYTES + 1);
        let mut bytes = Vec::new();
        if decoder.read_to_end(&mut bytes)? as u64 > MAX_FILL_BYTES {
            return Err(io::Error::other("it unpacks to more than the limit of 256 MiB"));
        }
        Ok(bytes)
    }

    /// Whether `encoded` holds exactly the content with this digest.
    pub fn decodes_to(self, encoded: impl Read, digest: Digest) -> bool {
        let found = self.decoder(encoded).and_then(|it| Digest::read(it.take(digest.len + 1)));
        found.is_ok_and(|found| found == digest)
    }
}

/// An encoder for bytes that come in pieces. `level` is from 1 to 9.
pub fn gzip(level: u32) -> GzEncoder<Vec<u8>> {
    GzEncoder::new(Vec::new(), flate2::Compression::new(level))
}

/// Names some content by its bytes, not by a modification time: replicas must agree on the ETag.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Digest {
    pub hash: u128,
    pub len: u64,
}

impl Digest {
    pub fn of(bytes: &[u8]) -> Self {
        Self { hash: xxhash_rust::xxh3::xxh3_128(bytes), len: bytes.len() as u64 }
    }

    pub fn read(mut reader: impl Read) -> io::Result<Self> {
        let (mut hasher, mut len, mut buffer) = (Xxh3::new(), 0, vec![0; 64 << 10]);
        loop {
            let read = reader.read(&mut buffer)?;
            if read == 0 {
                return Ok(Self { hash: hasher.digest128(), len });
            }
            hasher.update(&buffer[..read]);
            len += read as u64;
        }
    }
}
