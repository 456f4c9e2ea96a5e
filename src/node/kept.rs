//! What a build has kept to render its pages again, as `build` and `check` show it.

use std::{fmt::Write, path::Path};

use crate::{
    artifact::{
        Manifest,
        kept::{Contents, Kept, Place, folder_beside},
        manifest::PRIVATE_DIR,
    },
    table,
};

/// A few lines for `build`. Empty if the build in `dir` has kept nothing.
pub fn kept_summary(dir: &Path, manifest: &Manifest) -> String {
    let Some(kept) = manifest.kept() else { return String::new() };
    let Contents { files, commands, hosts, live, .. } = &kept.contents;
    let mut text = heading(dir, kept);
    let counts = [
        ("", files, "file"),
        ("the output of ", commands, "command"),
        ("the answers of ", hosts, "host"),
    ];
    let counts = counts.iter().filter(|(_, all, _)| !all.is_empty()).map(|(start, all, noun)| {
        format!("{start}{} {noun}{}", all.len(), if all.len() == 1 { "" } else { "s" })
    });
    let counts = Vec::from_iter(counts).join(", ");
    if !counts.is_empty() {
        let _ = writeln!(text, "  It has {counts}. `unbake check` lists them.");
    }
    if !live.is_empty() {
        let live = super::reach::listed(live);
        let _ = writeln!(text, "  Credentials are not kept, so a render at start needs: {live}.");
    }
    if kept.place == Some(Place::Inside) && kept.bytes > 0 {
        let _ = writeln!(
            text,
            "  To publish the site without it, upload what `unbake apply {} --out DIR` writes,\n  \
             or set `renderer = \"beside\"` under `[build]` in unbake.toml.",
            dir.display()
        );
    }
    text
}

/// The whole list, for `check`.
pub fn kept_listing(dir: &Path, manifest: &Manifest) -> String {
    let Some(kept) = manifest.kept() else { return String::new() };
    if let Some((cause, _)) = manifest.lacks_renderer(dir) {
        return format!("\n  No page can be rendered again: {cause}.\n");
    }
    let Contents { variables, files, commands, hosts, live } = &kept.contents;
    let kinds = [
        ("private variable", variables),
        ("file", files),
        ("command", commands),
        ("host", hosts),
        ("needed at start", live),
    ];
    let rows =
        kinds.iter().flat_map(|(kind, all)| all.iter().map(|it| [kind.to_string(), it.clone()]));
    let rows = Vec::from_iter(rows);
    heading(dir, kept) + &String::from_iter(table::lines(&rows).map(|line| format!("    {line}\n")))
}

fn heading(dir: &Path, kept: &Kept) -> String {
    let size = format!("{:.1} MB", (kept.bytes as f64 / 1e6).max(0.1));
    let (inside, beside) = (dir.join(PRIVATE_DIR), folder_beside(dir));
    let (inside, beside) = (inside.display(), beside.display());
    let sentence = match (kept.place, kept.is_private) {
        _ if kept.bytes == 0 => "No renderer was kept, so such a value stops the start.".into(),
        (Some(Place::Beside), _) => format!(
            "The renderer is in {beside} ({size}). Deploy that folder beside the site, and never publish it."
        ),
        (Some(Place::Inside), true) => format!(
            "The renderer in {inside} ({size}) is server code, and holds private things. Never publish that folder."
        ),
        (Some(Place::Inside), false) => {
            format!("The renderer in {inside} ({size}) is server code. It used nothing private.")
        }
        (None | Some(Place::Off), _) => format!("The renderer is in {inside} ({size})."),
    };
    format!("\n  {sentence}\n")
}
