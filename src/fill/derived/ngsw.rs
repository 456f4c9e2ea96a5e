//! `ngsw.json`, by which Angular's service worker fetches and verifies the app's files.

use std::collections::HashSet;

use serde_json::Value;
use sha1::{Digest, Sha1};

use super::hex;
use crate::{
    diagnostic::Result,
    files::template_output,
    fill::{
        base::{Base, folder_of},
        draft::Draft,
    },
    splice::Spliced,
};

pub fn follow(draft: &mut Draft, base: &Base) -> Result<()> {
    // A localized app has one for each language.
    let is_manifest = |name: &&str| &name[folder_of(name).len()..] == "ngsw.json";
    for name in draft.built_names().filter(is_manifest) {
        let bytes = draft.current(name)?.unwrap_or_default();
        let Ok(old) = serde_json::from_slice::<Value>(&bytes) else { continue };
        let mut new = old.clone();
        update(&mut new, folder_of(name), draft, base)?;
        if new != old {
            draft.changed.insert(name.into(), Spliced::generated(format!("{new:#}")));
        }
    }
    Ok(())
}

fn update(manifest: &mut Value, folder: &str, draft: &Draft, base: &Base) -> Result<()> {
    // The URL that a listed file has now, and its name.
    let locate = |url: &str| {
        let mut name = base.name_of(url, folder);
        let mut url = match url.strip_prefix(&base.built) {
            Some(below) if base.is_moved => format!("{}{below}", base.mount),
            _ => url.to_owned(),
        };
        if draft.templates.contains(&name) {
            (url, name) = (template_output(&url), template_output(&name));
        }
        (url, name)
    };
    let relocate = |url: &mut Value| {
        if let Value::String(url) = url {
            *url = locate(url).0;
        }
    };
    manifest.get_mut("index").into_iter().for_each(relocate);
    for group in manifest.get_mut("assetGroups").and_then(Value::as_array_mut).into_iter().flatten()
    {
        if let Some(urls) = group.get_mut("urls").and_then(Value::as_array_mut) {
            urls.iter_mut().for_each(relocate);
            let mut listed = HashSet::new();
            urls.retain(|url| listed.insert(url.clone()));
        }
    }
    let Some(table) = manifest.get_mut("hashTable").and_then(Value::as_object_mut) else {
        return Ok(());
    };
    for (url, mut hash) in std::mem::take(table) {
        let (url, name) = locate(&url);
        if draft.changed.contains_key(&name) {
            hash = hex(&Sha1::digest(draft.current(&name)?.unwrap_or_default())).into();
        }
        table.insert(url, hash);
    }
    Ok(())
}
