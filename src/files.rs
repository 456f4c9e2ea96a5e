//! Reading the text files that people type, and writing files so that none is ever half there.

use std::{
    fs::{self, File},
    io::{self, Read, Write},
    ops::Range,
    path::Path,
};

use crate::diagnostic::{Diagnostic, IoContext, Place, Result};

/// The largest env, config or template file, in bytes.
pub const TEXT_LIMIT: usize = 8 << 20;

/// The part of the path `name` that makes it a template's: the `.template`, `.tpl` or `.tmpl` of
/// `env.template.js` or `env.js.tpl`.
pub fn template_marker(name: &str) -> Option<Range<usize>> {
    let file = name.rfind('/').map_or(0, |slash| slash + 1);
    let mut end = name.len();
    name[file..].rmatch_indices('.').find_map(|(dot, _)| {
        let part = file + dot..std::mem::replace(&mut end, file + dot);
        (dot > 0 && [".template", ".tpl", ".tmpl"].contains(&&name[part.clone()])).then_some(part)
    })
}

/// The file that the template `name` yields: `name` without its marker, if it has one.
pub fn template_output(name: &str) -> String {
    let marker = template_marker(name).unwrap_or_default();
    [&name[..marker.start], &name[marker.end..]].concat()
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

/// Refuses a file that is mounted by itself, as by `docker run -v` or Kubernetes's `subPath`. The
/// system lets nothing take its place, and says only that it is busy.
pub fn refuse_mounted(path: &Path) -> Result<(), Diagnostic> {
    #[cfg(target_os = "linux")]
    {
        use rustix::fs::{AtFlags, CWD, StatxAttributes, StatxFlags, statx};
        let found = statx(CWD, path, AtFlags::SYMLINK_NOFOLLOW, StatxFlags::empty());
        if found.is_ok_and(|it| it.stx_attributes.contains(StatxAttributes::MOUNT_ROOT))
            && path.is_file()
        {
            let message =
                format!("cannot replace `{}`: the file is a mount of its own", path.display());
            return Err(Diagnostic::error(message)
                .hint("mount its folder instead, or mount the file elsewhere and copy it here"));
        }
    }
    #[cfg(not(target_os = "linux"))]
    let _ = path;
    Ok(())
}

/// Refuses a `path` in a folder where this user cannot add or remove a file.
pub fn refuse_closed_folder(path: &Path) -> Result<(), Diagnostic> {
    #[cfg(unix)]
    if let Some(folder) = path.ancestors().skip(1).find(|folder| folder.exists()) {
        use rustix::{fs, io::Errno, process::geteuid};
        let (name, user) = (folder.display(), geteuid().as_raw());
        let (cause, hint) = match fs::access(folder, fs::Access::WRITE_OK) {
            Err(Errno::ROFS) => (
                format!("`{name}` is on a read-only file system"),
                "mount a writable volume there".into(),
            ),
            Err(Errno::ACCESS) => (
                format!(
                    "user {user} may not write to the folder `{name}`, which replacing a file needs"
                ),
                format!(
                    "give the folder to that user, as with `COPY --chown={user}` or `chown -R {user}`"
                ),
            ),
            _ => return Ok(()),
        };
        let message = format!("cannot write `{}`: {cause}", path.display());
        return Err(Diagnostic::error(message).hint(hint));
    }
    #[cfg(not(unix))]
    let _ = path;
    Ok(())
}

/// A file's next content, written beside it. Dropping this leaves the file as it was.
pub struct Staged<'a> {
    temporary: tempfile::TempPath,
    path: &'a Path,
}

impl<'a> Staged<'a> {
    /// Makes the folders above `path`. A file that is already there passes on its permissions.
    pub fn new(path: &'a Path, bytes: &[u8]) -> Result<Self> {
        refuse_closed_folder(path)?;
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
