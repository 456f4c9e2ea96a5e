//! Sends a registry what it lacks of an image. The tag moves last, so a failure leaves it as it was.

use super::{
    Image, Reference, progress,
    registry::{Access, Repository},
};
use crate::diagnostic::Result;

pub fn push(image: &Image, name: &Reference) -> Result<()> {
    let repository = Repository::connect(name, Access::Push)?;
    if repository.tagged(&name.tag)?.as_deref() == Some(image.digest().as_str()) {
        progress::say(&format!("{name} is this image already: nothing was uploaded"));
        return Ok(());
    }
    for blob in image.blobs() {
        progress::done(repository.provide(blob)?, &blob.name, blob.descriptor.size);
    }
    for manifest in image.listed() {
        repository.put_manifest(manifest.descriptor.digest.as_str(), manifest)?;
    }
    repository.put_manifest(&name.tag, &image.root)?;
    progress::say(&format!("Pushed {name}"));
    Ok(())
}
