//! Build + Values -> Site. The same input gives the same bytes on every replica.

use crate::{
    build::Build,
    config::Config,
    diagnostic::Report,
    site::{Site, SiteFile},
    values::Values,
};

/// What the command line adds to the config.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub placeholders: Vec<String>,
    pub base_path: Option<String>,
}

/// The site is usable only if `report` holds no error afterwards.
pub fn configure(
    build: &Build,
    _config: &Config,
    _values: &Values,
    _options: &Options,
    _report: &mut Report,
) -> Site {
    let files = build.files.iter();
    Site {
        dir: build.dir.clone(),
        files: files
            .map(|(name, path)| (name.clone(), SiteFile::unchanged(path.clone())))
            .collect(),
        mount: "/".into(),
        hashed: build.manifest.as_ref().map(|manifest| manifest.hashed.clone()),
        filled: Default::default(),
    }
}
