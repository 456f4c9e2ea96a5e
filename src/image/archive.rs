//! An image as one tar file. Like that of `docker save`, it is an OCI layout with a `manifest.json`
//! beside it, so that old and new engines load it.

use std::{
    fs::{self, File},
    io::{BufWriter, Write},
    path::Path,
};

use serde_json::json;

use super::{
    Image, Reference,
    blob::{BUFFER, Blob},
    layer::plain_header,
    oci::{Descriptor, Format, Saved},
    progress,
};
use crate::diagnostic::{IoContext, Result};

/// Replaces `path` in one step. A device or a pipe is written to instead.
pub fn save(image: &Image, names: &[Reference], path: &Path) -> Result<()> {
    if path.metadata().is_ok_and(|it| !it.is_file()) {
        let out = File::options().write(true).open(path).or_cannot("write", path)?;
        return write(image, names, image.format, out, path);
    }
    let dir = path.parent().filter(|dir| *dir != Path::new("")).unwrap_or(Path::new("."));
    // Opened by us for the usual permissions: a temporary file is its owner's alone.
    let mut builder = tempfile::Builder::new();
    let make = |()| builder.prefix(".unbake-").make_in(dir, |path| File::create_new(path));
    let file = fs::create_dir_all(dir).and_then(make).or_cannot("write", path)?;
    write(image, names, image.format, file.as_file(), path)?;
    file.persist(path).map_err(|error| error.error).or_cannot("write", path)?;
    progress::say(&format!("Wrote {}", path.display()));
    Ok(())
}

/// `place` names `out` in errors. As [`Format::Docker`], an image of one platform gets no OCI
/// layout: podman would prefer that, and drop the health check.
pub(super) fn write(
    image: &Image,
    names: &[Reference],
    format: Format,
    out: impl Write,
    place: &Path,
) -> Result<()> {
    let mut tar = tar::Builder::new(BufWriter::with_capacity(BUFFER, out));
    let mut add = |path: &str, blob: &Blob| {
        let header = &mut plain_header(blob.descriptor.size);
        tar.append_data(header, path, blob.open()?).or_cannot("write", place)
    };
    let mut blobs = image.blobs();
    let first = &image.variants[0];
    let mut documents = vec![(
        "manifest.json",
        json!([Saved {
            config: first.config.descriptor.digest.path(),
            repo_tags: Some(names.iter().map(Reference::to_string).collect()),
            layers: first.layers.iter().map(|layer| layer.descriptor.digest.path()).collect(),
        }]),
    )];
    if format == Format::Oci || image.variants.len() > 1 {
        blobs.extend(image.listed().chain([&image.root]));
        let named = names.iter().map(|name| {
            let keys = ["io.containerd.image.name", "org.opencontainers.image.ref.name"];
            let annotations = keys.map(|key| (key.into(), name.to_string())).into();
            Descriptor { annotations, ..image.root.descriptor.clone() }
        });
        let (index, manifests) = (Format::Oci.types().index, named.collect::<Vec<_>>());
        documents.extend([
            (
                "index.json",
                json!({ "schemaVersion": 2, "mediaType": index, "manifests": manifests }),
            ),
            ("oci-layout", json!({ "imageLayoutVersion": "1.0.0" })),
        ]);
    }
    documents.iter().try_for_each(|(path, json)| add(path, &Blob::json(path, "", json)))?;
    blobs.iter().try_for_each(|blob| add(&blob.descriptor.digest.path(), blob))?;
    tar.into_inner().and_then(|mut out| out.flush()).or_cannot("write", place)
}
