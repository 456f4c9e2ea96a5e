//! The `public/` folder beside a Next.js server. It is no part of the build's folder and may be
//! read-only at start, so its files get no marks: the manifest lists the places of values instead.

use std::{collections::BTreeMap, fs, path::Path};

use crate::{
    artifact::{Manifest, applied::Digest, manifest::PublicPlace},
    diagnostic::{Diagnostic, IoContext, Report, Result},
    fill::places::{Filling, Found, Plan},
    values::Values,
};

/// How the files of that folder are named beside the build's own.
pub const PREFIX: &str = "public/";

/// Finds what kind of place each of `places` in the file `name` is.
pub fn plan<'p>(name: &str, text: &[u8], places: &'p [PublicPlace]) -> Plan<&'p PublicPlace> {
    let found = |it: &'p PublicPlace| Found { range: it.start..it.end, token: it, raw: false };
    // A page is also asked about the payloads inside it, where these offsets mean nothing.
    Plan::new(name, text, |part| places.iter().filter(|_| part == text).map(found).collect())
}

/// The start and the end of each run of bytes to replace, with its new text.
type Edits = Vec<(usize, usize, String)>;

/// What must change in `public/` for `values`, by path inside it.
pub fn edits(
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
