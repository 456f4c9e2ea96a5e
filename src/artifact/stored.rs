//! Reads our own JSON files in `.unbake/`, each of which has a format number.

use std::{fmt, fs, io, path::Path};

use serde::{Deserialize, de::DeserializeOwned};

use crate::diagnostic::{Diagnostic, Result};

/// `None` if there is no such file. A format past `newest` is refused.
pub fn load<T: DeserializeOwned>(path: &Path, newest: u32) -> Result<Option<T>> {
    #[derive(Deserialize)]
    struct Head {
        format: u32,
    }

    use io::ErrorKind::{NotADirectory, NotFound};
    let bytes = match fs::read(path) {
        Ok(bytes) => bytes,
        Err(error) if matches!(error.kind(), NotFound | NotADirectory) => return Ok(None),
        Err(error) => return Err(Diagnostic::io("read", path, &error).into()),
    };
    let Head { format } = serde_json::from_slice(&bytes).map_err(|why| damaged(path, why))?;
    if format > newest {
        let path = path.display();
        let message =
            format!("`{path}` has format {format}, and this unbake reads up to format {newest}");
        return Err(Diagnostic::error(message).hint("upgrade unbake").into());
    }
    Ok(Some(serde_json::from_slice(&bytes).map_err(|why| damaged(path, why))?))
}

pub fn damaged(path: &Path, why: impl fmt::Display) -> Diagnostic {
    Diagnostic::error(format!("`{}` is damaged: {why}", path.display()))
        .hint("copy the build again, or make a new one")
}
