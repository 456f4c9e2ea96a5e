//! Content codings: which one a client wants, and how to make and check each.

use std::io::{self, Read, Write};

use http::{HeaderMap, HeaderName, HeaderValue, header};
use xxhash_rust::xxh3::Xxh3;

/// Below this size the saving is less than a packet's headers.
pub const SMALLEST: u64 = 256;
/// Above this size a file is sent as it is, unless the build holds a compressed copy.
pub const LARGEST: u64 = 64 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Coding {
    Identity,
    Brotli,
    Gzip,
}

#[derive(Clone, Copy)]
pub enum Effort {
    Quick,
    Best,
}

impl Coding {
    pub const COMPRESSED: [Self; 2] = [Self::Brotli, Self::Gzip];

    pub fn name(self) -> &'static str {
        ["identity", "br", "gzip"][self as usize]
    }

    pub fn suffix(self) -> &'static str {
        ["", ".br", ".gz"][self as usize]
    }

    /// The compressed codings that the client likes no less than none, best first.
    pub fn accepted(headers: &HeaderMap) -> &'static [Self] {
        let mut lines = headers.get_all(header::ACCEPT_ENCODING).into_iter();
        match [lines.next(), lines.next()].map(|line| line.map(HeaderValue::as_bytes)) {
            [None, _] => return &[],
            // What browsers send.
            [Some(b"gzip, deflate, br" | b"gzip, deflate, br, zstd"), None] => {
                return &Self::COMPRESSED;
            }
            _ => {}
        }
        let (mut brotli, mut gzip, mut identity, mut any) = (None, None, None, None);
        for (name, weight) in weighted(headers, header::ACCEPT_ENCODING) {
            let is = |known: &str| name.eq_ignore_ascii_case(known);
            match () {
                () if is("br") => brotli = Some(weight),
                () if is("gzip") || is("x-gzip") => gzip = Some(weight),
                () if is("identity") => identity = Some(weight),
                () if is("*") => any = Some(weight),
                () => {}
            }
        }
        let [brotli, gzip, identity] = [brotli, gzip, identity].map(|q| q.or(any).unwrap_or(0.0));
        match [brotli, gzip].map(|weight| weight > 0.0 && weight >= identity) {
            [true, true] if gzip > brotli => &[Self::Gzip, Self::Brotli],
            [true, true] => &[Self::Brotli, Self::Gzip],
            [true, false] => &[Self::Brotli],
            [false, true] => &[Self::Gzip],
            [false, false] => &[],
        }
    }

    pub fn encode(self, mut bytes: &[u8], effort: Effort) -> io::Result<Vec<u8>> {
        let mut encoded = Vec::new();
        match self {
            Self::Identity => encoded.extend_from_slice(bytes),
            Self::Brotli => {
                let params = brotli::enc::BrotliEncoderParams {
                    quality: match effort {
                        Effort::Quick => 6,
                        // 11 takes twice as long, for under 2% fewer bytes.
                        Effort::Best => 10,
                    },
                    // The encoder's memory follows its window, so take no more than the file needs.
                    lgwin: (bytes.len().max(1).ilog2() as i32 + 1).clamp(16, 22),
                    size_hint: bytes.len(),
                    ..Default::default()
                };
                brotli::BrotliCompress(&mut bytes, &mut encoded, &params)?;
            }
            Self::Gzip => {
                let best = flate2::Compression::best();
                let mut encoder = flate2::write::GzEncoder::new(&mut encoded, best);
                encoder.write_all(bytes)?;
                encoder.finish()?;
            }
        }
        encoded.shrink_to_fit();
        Ok(encoded)
    }

    /// Whether `encoded` holds exactly the content with this digest.
    pub fn decodes_to(self, encoded: impl Read, digest: Digest) -> bool {
        let decoded: Box<dyn Read> = match self {
            Self::Identity => Box::new(encoded),
            Self::Brotli => Box::new(brotli::Decompressor::new(encoded, 64 << 10)),
            Self::Gzip => Box::new(flate2::read::GzDecoder::new(encoded)),
        };
        Digest::read(decoded.take(digest.len + 1)).is_ok_and(|found| found == digest)
    }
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

/// The items of a header such as `Accept`, each with its `q`.
pub fn weighted(headers: &HeaderMap, name: HeaderName) -> impl Iterator<Item = (&str, f32)> {
    let lines = headers.get_all(name).into_iter().filter_map(|line| line.to_str().ok());
    lines.flat_map(|line| line.split(',')).map(|item| {
        let Some((name, parameters)) = item.split_once(';') else { return (item.trim(), 1.0) };
        let mut parameters = parameters.split(';').filter_map(|pair| pair.split_once('='));
        let weight = parameters.find(|(key, _)| key.trim().eq_ignore_ascii_case("q"));
        (name.trim(), weight.map_or(1.0, |(_, weight)| weight.trim().parse().unwrap_or(0.0)))
    })
}

#[cfg(test)]
mod tests {
    use super::{Coding::*, *};

    #[test]
    fn negotiates_by_weight() {
        let cases: [(&str, &[Coding]); 9] = [
            ("gzip, deflate, br, zstd", &[Brotli, Gzip]),
            ("br;q=0.5, GZIP", &[Gzip, Brotli]),
            ("br;q=0, gzip", &[Gzip]),
            ("gzip ; q=0.000", &[]),
            ("*", &[Brotli, Gzip]),
            ("*;q=0, gzip;q=0.1", &[Gzip]),
            ("identity, gzip;q=0.5", &[]),
            ("brotli, gzipped", &[]),
            ("", &[]),
        ];
        for (line, expected) in cases {
            let headers = HeaderMap::from_iter([(header::ACCEPT_ENCODING, line.parse().unwrap())]);
            assert_eq!(Coding::accepted(&headers), expected, "{line}");
        }
    }
}
