//! The `public/` folder beside a Next.js server. It is no part of the build's folder and may be
//! read-only at start, so its files get no marks: the manifest lists the places of values instead.

use std::{
    collections::BTreeMap,
    fs,
    path::{Path, PathBuf},
};

use crate::{
    build::{Manifest, applied::Digest, manifest::PublicPlace},
    configure::fill::{Filling, Found, Plan},
    diagnostic::{Diagnostic, IoContext, Report, Result},
    values::Values,
};

/// How the files of that folder are named beside the build's own.
pub const PREFIX: &str = "public/";

/// The files under `dir`, each by `prefix` and its path there.
pub fn listed(dir: &Path, prefix: &str) -> BTreeMap<String, PathBuf> {
    let named = |(path, _): (PathBuf, _)| {
        let name = path.strip_prefix(dir).ok()?.to_str()?.replace('\\', "/");
        Some((format!("{prefix}{name}"), path))
    };
    super::project::files(dir).filter_map(named).collect()
}

/// The files that a server sends to browsers, less those that it makes again by itself.
pub fn of(output: &super::Output) -> BTreeMap<String, PathBuf> {
    if let Some(server) = &output.manifest.server {
        let Some(folder) = &server.public else { return BTreeMap::new() };
        return listed(&output.dir.join(folder), &format!("{folder}/"));
    }
    let mut files = listed(&output.root.join(PREFIX), PREFIX);
    for name in output.manifest.next.iter().flat_map(|details| &details.made_again) {
        files.remove(name);
    }
    files
}

/// Finds what kind of place each of `places` in the file `name` is.
pub fn plan<'p>(name: &str, text: &[u8], places: &'p [PublicPlace]) -> Plan<&'p PublicPlace> {
    let found = |it: &'p PublicPlace| Found { range: it.start..it.end, token: it, raw: false };
    // A page is also asked about the payloads inside it, where these offsets mean nothing.
    Plan::new(name, text, |part| places.iter().filter(|_| part == text).map(found).collect())
}

/// The start and the end of each run of bytes to replace, with its new text.
type Edits = Vec<(usize, usize, String)>;

/// What must change in `public/` for `values`, by path inside it.
pub fn public_edits(
    build_dir: &Path,
    manifest: &Manifest,
    values: &Values,
) -> Result<BTreeMap<String, Edits>> {
    let (mut all, mut report) = (BTreeMap::new(), Report::default());
    let build_dir = std::path::absolute(build_dir).or_cannot("open", build_dir)?;
    for (name, file) in &manifest.public_files {
        let mut paths = build_dir.ancestors().skip(1).map(|app| app.join(PREFIX).join(name));
        // A CDN may serve the folder instead.
        let Some(path) = paths.find(|path| path.is_file()) else { continue };
        let text = fs::read(&path).or_cannot("read", &path)?;
        if Digest::of(&text) != file.digest || file.places.iter().any(|it| it.end > text.len()) {
            let message = format!("`{}` is not the file that the build wrote", path.display());
            let hint = "copy `public` after `unbake build` has ended, from the same build";
            report.push(Diagnostic::error(message).hint(hint));
            continue;
        }
        let edits = plan(name, &text, &file.places).edits(|slot| {
            let variable = &slot.token.name;
            let refused = format!("`{variable}` does not fit its place in `{PREFIX}{name}`");
            let filling = Filling::new(&slot.place, values.get(variable)?);
            report.keep(filling.map_err(|_| Diagnostic::error(refused).hint("change the value")))
        });
        let changed = edits.into_iter().filter(|edit| text[edit.range.clone()] != edit.text);
        let edits: Vec<_> = changed
            .map(|it| (it.range.start, it.range.end, String::from_utf8_lossy(&it.text).into()))
            .collect();
        if !edits.is_empty() {
            all.insert(name.clone(), edits);
        }
    }
    report.finish().map(|_| all)
}
