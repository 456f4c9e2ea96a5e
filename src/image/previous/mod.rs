//! `--previous`: carries the hashed files of earlier releases into an image, for the tabs that are
//! still open, and adds the deltas from those files to today's.

mod pack;
mod release;
mod unpack;

use std::{
    collections::BTreeSet,
    env,
    path::{Path, PathBuf},
    str::FromStr,
};

use tempfile::TempDir;

use super::{BaseSource, Contents, Platform, progress};
use crate::{
    artifact::Manifest,
    config::Config,
    diagnostic::{Diagnostic, Error, IoContext, Report, Result},
    site::Hidden,
};
use pack::Packer;
use release::{Kind, Release};

/// How many releases an image holds by default, with today's.
const KEEP: usize = 3;

#[derive(Clone, Debug)]
pub enum Source {
    Image(BaseSource),
    Folder(PathBuf),
}

impl FromStr for Source {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match Path::new(text).is_dir() {
            true => Ok(Self::Folder(text.into())),
            false => text.parse().map(Self::Image),
        }
    }
}

/// What the command line asks for.
pub struct Previous<'a> {
    /// The newest first.
    pub sources: &'a [Source],
    pub keep: Option<usize>,
    pub platforms: &'a [Platform],
}

/// The build that the image is made of.
pub struct Today<'a> {
    pub dir: &'a Path,
    pub manifest: Option<&'a Manifest>,
    pub config: &'a Config,
    pub hidden: &'a Hidden,
}

impl Previous<'_> {
    /// Adds layers to `contents`. Their files lie in the returned folder until they are packed.
    pub fn add_to(
        &self,
        contents: &mut Contents,
        today: &Today,
        report: &mut Report,
    ) -> Result<Option<TempDir>> {
        let kind = Kind::of(today.manifest);
        let packed = match kind {
            Kind::Site => folders_in_config(today.config, report),
            Kind::Server { .. } => Vec::new(),
        };
        let folders = packed.iter().cloned().map(Source::Folder);
        let sources: Vec<_> = self.sources.iter().cloned().chain(folders).collect();
        if sources.is_empty() && self.keep.is_some() {
            let warning = Diagnostic::warning("`--keep` has no effect without `--previous`");
            report.push(warning.hint("name the image that this one replaces"));
        }
        // A faulty build or config must not wait for a download.
        if sources.is_empty() || report.has_errors() {
            return Ok(None);
        }
        if !kind.serves_added_files(today.dir) {
            report.push(
                Diagnostic::warning("`--previous` has no effect: this server sends only the files that it was built with")
                    .hint("keep the earlier files on a CDN, or have open tabs reload when a chunk is missing"),
            );
            return Ok(None);
        }

        let scratch = tempfile::tempdir().or_cannot("write to", &env::temp_dir())?;
        let mut releases = Vec::new();
        for (at, source) in sources.iter().enumerate() {
            let into = scratch.path().join(format!("image-{at}"));
            releases.extend(self.read(source, &kind, &into).map_err(|it| source.blame(it))?);
        }
        let keep = self.keep.unwrap_or(KEEP.max(sources.len() + 1));
        let packer = Packer { today, kind: &kind, scratch: scratch.path() };
        packer.pack(releases, keep - 1, BTreeSet::from_iter(packed), contents)?;
        Ok(Some(scratch))
    }

    /// The release in `source`, then those that it carries.
    fn read(&self, source: &Source, kind: &Kind, scratch: &Path) -> Result<Vec<Release>> {
        let dir = match source {
            Source::Folder(dir) => dir.clone(),
            Source::Image(source) => match source.open_earlier(self.platforms)? {
                Some(image) => unpack::build(&image, scratch)?,
                None => {
                    progress::say(&format!(
                        "note: {source} does not exist yet, so this image keeps no earlier files"
                    ));
                    return Ok(Vec::new());
                }
            },
        };
        release::read_all(&dir, kind)
    }
}

impl Source {
    fn blame(&self, Error(problems): Error) -> Error {
        let name = match self {
            Self::Image(source) => source.to_string(),
            Self::Folder(dir) => dir.display().to_string(),
        };
        let hint = format!(
            "the earlier release is `{name}`; `--previous` takes an image, an archive or a build's folder"
        );
        Error(problems.into_iter().map(|problem| problem.hint(&hint)).collect())
    }
}

/// The folders of `server.previous` that are on this machine. The image could not start without them.
fn folders_in_config(config: &Config, report: &mut Report) -> Vec<PathBuf> {
    let mut found = Vec::new();
    for text in config.server.previous.iter().map(|text| text.trim()) {
        let message = format!("`{text}` of `server.previous` is not packed");
        if Path::new(text).is_dir() {
            found.push(text.into());
        } else if text.starts_with('/') || text.contains("${") {
            progress::say(&format!("note: {message}, so it must be mounted where the image runs"));
        } else if !text.is_empty() {
            let warning = Diagnostic::warning(format!("{message}: there is no such folder"))
                .hint("put the earlier build there, or remove the key and pass `--previous`");
            report.push(config.locate(warning, "server.previous"));
        }
    }
    found
}
