//! A base, the binary and the contents -> the documents of an image.

use std::{collections::BTreeMap, path::PathBuf};

use serde_json::{Map, Value, json};

use super::{
    base::{Base, Source},
    blob::Blob,
    contents::{BINARY, Contents},
    layer::{Entry, Layer},
    oci::{Digest, Format},
    platform::Platform,
};
use crate::diagnostic::{Diagnostic, Result};

/// The time of [`super::layer::EPOCH`]. The clock would give each run another digest.
const CREATED: &str = "2000-01-01T00:00:00Z";
/// How the history of our layers begins. The layer's name follows.
pub const CREATED_BY: &str = "unbake image: ";
/// No system has this user, and it owns no file.
const USER: &str = "65532:65532";

pub struct Recipe {
    pub base: Option<Source>,
    pub binaries: Vec<(Platform, PathBuf)>,
    pub contents: Contents,
    pub labels: BTreeMap<String, String>,
    pub format: Format,
}

pub struct Image {
    pub format: Format,
    /// The index, or the manifest of the only platform.
    pub root: Blob,
    pub variants: Vec<Variant>,
}

/// The image of one platform.
pub struct Variant {
    pub manifest: Blob,
    pub config: Blob,
    pub layers: Vec<Blob>,
}

impl Image {
    pub fn digest(&self) -> &Digest {
        &self.root.descriptor.digest
    }

    /// Each layer and config, once.
    pub fn blobs(&self) -> Vec<&Blob> {
        let all = self.variants.iter().flat_map(|it| it.layers.iter().chain([&it.config]));
        let mut seen = std::collections::BTreeSet::new();
        all.filter(|blob| seen.insert(&blob.descriptor.digest)).collect()
    }

    /// The manifests that the index lists, if there is one.
    pub fn listed(&self) -> impl Iterator<Item = &Blob> {
        let manifests = self.variants.iter().map(|variant| &variant.manifest);
        manifests.filter(|manifest| manifest.descriptor.digest != *self.digest())
    }
}

pub fn assemble(recipe: &Recipe) -> Result<Image> {
    let platforms: Vec<_> = recipe.binaries.iter().map(|(platform, _)| *platform).collect();
    let bases = match &recipe.base {
        Some(source) => source.open(&platforms)?,
        None => platforms.iter().map(|&platform| Base::empty(platform)).collect(),
    };
    let own = recipe.contents.layers.iter().map(|(name, entries)| Layer::pack(name, entries));
    let own = own.collect::<Result<Vec<_>>>()?;

    let mut variants = Vec::new();
    for ((platform, binary), base) in recipe.binaries.iter().zip(bases) {
        let entries = [(BINARY[1..].into(), Entry::file(binary.clone(), true)?)].into();
        let binary = Layer::pack(&format!("unbake for {platform}"), &entries)?;
        variants.push(variant(recipe, *platform, base, &[&[binary], &own[..]].concat())?);
    }
    let root = match &variants[..] {
        [only] => only.manifest.clone(),
        several => {
            let index = recipe.format.types().index;
            let manifests: Vec<_> = several.iter().map(|it| &it.manifest.descriptor).collect();
            let document =
                json!({ "schemaVersion": 2, "mediaType": index, "manifests": manifests });
            Blob::json("index", index, &document)
        }
    };
    Ok(Image { format: recipe.format, root, variants })
}

fn variant(recipe: &Recipe, platform: Platform, base: Base, own: &[Layer]) -> Result<Variant> {
    let types = recipe.format.types();
    let config = config(recipe, &base, own);
    let config = Blob::json(&format!("config for {platform}"), types.config, &config);
    let mut layers = base.layers;
    layers.extend(own.iter().map(|layer| layer.blob.clone()));
    for descriptor in layers.iter_mut().map(|layer| &mut layer.descriptor) {
        if descriptor.media_type.ends_with("gzip") {
            descriptor.media_type = types.layer.into();
        } else if recipe.format == Format::Docker {
            let kind = &descriptor.media_type;
            let message = format!("Docker's format has no layers of the base's type, `{kind}`");
            return Err(Diagnostic::error(message).hint("leave `--format docker` out").into());
        }
    }
    let document = json!({
        "schemaVersion": 2,
        "mediaType": types.manifest,
        "config": config.descriptor,
        "layers": layers.iter().map(|layer| &layer.descriptor).collect::<Vec<_>>(),
    });
    let mut manifest = Blob::json(&format!("manifest for {platform}"), types.manifest, &document);
    manifest.descriptor.platform = Some(platform.target());
    Ok(Variant { manifest, config, layers })
}

/// The base's config with ours over it.
fn config(recipe: &Recipe, base: &Base, own: &[Layer]) -> Value {
    let list = |value: &Value| value.as_array().cloned().unwrap_or_default();
    let table = |value: &Value| value.as_object().cloned().unwrap_or_default();
    let inherited = &base.config["config"];

    let name = |setting: &str| setting.split('=').next().map(str::to_owned);
    let ours = &recipe.contents.env;
    let mut env = list(&inherited["Env"]);
    env.retain(|old| ours.iter().all(|new| name(new) != old.as_str().and_then(name)));
    env.extend(ours.iter().map(|setting| json!(setting)));
    let mut labels = table(&inherited["Labels"]);
    labels.extend(recipe.labels.iter().map(|(key, value)| (key.clone(), json!(value))));
    let mut start = table(inherited);
    start.extend(table(&json!({ "User": USER, "Env": env, "Labels": labels })));
    start.extend(table(&recipe.contents.start));

    let mut diff_ids = list(&base.config["rootfs"]["diff_ids"]);
    let mut history = list(&base.config["history"]);
    // Engines refuse a history that does not have an entry for each layer.
    let told = history.iter().filter(|step| step["empty_layer"] != true).count();
    history.extend((told..diff_ids.len()).map(|_| json!({ "created": CREATED })));
    for Layer { blob, diff_id } in own {
        diff_ids.push(json!(diff_id));
        history.push(
            json!({ "created": CREATED, "created_by": format!("{CREATED_BY}{}", blob.name) }),
        );
    }

    let kept = ["architecture", "os", "variant"].into_iter();
    let mut config: Map<_, _> =
        kept.filter_map(|key| Some((key.into(), base.config.get(key)?.clone()))).collect();
    config.extend(table(&json!({
        "created": CREATED,
        "config": start,
        "rootfs": { "type": "layers", "diff_ids": diff_ids },
        "history": history,
    })));
    config.into()
}
