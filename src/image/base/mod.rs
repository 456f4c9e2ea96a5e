//! Reads an image from a registry or an archive: the base of ours, or an earlier release.

mod saved;

use std::{fmt, path::PathBuf, rc::Rc, str::FromStr};

use serde::{Deserialize, de::DeserializeOwned};
use serde_json::{Value, json};

use super::{
    blob::{Blob, Content},
    oci::{Descriptor, Digest, Listing, Target},
    platform::Platform,
    progress,
    reference::Reference,
    registry::{Access, Repository},
};
use crate::diagnostic::{Diagnostic, Error, Result};
use saved::Archive;

/// An index may list an index. No real image goes further.
const MAX_DEPTH: usize = 4;

#[derive(Clone, Debug)]
pub enum Source {
    Registry(Reference),
    Archive(PathBuf),
}

impl FromStr for Source {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        // Not by whether the file is there: a mistyped path must not be asked of a registry.
        let is_path = text.starts_with(['.', '/'])
            || text.contains('\\')
            || [".tar", ".tar.gz", ".tgz"].iter().any(|ending| text.ends_with(ending));
        if is_path { Ok(Self::Archive(text.into())) } else { text.parse().map(Self::Registry) }
    }
}

impl fmt::Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Registry(name) => name.fmt(f),
            Self::Archive(path) => path.display().fmt(f),
        }
    }
}

pub struct Base {
    pub config: Value,
    pub layers: Vec<Blob>,
}

impl Base {
    pub fn empty(platform: Platform) -> Self {
        Self { config: json!(platform.target()), layers: Vec::new() }
    }
}

/// Where the documents and layers of an OCI image are found.
trait Store {
    fn manifest(&self, digest: &Digest) -> Result<Vec<u8>>;
    fn config(&self, digest: &Digest) -> Result<Vec<u8>>;
    fn layer(&self, name: String, descriptor: Descriptor) -> Result<Blob>;
}

impl Store for Rc<Repository> {
    fn manifest(&self, digest: &Digest) -> Result<Vec<u8>> {
        self.document("manifests", digest.as_str())
    }

    fn config(&self, digest: &Digest) -> Result<Vec<u8>> {
        self.document("blobs", digest.as_str())
    }

    fn layer(&self, name: String, descriptor: Descriptor) -> Result<Blob> {
        Ok(Blob { name, descriptor, content: Content::Registry(self.clone()) })
    }
}

impl Source {
    /// A base for each platform.
    pub fn open(&self, platforms: &[Platform]) -> Result<Vec<Base>> {
        let bases = match self {
            Self::Registry(name) => from_registry(name, platforms),
            Self::Archive(path) => Archive::open(path).and_then(|archive| {
                platforms.iter().map(|&platform| archive.base(platform)).collect()
            }),
        };
        bases.map_err(|Error(problems)| {
            let hint = format!("the base is `{self}`; `--base` takes another image, or an archive from `docker save`");
            Error(problems.into_iter().map(|problem| problem.hint(&hint)).collect())
        })
    }

    /// The image of an earlier release, or `None` if its tag does not exist yet. Its site is the
    /// same on every platform, so any will do.
    pub fn open_earlier(&self, platforms: &[Platform]) -> Result<Option<Base>> {
        let any = |open: &dyn Fn(Platform) -> Result<Base>| {
            let first = platforms.first().copied().unwrap_or(Platform::NATIVE);
            let other = if first == Platform::Amd64 { Platform::Arm64 } else { Platform::Amd64 };
            open(first).or_else(|error| open(other).or(Err(error)))
        };
        let mut image = match self {
            Self::Archive(path) => {
                let archive = Archive::open(path)?;
                any(&|platform| archive.base(platform))?
            }
            Self::Registry(name) => {
                let repository = Rc::new(Repository::connect(name, Access::Pull)?);
                let root = match name.digest {
                    Some(_) => Some(repository.document("manifests", name.version())?),
                    None => repository.manifest_if_tagged(&name.tag)?,
                };
                let Some(root) = root else { return Ok(None) };
                let root = pinned(root, name, "After")?;
                any(&|platform| choose(&repository, &root, platform))?
            }
        };
        for (at, layer) in image.layers.iter_mut().enumerate() {
            layer.name = format!("layer {} of the earlier image", at + 1);
        }
        Ok(Some(image))
    }
}

fn from_registry(name: &Reference, platforms: &[Platform]) -> Result<Vec<Base>> {
    let repository = Rc::new(Repository::connect(name, Access::Pull)?);
    let root = pinned(repository.document("manifests", name.version())?, name, "On")?;
    platforms.iter().map(|&platform| choose(&repository, &root, platform)).collect()
}

/// Checks the manifest or index `root`, and prints the name by which a later run gets the same.
fn pinned(root: Vec<u8>, name: &Reference, lead: &str) -> Result<Vec<u8>> {
    let digest = Digest::of(&root);
    let root = checked(root, name.digest.as_ref().unwrap_or(&digest))?;
    progress::say(&format!("{lead} {}", Reference { digest: Some(digest), ..name.clone() }));
    Ok(root)
}

/// The image for `platform` under the manifest or index `root`.
fn choose(store: &dyn Store, root: &[u8], platform: Platform) -> Result<Base> {
    let mut found = Vec::new();
    collect(store, root, &platform.target(), MAX_DEPTH, &mut found)?;
    let (config, layers) = only(found, platform)?;
    let layers = layers.into_iter().enumerate().map(|(at, layer)| {
        store.layer(
            layer_name(at, platform),
            Descriptor::new(&layer.media_type, layer.digest, layer.size),
        )
    });
    Ok(Base { config, layers: layers.collect::<Result<_>>()? })
}

fn collect(
    store: &dyn Store,
    document: &[u8],
    wanted: &Target,
    depth: usize,
    found: &mut Vec<(Value, Vec<Descriptor>)>,
) -> Result<()> {
    match parse(document)? {
        Listing::Manifest { config, layers } => {
            found.push((parse(&checked(store.config(&config.digest)?, &config.digest)?)?, layers));
        }
        Listing::Index { .. } if depth == 0 => return Err(damaged("its indexes nest too deeply")),
        Listing::Index { manifests } => {
            // The lowest variant runs on the most processors: amd64/v3 needs AVX2.
            let labelled = (manifests.iter())
                .filter(|it| it.platform.as_ref().is_some_and(|it| it.is_like(wanted)))
                .min_by_key(|it| it.platform.as_ref().map(|it| &it.variant));
            let unlabelled = manifests.iter().filter(|it| it.platform.is_none());
            for Descriptor { digest, .. } in labelled.map_or(unlabelled.collect(), |it| vec![it]) {
                let document = checked(store.manifest(digest)?, digest)?;
                collect(store, &document, wanted, depth - 1, found)?;
            }
        }
    }
    Ok(())
}

/// Of several configs with their layers, the one for `platform`.
fn only<L>(mut found: Vec<(Value, Vec<L>)>, platform: Platform) -> Result<(Value, Vec<L>)> {
    found.retain(|(config, _)| {
        Target::deserialize(config).is_ok_and(|it| it.is_like(&platform.target()))
    });
    found.dedup_by(|a, b| a.0 == b.0);
    let Some((config, layers)) = found.pop() else {
        return Err(Diagnostic::error(format!("there is no image for {platform}")).into());
    };
    if !found.is_empty() {
        let error = Diagnostic::error(format!("there are several images for {platform}"));
        return Err(error.hint("save only one into the archive").into());
    }
    if config["rootfs"]["diff_ids"].as_array().map_or(0, Vec::len) != layers.len() {
        return Err(damaged("its config and its manifest differ in their layers"));
    }
    Ok((config, layers))
}

fn layer_name(at: usize, platform: Platform) -> String {
    format!("layer {} of the base for {platform}", at + 1)
}

fn checked(bytes: Vec<u8>, digest: &Digest) -> Result<Vec<u8>> {
    if Digest::of(&bytes) == *digest { Ok(bytes) } else { Err(mismatch(digest)) }
}

fn mismatch(digest: &Digest) -> Error {
    damaged(format!("the part {digest} does not have that digest"))
}

fn parse<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    serde_json::from_slice(bytes)
        .map_err(|_| damaged("a document is in neither OCI's nor Docker's format"))
}

fn damaged(why: impl std::fmt::Display) -> Error {
    Diagnostic::error(format!("cannot use the image: {why}")).into()
}
