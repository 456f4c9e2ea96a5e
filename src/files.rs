//! Reading the text files that people type, and writing files so that none is ever half there.

use std::{
    fs::{self, File},
    io::{self, Read, Write},
    path::Path,
};

use crate::diagnostic::{Diagnostic, IoContext, Place, Result};

/// The largest env, config or template file, in bytes.
pub const TEXT_LIMIT: usize = 8 << 20;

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

/// A file's next content, written beside it. Dropping this leaves the file as it was.
pub struct Staged<'a> {
    temporary: tempfile::TempPath,
    path: &'a Path,
}

impl<'a> Staged<'a> {
    /// Makes the folders above `path`. A file that is already there passes on its permissions.
    pub fn new(path: &'a Path, bytes: &[u8]) -> Result<Self> {
        let stage = || -> io::Result<_> {
            let dir = path.parent().filter(|dir| *dir != Path::new("")).unwrap_or(Path::new("."));
            fs::create_dir_all(dir)?;
            // Opened by us for the usual permissions: a temporary file is its owner's alone.
            let mut file = tempfile::Builder::new()
                .prefix(".unbake-")
                .suffix(".tmp")
                .make_in(dir, |path| File::create_new(path))?;
            match fs::metadata(path) {
                Ok(old) if old.is_dir() => return Err(io::ErrorKind::IsADirectory.into()),
                Ok(old) => file.as_file().set_permissions(old.permissions())?,
                Err(_) => {}
            }
            file.as_file_mut().write_all(bytes)?;
            Ok(file.into_temp_path())
        };
        Ok(Self { temporary: stage().or_cannot("write", path)?, path })
    }

    pub fn commit(self) -> Result<()> {
        self.temporary.persist(self.path).map_err(|error| error.error).or_cannot("write", self.path)
    }
}

/// Replaces `path` in one step, so that a reader sees the old bytes or the new ones.
pub fn write_atomic(path: &Path, bytes: impl AsRef<[u8]>) -> Result<()> {
    Staged::new(path, bytes.as_ref())?.commit()
}

/// Writes data to stdout. A reader that has left, such as `head`, is no error.
pub fn write_stdout(bytes: impl AsRef<[u8]>) -> Result<()> {
    let mut stdout = io::stdout().lock();
    match stdout.write_all(bytes.as_ref()).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        result => result.or_cannot("write", Path::new("stdout")),
    }
}
