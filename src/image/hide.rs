//! Takes the files of `--hide` out of an image, with the copies that `.unbake/` keeps of them.

use std::{collections::BTreeSet, env, fs, path::Path};

use super::{contents::Contents, layer::Entry, progress};
use crate::{
    artifact::{Manifest, applied::Applied, manifest::PRIVATE_DIR},
    compression::Digest,
    config::Config,
    diagnostic::{IoContext, Report, Result},
    files, fill,
    site::Hidden,
    values::{Values, options::split_list},
};

/// What `flags`, the variable and `config` hide in the build in `dir`.
pub fn hidden(flags: &[String], dir: &Path, config: &Config, report: &mut Report) -> Hidden {
    let listed = split_list(&env::var(fill::HIDE_VARIABLE).unwrap_or_default());
    let values = Values::defaults(config, &Manifest::default());
    fill::hidden(&[flags, &listed].concat(), dir, config, &values, report)
}

impl Contents {
    /// `dir` is the build on this machine.
    pub fn hide(&mut self, hidden: &Hidden, dir: &Path) -> Result<()> {
        if hidden.is_empty() {
            return Ok(());
        }
        let inside = format!("{}/", self.build);
        let names = self.names_within(&inside);
        let mut left_out = BTreeSet::from_iter(hidden.among(dir, names.iter().copied()));
        // A start would make the hidden file from its template again.
        let is_source = |name: &&&str| hidden.matches(&files::template_output(name));
        left_out.extend(names.iter().filter(is_source).map(|name| name.to_string()));
        // Next.js has its public files beside the build's folder.
        let beside =
            format!("{}/public/", self.build.rsplit_once('/').map_or("", |(above, _)| above));
        let public = self.names_within(&beside).into_iter().filter(|name| hidden.matches(name));
        let public: BTreeSet<_> = public.map(|name| format!("{beside}{name}")).collect();
        hidden.summary(left_out.len() + public.len()).inspect(|line| progress::say(line));

        left_out.extend(originals(&left_out, dir)?);
        let mut digests = BTreeSet::new();
        for path in left_out.iter().map(|name| dir.join(name)).filter(|path| path.is_file()) {
            let digest = fs::File::open(&path).and_then(Digest::read).or_cannot("read", &path)?;
            digests.insert(format!("{:032x}", digest.hash));
        }
        let is_left_out = |name: &str| {
            let copy =
                name.strip_prefix(PRIVATE_DIR).and_then(|it| it.strip_prefix("/compressed/"));
            left_out.contains(name)
                || copy.and_then(|it| it.get(..32)).is_some_and(|it| digests.contains(it))
        };
        for (_, entries) in &mut self.layers {
            entries.retain(|path, _| {
                !public.contains(path) && !path.strip_prefix(&inside).is_some_and(is_left_out)
            });
        }
        self.layers.retain(|(_, entries)| !entries.is_empty());
        Ok(())
    }

    /// The files and links below `folder`. A glob such as `*.json` must not take what a start needs.
    fn names_within(&self, folder: &str) -> Vec<&str> {
        let entries = self.layers.iter().flat_map(|(_, entries)| entries);
        let files =
            entries.filter(|(_, entry)| matches!(entry, Entry::File { .. } | Entry::Link(_)));
        let is_needed =
            |name: &&str| name.split('/').any(|it| it == PRIVATE_DIR || it == "node_modules");
        files
            .filter_map(|(path, _)| path.strip_prefix(folder))
            .filter(|name| !is_needed(name))
            .collect()
    }
}

/// The originals that `apply --in-place` has kept of the files `left_out`, and of no other file.
fn originals(left_out: &BTreeSet<String>, dir: &Path) -> Result<Vec<String>> {
    let (mut unwanted, mut needed) = (BTreeSet::new(), BTreeSet::new());
    for (name, record) in Applied::load(dir)?.files {
        let ids = if left_out.contains(&name) { &mut unwanted } else { &mut needed };
        ids.extend(record.original);
    }
    Ok(unwanted.difference(&needed).map(|id| format!("{}/{id}", Applied::ORIGINALS)).collect())
}
