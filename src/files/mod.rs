//! Reading the text files that people type.

mod template_name;
mod write;

use std::{
    fs::File,
    io::Read,
    path::{Path, PathBuf},
};

use crate::diagnostic::{Diagnostic, IoContext, Place, Result};
pub use template_name::{template_marker, template_output};
pub use write::{Staged, refuse_closed_folder, refuse_mounted, write_atomic, write_stdout};

/// The largest env, config or template file, in bytes.
pub const TEXT_LIMIT: usize = 8 << 20;

/// The limit for one file to fill.
pub const MAX_FILL_BYTES: u64 = 256 << 20;

/// A file that a message may point into.
#[derive(Debug)]
pub struct TextFile {
    pub path: PathBuf,
    pub text: String,
}

/// The bytes of a file of at most [`TEXT_LIMIT`].
pub fn read_limited(path: &Path) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    // Counted as it is read: a pipe or a device has no size to ask for.
    File::open(path)
        .and_then(|file| file.take(TEXT_LIMIT as u64 + 1).read_to_end(&mut bytes))
        .or_cannot("read", path)?;
    if bytes.len() > TEXT_LIMIT {
        let message = format!("`{}` is larger than the limit of 8 MiB", path.display());
        return Err(Diagnostic::error(message).hint("check that this is the right file").into());
    }
    Ok(bytes)
}

/// A file as an editor saved it, as clean text: no byte-order mark, and `\n` after each line.
pub fn read_text(path: &Path) -> Result<String> {
    let text = decode(&read_limited(path)?, path)?;
    Ok(if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text })
}

/// The package.json in `dir`, or `null` if it is missing or broken.
pub fn package_json(dir: &Path) -> serde_json::Value {
    let text = read_text(&dir.join("package.json")).ok();
    text.and_then(|text| serde_json::from_str(&text).ok()).unwrap_or_default()
}

/// UTF-8 or UTF-16, with or without a byte-order mark. Line ends stay as they are.
pub fn decode(bytes: &[u8], path: &Path) -> Result<String> {
    let decoded = match bytes {
        [0xEF, 0xBB, 0xBF, rest @ ..] => utf8(rest),
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes),
        // These files start with an ASCII character, which has a zero byte in UTF-16 only.
        [1..=0x7F, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0, 1..=0x7F, ..] => utf16(bytes, u16::from_be_bytes),
        _ => utf8(bytes),
    };
    let (before, label) = match &decoded {
        Ok(text) => match text.find('\0') {
            None => return Ok(decoded.unwrap_or_default()),
            Some(at) => (&text[..at], "a zero byte: the file is binary, or mixes two encodings"),
        },
        // A legacy code page cannot be told from its bytes, and a wrong guess would be silent.
        Err(before) => (before.as_str(), "this byte is from another encoding"),
    };
    let place = Place::new(path.display(), before, before.len()..before.len()).without_text();
    Err(Diagnostic::error(format!("`{}` is not UTF-8 or UTF-16 text", path.display()))
        .at(place, label)
        .hint("save it as UTF-8")
        .into())
}

/// Whether `bytes` are text in a code page such as Latin-1, in which references are still ASCII.
pub fn is_legacy_text(bytes: &[u8]) -> bool {
    str::from_utf8(bytes).is_err() && !bytes.contains(&0)
}

/// UTF-16 `bytes` as UTF-8. The byte-order mark stays, since it tells a browser the encoding.
pub fn from_utf16(bytes: &[u8]) -> Option<String> {
    match bytes {
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, 1..=0x7F, 0, ..] => utf16(bytes, u16::from_le_bytes).ok(),
        [0xFE, 0xFF, ..] | [0, 1..=0x7F, 0, 1..=0x7F, ..] => utf16(bytes, u16::from_be_bytes).ok(),
        _ => None,
    }
}

/// The text, or else as much of it as is valid.
fn utf8(bytes: &[u8]) -> Result<String, String> {
    str::from_utf8(bytes)
        .map(str::to_owned)
        .map_err(|error| String::from_utf8_lossy(&bytes[..error.valid_up_to()]).into_owned())
}

/// The text, or else as much of it as is valid.
fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, String> {
    let (pairs, odd) = bytes.as_chunks();
    let mut text = String::new();
    for character in char::decode_utf16(pairs.iter().copied().map(unit)) {
        match character {
            Ok(character) => text.push(character),
            Err(_) => return Err(text),
        }
    }
    if odd.is_empty() { Ok(text) } else { Err(text) }
}
