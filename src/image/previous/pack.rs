//! Earlier releases -> layers. Each release has a layer of the files that no later one has. That
//! layer is the same in every image that carries the release, so a registry is sent it once.

use std::{
    collections::BTreeSet,
    fs,
    path::{Path, PathBuf},
};

use serde_json::{Value, json};

use super::{
    Today,
    release::{Files, Kind, Release},
};
use crate::{
    artifact::{Manifest, is_in_site, stored},
    config::Config,
    diagnostic::{IoContext, Report, Result},
    image::{
        Contents,
        layer::{Entries, Entry},
        oci::Digest,
        progress,
    },
    parallel,
    server::Settings,
    site::{
        deltas::{self, Assets},
        names,
        previous::{self, Releases},
    },
    values::Values,
};

/// The name of the layer that a later release has no use for.
pub const DELTAS: &str = "deltas";

pub struct Packer<'a> {
    pub today: &'a Today<'a>,
    pub kind: &'a Kind,
    /// For the files that we write ourselves.
    pub scratch: &'a Path,
}

/// The server's settings when no variable is set.
fn default_settings(config: &Config) -> Settings {
    let values = Values::defaults(config, &Manifest::default());
    Settings::resolve(&Default::default(), config, &values, &mut Report::lenient())
}

impl Packer<'_> {
    /// Adds the first `most` of `releases` that have a file of their own.
    pub fn pack(
        &self,
        releases: Vec<Release>,
        most: usize,
        packed: BTreeSet<PathBuf>,
        contents: &mut Contents,
    ) -> Result<()> {
        let root = contents.build.clone();
        remove_carried(contents);
        let public = match self.kind.public_folder() {
            Some(folder) => format!("{root}/{folder}"),
            None => root.clone(),
        };
        let todays = files_below(contents, &public);
        let folder = self.kind.public_folder().map(|it| format!("{it}/")).unwrap_or_default();
        let is_hidden = |name: &str| {
            names::is_hidden(name) || self.today.hidden.matches(&format!("{folder}{name}"))
        };
        let mut known: BTreeSet<_> = todays.keys().cloned().collect();
        let (mut record, mut kept) = (Releases::default(), Vec::new());
        for mut release in releases {
            release.hashed.retain(|name, _| !is_hidden(name));
            let (shared, own): (BTreeSet<_>, BTreeSet<_>) =
                release.hashed.keys().cloned().partition(|name| known.contains(name));
            if own.is_empty() || kept.len() == most {
                continue;
            }
            known.extend(own.iter().cloned());
            let id = Digest::of(json!(own).to_string().as_bytes()).hex()[..12].to_owned();
            let has_base_placeholder = release.has_base_placeholder;
            let listed = previous::Release { id, own, shared, has_base_placeholder };
            let layer = self.layer(&release, &listed, &root, &public)?;
            contents.layers.push((format!("earlier release {}", listed.id), layer));
            record.releases.push(listed);
            kept.push(release);
        }
        let count = record.releases.iter().map(|release| release.own.len()).sum();
        progress::say(&match kept.len() {
            0 => "No earlier release has a hashed file to keep".into(),
            releases => format!(
                "Keeping {} of {}",
                counted(count, "file"),
                counted(releases, "earlier release")
            ),
        });
        if kept.is_empty() && packed.is_empty() {
            return Ok(());
        }

        let mut list = Entries::new();
        if *self.kind != Kind::Site {
            let path = format!("{root}/{}", Manifest::FILE);
            let manifest = self.inherit(&kept, contents, &path, &mut record.inherited)?;
            list.extend(manifest.map(|manifest| (path, manifest)));
        } else if default_settings(self.today.config).deltas {
            contents.layers.push((DELTAS.into(), self.deltas(&todays, &kept, &root)?));
        }
        record.packed = packed;
        let text = json!(record).to_string();
        list.insert(format!("{root}/{}", Releases::file()), self.write(text.as_bytes())?);
        contents.layers.push(("list of releases".into(), list));
        Ok(())
    }

    fn layer(
        &self,
        release: &Release,
        listed: &previous::Release,
        root: &str,
        public: &str,
    ) -> Result<Entries> {
        let folder = format!("{root}/{}", listed.folder());
        let place = if *self.kind == Kind::Site { &folder } else { public };
        let own = release.hashed.iter().filter(|(name, _)| listed.own.contains(*name));
        let mut entries = Entries::new();
        for (name, path) in own.chain(&release.env_files) {
            entries.insert(format!("{place}/{name}"), Entry::file(path.clone(), false)?);
        }
        if let Some(manifest) = &release.manifest {
            let text = json!(manifest).to_string();
            entries.insert(format!("{folder}/{}", Manifest::FILE), self.write(text.as_bytes())?);
        }
        Ok(entries)
    }

    fn deltas(&self, todays: &Files, releases: &[Release], root: &str) -> Result<Entries> {
        let earlier = releases.iter().map(|it| assets(&it.hashed, it.manifest.as_ref()));
        let jobs = deltas::plan(&assets(todays, self.today.manifest), &Vec::from_iter(earlier));
        let made = parallel::filter_map("Making deltas", &jobs, |job| {
            let store = || -> Result<Vec<_>> {
                let (content, made) = job.run().or_cannot("make a delta for", job.name.as_ref())?;
                let folder = format!("{root}/{}", deltas::stored_folder_of(content));
                (made.iter())
                    .map(|it| Ok((format!("{folder}/{}", it.file_name()), self.write(&it.bytes)?)))
                    .collect()
            };
            Some(store())
        });
        let made = made.into_iter().collect::<Result<Vec<_>>>()?;
        let count = made.iter().filter(|deltas| !deltas.is_empty()).count();
        progress::say(&format!("Made deltas for {}", counted(count, "file")));
        // Even if it is empty, the folder tells the server that this work has been done.
        let folder = (format!("{root}/{}", deltas::stored_folder()), Entry::Folder);
        Ok(made.into_iter().flatten().chain([folder]).collect())
    }

    /// A Node server sends browsers the variables that its manifest names, so the earlier releases'
    /// go into the manifest at `path`. Returns the new one, if they add anything.
    fn inherit(
        &self,
        releases: &[Release],
        contents: &Contents,
        path: &str,
        inherited: &mut BTreeSet<String>,
    ) -> Result<Option<Entry>> {
        let found = contents.layers.iter().find_map(|(_, entries)| entries.get(path));
        let (Some(today), Some(Entry::File { source, .. })) = (self.today.manifest, found) else {
            return Ok(None);
        };
        // As plain JSON, which keeps the keys that only the server's own code knows.
        let bytes = fs::read(source).or_cannot("read", source)?;
        let mut manifest: Value =
            serde_json::from_slice(&bytes).map_err(|why| stored::damaged(source, why))?;
        for earlier in releases.iter().filter_map(|release| release.manifest.as_ref()) {
            for (name, var) in &earlier.vars {
                // Without a public prefix, the name may belong to a secret of the server by now.
                let is_public = earlier.has_prefix(name) && today.has_prefix(name);
                let is_sent = !today.whole_env.is_empty()
                    || today.vars.get(name).is_some_and(|var| var.in_browser);
                if is_public && !is_sent && inherited.insert(name.clone()) {
                    if !today.vars.contains_key(name) {
                        manifest["vars"][name] = json!(var);
                    }
                    manifest["vars"][name]["inBrowser"] = true.into();
                }
            }
        }
        (!inherited.is_empty()).then(|| self.write(manifest.to_string().as_bytes())).transpose()
    }

    fn write(&self, bytes: &[u8]) -> Result<Entry> {
        let file = tempfile::NamedTempFile::new_in(self.scratch);
        let path = file.and_then(|file| Ok(file.keep()?.1)).or_cannot("write to", self.scratch)?;
        fs::write(&path, bytes).or_cannot("write", &path)?;
        Entry::file(path, false)
    }
}

/// Those of `files` that a server sends as immutable, as far as that is known without values.
fn assets<'a>(files: &'a Files, manifest: Option<&Manifest>) -> Assets<'a> {
    let is_lasting = |name: &String| match manifest {
        Some(manifest) => manifest.hashed.contains(name) && !manifest.marked.contains(name),
        None => names::holds_hash_among(name, files),
    };
    let lasting = files.iter().filter(|(name, _)| is_lasting(name));
    lasting.map(|(name, path)| (name.as_str(), path.as_path())).collect()
}

/// The files that the image has in `folder`, by their names in it.
fn files_below(contents: &Contents, folder: &str) -> Files {
    let entries = contents.layers.iter().flat_map(|(_, entries)| entries);
    let files = entries.filter_map(|(path, entry)| {
        let name = path.strip_prefix(folder)?.strip_prefix('/').filter(|name| is_in_site(name))?;
        let Entry::File { source, .. } = entry else { return None };
        Some((name.to_owned(), source.clone()))
    });
    files.collect()
}

/// A build that was copied out of an image brings what that image carried.
fn remove_carried(contents: &mut Contents) {
    let folders = [previous::folder(), deltas::stored_folder()];
    let folders = folders.map(|folder| Path::new(&contents.build).join(folder));
    for (_, entries) in &mut contents.layers {
        entries.retain(|path, _| !folders.iter().any(|folder| Path::new(path).starts_with(folder)));
    }
    contents.layers.retain(|(_, entries)| !entries.is_empty());
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
