//! Makes the places that hold only a value follow it at start.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
};

use super::{compare::Place, holds};
use crate::{
    artifact::{
        Build,
        applied::Digest,
        manifest::{Mark, Meaning, PublicFile, PublicPlace},
    },
    capture::{Captured, Options, finish_site, outputs::Output, public},
    diagnostic::{IoContext, Report, Result},
    files,
    fill::places::Filling,
    splice::{Edit, splice},
};

pub fn follow(
    captured: &mut Captured,
    places: &BTreeMap<String, BTreeSet<Place>>,
    options: &Options,
    report: &mut Report,
) -> Result<()> {
    if places.is_empty() {
        return Ok(());
    }
    let Captured { dir, output, site, .. } = captured;
    if site.is_none() {
        for (file, places) in places {
            let path = output.root.join(file);
            let text = fs::read(&path).or_cannot("read", &path)?;
            let places = fillable(file, &text, places, output, options);
            let name = file.trim_start_matches(public::PREFIX).into();
            output
                .manifest
                .public_files
                .insert(name, PublicFile { digest: Digest::of(text), places });
        }
        return Ok(());
    }

    // Back to the files as the build command left them, with the new marks beside the old ones.
    let build = Build::open(dir)?;
    let names: BTreeSet<_> = build.written.keys().chain(places.keys()).collect();
    for (name, path) in names.into_iter().filter_map(|name| build.files.get_key_value(name)) {
        let text = fs::read(path).or_cannot("read", path)?;
        let mut edits = Vec::new();
        for place in places
            .get(name)
            .map(|it| fillable(name, &text, it, output, options))
            .unwrap_or_default()
        {
            let is_unset = !output.values.contains_key(&place.name);
            let unset = String::from_utf8_lossy(&text[place.start..place.end]);
            let unset = if is_unset { unset.into_owned() } else { String::new() };
            let token =
                format!("__unbake_{}__", &Digest::of(format!("{}={unset}", place.name))[..12]);
            edits.push(Edit::new(place.start..place.end, token.clone()));
            let mark =
                Mark { token, meaning: Meaning::Var { name: place.name, unset, or: is_unset } };
            if !output.manifest.marks.contains(&mark) {
                output.manifest.marks.push(mark);
            }
        }
        files::write_atomic(&dir.join(name), splice(&text, &edits))?;
    }
    // Its warnings have been given.
    let mut again = Report::default();
    *site = Some(finish_site(dir, &[], output, options, &mut again)?.1);
    report.keep(again.finish());
    Ok(())
}

/// Those of `places` for which a value can be escaped. It records their variables as read, and the
/// others as fixed.
fn fillable(
    file: &str,
    text: &[u8],
    places: &BTreeSet<Place>,
    output: &mut Output,
    options: &Options,
) -> Vec<PublicPlace> {
    let place = |it: &Place| PublicPlace { start: it.start, end: it.end, name: it.name.clone() };
    let mut places: Vec<_> = places.iter().map(place).collect();
    places.dedup_by(|later, kept| later.start < kept.end);
    let plan = public::plan(file, text, &places);
    let fits = |place: &&PublicPlace| {
        let value = output.values.get(&place.name).map_or("a", |seen| &seen.value);
        let slot = plan.slots.iter().find(|slot| slot.token.start == place.start);
        slot.is_some_and(|slot| Filling::new(&slot.place, value).is_ok())
    };
    let (fitting, others): (Vec<_>, Vec<_>) = places.iter().partition(fits);
    others.iter().for_each(|place| output.fix(&place.name, holds(file), true));
    let samples = crate::capture::samples::to_inject(options.config);
    for PublicPlace { name, .. } in &fitting {
        let seen = output.values.get(name).filter(|_| !samples.contains(&name.as_str()));
        let var = output.manifest.vars.entry(name.clone()).or_default();
        var.default = var.default.take().or(seen.cloned());
        var.optional |= seen.is_none();
        var.files.insert(file.into());
        output.manifest.unread.remove(name);
    }
    fitting.into_iter().cloned().collect()
}
