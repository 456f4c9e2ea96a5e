//! Which files share a layer. A registry is sent only the layers that have changed.

use std::cmp::Reverse;

use crate::image::layer::{Entries, Entry};

/// A file of this size is often a vendor chunk, a model or a video, and outlives many releases.
const LARGE: u64 = 1 << 20;
/// Docker stacks at most 127 layers, and each costs a few requests.
const MOST_LARGE: usize = 16;

/// In the order of how rarely they change. None is empty.
pub fn split(entries: Entries) -> Vec<(String, Entries)> {
    let (packages, mut rest): (Entries, Entries) =
        entries.into_iter().partition(|(path, _)| is_of_a_package(path));
    let mut large: Vec<_> = (rest.iter().filter(|(_, entry)| entry.size() >= LARGE))
        .map(|(path, entry)| (Reverse(entry.size()), path.clone()))
        .collect();
    large.sort();
    let large = large.iter().take(MOST_LARGE).filter_map(|(_, path)| rest.remove_entry(path));
    let large: Vec<_> = large.map(|file| (format!("/{}", file.0), [file].into())).collect();
    let (media, app) = rest.into_iter().partition(|(path, entry)| is_media(path, entry));

    let layers = [("packages".into(), packages), ("images and fonts".into(), media)];
    let layers = layers.into_iter().chain(large).chain([("app".into(), app)]);
    layers.filter(|(_, entries)| !entries.is_empty()).collect()
}

fn is_of_a_package(path: &str) -> bool {
    path.split('/').any(|part| part == "node_modules")
}

fn is_media(path: &str, entry: &Entry) -> bool {
    let kind = mime_guess::from_path(path).first_raw().unwrap_or_default();
    let kinds = ["image/", "font", "audio/", "video/", "/wasm", "/pdf"];
    matches!(entry, Entry::File { .. }) && kinds.iter().any(|part| kind.contains(part))
}
