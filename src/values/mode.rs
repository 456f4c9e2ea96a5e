//! `--mode`: which `.env` files make up an environment, and in which order.

use std::{
    fs,
    path::{Path, PathBuf},
};

use crate::{
    artifact::Manifest,
    diagnostic::{Diagnostic, Report, Result, nearest},
    frameworks::{self, Package, read_json},
    syntax::dotenv::Hash,
};

/// Whose order counts for a tool that has none.
const USUAL: &str = "vite";

#[derive(Debug)]
pub struct Layout {
    mode: String,
    /// Lowest first. They need not exist.
    pub files: Vec<PathBuf>,
    pub hash: Hash,
}

impl Layout {
    /// The layers of `mode` in the working folder, for the build's framework or else the project's.
    pub fn of(mode: &str, manifest: Option<&Manifest>) -> Result<Self> {
        if mode.is_empty() || mode.contains(['/', '\\']) || mode.starts_with(".env") {
            return Err(Diagnostic::error(format!("`{mode}` is not the name of a mode"))
                .hint("write `--mode staging` for `.env.staging`, or name a file with `--env-file`")
                .into());
        }
        // The package only breaks a tie between two files, so a broken one is not our error.
        let package: Package = read_json(Path::new("."), "package.json").unwrap_or_default();
        let framework = match manifest {
            Some(manifest) => frameworks::by_id(&manifest.framework),
            None => frameworks::all().iter().find(|it| it.has_modes() && it.is_in(&package)),
        };
        let framework = framework.filter(|it| it.has_modes()).or(frameworks::by_id(USUAL));
        let env = framework.and_then(|framework| framework.env.as_ref());
        let files = env.map(|env| env.of(mode, framework.and_then(|it| it.major_in(&package))));
        Ok(Self {
            mode: mode.to_owned(),
            files: files.into_iter().flatten().rev().map(PathBuf::from).collect(),
            hash: if env.is_some_and(|env| env.hash_is_text) { Hash::Text } else { Hash::Comment },
        })
    }

    /// The layers that exist, lowest first.
    pub fn present(&self, report: &mut Report) -> Vec<&Path> {
        // A broken link is kept, to be reported when it is read.
        let found =
            self.files.iter().map(PathBuf::as_path).filter(|path| path.symlink_metadata().is_ok());
        let (folders, present): (Vec<_>, Vec<_>) = found.partition(|path| path.is_dir());
        for folder in folders {
            report.push(Diagnostic::warning(format!(
                "`{}` is skipped: it is a folder",
                folder.display()
            )));
        }
        let own = format!(".env.{}", self.mode);
        if !present.iter().any(|path| path.to_string_lossy().starts_with(&own)) {
            let names = fs::read_dir(".").into_iter().flatten().flatten();
            let names: Vec<_> =
                names.filter_map(|entry| entry.file_name().into_string().ok()).collect();
            let modes = names.iter().filter_map(|name| name.strip_prefix(".env."));
            let hint = match nearest(&self.mode, modes) {
                Some(mode) => format!("did you mean `--mode {mode}`?"),
                None => "run this in the folder that holds the `.env` files".into(),
            };
            report.push(
                Diagnostic::warning(format!("there is no `{own}` in the working folder"))
                    .hint(hint),
            );
        }
        present
    }
}
