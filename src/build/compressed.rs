//! The compressed copies that builds keep beside their files: `app.js.gz`, `.br` and `.zst`.

use std::{
    fs::File,
    io::{self, BufReader, Read, Write},
    path::Path,
};

use super::MAX_FILL_BYTES;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    Gzip,
    Brotli,
    Zstd,
}

impl Encoding {
    pub const ALL: [Self; 3] = [Self::Gzip, Self::Brotli, Self::Zstd];

    fn suffix(self) -> &'static str {
        match self {
            Self::Gzip => ".gz",
            Self::Brotli => ".br",
            Self::Zstd => ".zst",
        }
    }

    /// The name of this copy of the file `name`.
    pub fn copy_of(self, name: &str) -> String {
        format!("{name}{}", self.suffix())
    }

    /// The file that `name` is a compressed copy of.
    pub fn split(name: &str) -> Option<(&str, Self)> {
        Self::ALL.into_iter().find_map(|it| Some((name.strip_suffix(it.suffix())?, it)))
    }

    pub fn decode(self, path: &Path) -> io::Result<Vec<u8>> {
        let file = BufReader::new(File::open(path)?);
        let decoder: Box<dyn Read> = match self {
            Self::Gzip => Box::new(flate2::bufread::MultiGzDecoder::new(file)),
            Self::Brotli => Box::new(brotli::Decompressor::new(file, 1 << 16)),
            Self::Zstd => {
                Box::new(ruzstd::decoding::StreamingDecoder::new(file).map_err(io::Error::other)?)
            }
        };
        let mut bytes = Vec::new();
        if decoder.take(MAX_FILL_BYTES + 1).read_to_end(&mut bytes)? as u64 > MAX_FILL_BYTES {
            return Err(io::Error::other("it unpacks to more than the limit of 256 MiB"));
        }
        Ok(bytes)
    }

    /// At a middle level, because a container is waiting to start.
    pub fn encode(self, bytes: &[u8]) -> io::Result<Vec<u8>> {
        match self {
            Self::Gzip => {
                let mut encoder = flate2::write::GzEncoder::new(Vec::new(), Default::default());
                encoder.write_all(bytes)?;
                encoder.finish()
            }
            Self::Brotli => {
                let mut encoder = brotli::CompressorWriter::new(Vec::new(), 1 << 16, 5, 22);
                encoder.write_all(bytes)?;
                Ok(encoder.into_inner())
            }
            Self::Zstd => Ok(ruzstd::encoding::compress_to_vec(
                bytes,
                ruzstd::encoding::CompressionLevel::Fastest,
            )),
        }
    }
}
