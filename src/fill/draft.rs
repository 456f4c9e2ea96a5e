//! A site while it is being configured: the build, and the edits made to it so far.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs::File,
    io::{self, Read},
    path::PathBuf,
};

use bytes::Bytes;

use super::places::Kind;
use crate::{
    artifact::Build,
    compression::Encoding,
    diagnostic::{Diagnostic, IoContext, Result},
    files::{self, MAX_FILL_BYTES},
    site::{Site, SiteFile},
    splice::{self, Edit, Source, Spliced},
};

pub use crate::artifact::TEMPLATE_SUFFIX;

pub struct Draft<'b> {
    pub build: &'b Build,
    /// Everything but the files.
    pub site: Site,
    pub changed: BTreeMap<String, Spliced>,
    /// The templates that have been filled, and are no part of the site.
    pub templates: BTreeSet<String>,
    /// The files that were seen to name a hash, as in `integrity`.
    pub naming_hashes: BTreeSet<String>,
    /// For the files whose names do not tell.
    pub media_types: BTreeMap<String, &'static str>,
}

/// A file before its edits.
pub struct Opened {
    pub bytes: Bytes,
    file: Option<(PathBuf, Option<Encoding>)>,
}

impl Opened {
    pub fn generated(bytes: impl Into<Bytes>) -> Self {
        Self { bytes: bytes.into(), file: None }
    }

    /// The same text in UTF-8, if it is in UTF-16, where no token would be found.
    pub fn in_utf8(self) -> Self {
        files::from_utf16(&self.bytes).map_or(self, Self::generated)
    }

    pub fn with(&self, edits: Vec<Edit>) -> Spliced {
        let source = match self.file.clone() {
            Some((path, encoding)) => Source::file(path, encoding, &self.bytes),
            None => Source::Memory(self.bytes.clone()),
        };
        Spliced { source, edits }
    }
}

impl<'b> Draft<'b> {
    pub fn new(build: &'b Build) -> Self {
        let hashed = build.manifest.as_ref().map(|manifest| manifest.hashed.clone());
        let rendered = build.rendered.files.iter();
        Self {
            build,
            site: Site { dir: build.dir.clone(), hashed, ..Site::default() },
            changed: rendered
                .map(|(name, it)| (name.clone(), Spliced::generated(it.clone())))
                .collect(),
            templates: BTreeSet::new(),
            naming_hashes: BTreeSet::new(),
            media_types: BTreeMap::new(),
        }
    }

    /// The build's files, without compressed copies. A file that the build has only in compressed
    /// form is listed under its own name.
    pub fn built_names(&self) -> impl Iterator<Item = &'b str> + use<'b> {
        let build = self.build;
        let new = build.rendered.files.keys().filter(|name| locate(build, name).is_none());
        let built =
            build.files.iter().filter_map(move |(name, path)| match Encoding::split(name) {
                Some((plain, _)) => (locate(build, plain)?.0 == path).then_some(plain),
                None => Some(name.as_str()),
            });
        built.chain(new.map(String::as_str))
    }

    pub fn has(&self, name: &str) -> bool {
        self.changed.contains_key(name) || locate(self.build, name).is_some()
    }

    /// The file as it was built. `None` if there is none, or if it is binary.
    pub fn original(&self, name: &str) -> Result<Option<Opened>> {
        let Some((path, encoding)) = locate(self.build, name) else { return Ok(None) };
        let bytes = match encoding {
            Some(encoding) => encoding.decode(path).map(Some),
            None => File::open(path).and_then(|file| read_unless_binary(name, file)),
        };
        let bytes = match bytes {
            Err(error) if error.kind() == io::ErrorKind::FileTooLarge => {
                let message =
                    format!("`{name}` is larger than the limit of 256 MiB for a file to fill");
                return Err(Diagnostic::error(message)
                    .hint("split it, or serve it from elsewhere")
                    .into());
            }
            bytes => bytes.or_cannot("read", path)?,
        };
        Ok(bytes.map(|bytes| Opened { bytes: bytes.into(), file: Some((path.clone(), encoding)) }))
    }

    /// The bytes that [`Self::edits`] apply to.
    pub fn open(&self, name: &str) -> Result<Option<Opened>> {
        match self.changed.get(name) {
            Some(spliced) => {
                let bytes = spliced.source.read().or_cannot("read", &self.build.dir.join(name))?;
                Ok(Some(Opened::generated(bytes)))
            }
            None => self.original(name),
        }
    }

    pub fn edits(&self, name: &str) -> &[Edit] {
        self.changed.get(name).map_or(&[], |spliced| &spliced.edits)
    }

    /// The file as it is now.
    pub fn current(&self, name: &str) -> Result<Option<Vec<u8>>> {
        Ok(self.open(name)?.map(|file| splice::splice(&file.bytes, self.edits(name))))
    }

    /// Adds `edits` to the opened `file`. Returns whether that changed it.
    pub fn edit(&mut self, name: &str, file: &Opened, edits: Vec<Edit>) -> bool {
        if edits.is_empty() {
            return false;
        }
        let spliced = self.changed.entry(name.into()).or_insert_with(|| file.with(Vec::new()));
        splice::merge(&mut spliced.edits, edits)
    }

    /// Adds the edits of `spliced`, which were made for the bytes that [`Self::open`] gave.
    pub fn merge(&mut self, name: String, spliced: Spliced) {
        match self.changed.get_mut(&name) {
            Some(known) => _ = splice::merge(&mut known.edits, spliced.edits),
            None => _ = self.changed.insert(name, spliced),
        }
    }

    /// Notes that the `variables` were written into the file `name`.
    pub fn note_filled(
        &mut self,
        name: &str,
        variables: impl IntoIterator<Item = impl Into<String>>,
    ) {
        for variable in variables {
            self.site.filled.entry(variable.into()).or_default().insert(name.into());
        }
    }

    pub fn finish(self) -> Site {
        let mut site = self.site;
        let built = self.build.files.iter();
        site.files =
            built.map(|(name, path)| (name.clone(), SiteFile::unchanged(path.clone()))).collect();
        for name in &self.templates {
            site.files.remove(name);
            site.templates.insert(files::template_output(name), name.clone());
            Encoding::COPIES.into_iter().for_each(|it| _ = site.files.remove(&it.copy_of(name)));
        }
        for (name, spliced) in self.changed {
            let mut copies = Vec::from(Encoding::COPIES);
            copies.retain(|encoding| site.files.remove(&encoding.copy_of(&name)).is_some());
            if !copies.is_empty() {
                site.stale_copies.insert(name.clone(), copies);
            }
            let mut file = SiteFile::changed(spliced);
            file.media_type = self.media_types.get(&name).copied();
            site.files.insert(name, file);
        }
        site
    }
}

fn locate<'b>(build: &'b Build, name: &str) -> Option<(&'b PathBuf, Option<Encoding>)> {
    if let Some(path) = build.files.get(name) {
        return Some((path, None));
    }
    // Anything else that is compressed is a download.
    matches!(Kind::named(name)?, Kind::Html | Kind::Js | Kind::Css).then_some(())?;
    Encoding::COPIES
        .into_iter()
        .find_map(|it| Some((build.files.get(&it.copy_of(name))?, Some(it))))
}

/// WebAssembly is read although it cannot be filled: a placeholder in it must not go unnoticed.
fn read_unless_binary(name: &str, mut file: File) -> io::Result<Option<Vec<u8>>> {
    const PROBE_BYTES: u64 = 1024;
    let length = file.metadata()?.len();
    let mut bytes = Vec::new();
    if Kind::named(name).is_none() && !name.ends_with(".wasm") {
        (&mut file).take(PROBE_BYTES).read_to_end(&mut bytes)?;
        if bytes.contains(&0) && !matches!(bytes[..], [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..]) {
            return Ok(None);
        }
    }
    if length > MAX_FILL_BYTES {
        return Err(io::ErrorKind::FileTooLarge.into());
    }
    file.read_to_end(&mut bytes)?;
    Ok(Some(bytes))
}
