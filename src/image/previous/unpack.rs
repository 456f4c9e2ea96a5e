//! An earlier image -> its build's folder on this machine.

use std::{
    fs::{self, File},
    io::{self, BufReader},
    path::{Component, Path, PathBuf},
};

use serde_json::Value;
use tar::EntryType;

use super::pack::DELTAS;
use crate::{
    artifact::{HOME, Manifest, manifest::PRIVATE_DIR},
    compression::Encoding,
    diagnostic::{Diagnostic, IoContext, Result},
    image::{
        assemble::CREATED_BY,
        base::Base,
        blob::{BUFFER, Blob},
    },
    node,
};

const MAX_FILES: usize = 1_000_000;

/// Unpacks the folder that `image` starts unbake with, into `into`. Returns the build in it.
pub fn build(image: &Base, into: &Path) -> Result<PathBuf> {
    let not_ours = || {
        Diagnostic::error("the earlier image does not start unbake with a build's folder")
            .hint("copy its site out, as with `docker cp`, and name that folder")
    };
    let (folder, is_server) = started_folder(&image.config["config"]).ok_or_else(not_ours)?;
    fs::create_dir_all(into).or_cannot("create", into)?;
    let mut unpacker = Unpacker { folder, into, is_server, files: 0 };
    for layer in useful_layers(image, is_server) {
        unpacker.add(layer)?;
    }
    if let Some((dir, _)) = node::find(into)? {
        return Ok(dir);
    }
    let is_site = |dir: &PathBuf| [HOME, Manifest::FILE].iter().any(|it| dir.join(it).is_file());
    let usual = ["", "dist", "build", "out"].map(|name| into.join(name)).into_iter().find(is_site);
    usual.or((unpacker.files > 0).then(|| into.to_owned())).ok_or_else(|| not_ours().into())
}

/// The folder that the image's command names, else its working folder, and whether it is a server's.
fn started_folder(config: &Value) -> Option<(PathBuf, bool)> {
    let parts = ["Entrypoint", "Cmd"].into_iter().filter_map(|key| config[key].as_array());
    // A command may also be one line for a shell.
    let words = parts.flatten().filter_map(Value::as_str).flat_map(str::split_whitespace);
    let mut words = words.skip_while(|word| !word.ends_with("unbake")).skip(1);
    let command = words.next().filter(|word| ["serve", "apply", "run"].contains(word))?;
    let words: Vec<_> = [command].into_iter().chain(words.take_while(|it| *it != "--")).collect();
    let takes_value = |word: &str| {
        word.starts_with('-') && !word.contains('=') && !["--in-place", "--strict"].contains(&word)
    };
    let named = words.windows(2).find(|pair| !takes_value(pair[0]) && !pair[1].starts_with('-'));
    let home = Path::new(config["WorkingDir"].as_str().unwrap_or_default());
    let folder = normalize(&home.join(named.map_or("", |pair| pair[1])))?;
    (folder != Path::new("")).then_some((folder, command == "run"))
}

/// Of an image that `unbake image` made, the base, the binary and the deltas are not downloaded.
fn useful_layers(image: &Base, is_server: bool) -> Vec<&Blob> {
    let steps = image.config["history"].as_array().into_iter().flatten();
    let steps = steps.filter(|step| step["empty_layer"] != true);
    let names: Vec<_> =
        steps.map(|step| step["created_by"].as_str()?.strip_prefix(CREATED_BY)).collect();
    let first_own = names.iter().position(Option::is_some).unwrap_or(0);
    let is_useless = |name: &str| {
        name.starts_with("unbake for ") || name == DELTAS || is_server && name == "packages"
    };
    let layers = image.layers.iter().enumerate().skip(first_own);
    let useful =
        layers.filter(|(at, _)| !names.get(*at).copied().flatten().is_some_and(is_useless));
    useful.map(|(_, layer)| layer).collect()
}

/// `path` from the image's root, with no `.` or `..` left. `None` if it leads out of the image.
fn normalize(path: &Path) -> Option<PathBuf> {
    let mut plain = PathBuf::new();
    for part in path.components() {
        match part {
            Component::Normal(name) => plain.push(name),
            Component::ParentDir => plain.pop().then_some(())?,
            Component::RootDir | Component::CurDir => {}
            Component::Prefix(_) => return None,
        }
    }
    Some(plain)
}

/// Writes only plain files, and only below `into`. It makes no link that a later entry could follow.
struct Unpacker<'a> {
    /// The part of the image that is wanted.
    folder: PathBuf,
    into: &'a Path,
    is_server: bool,
    files: usize,
}

impl Unpacker<'_> {
    fn add(&mut self, layer: &Blob) -> Result<()> {
        let media_type = &layer.descriptor.media_type;
        let codings = [Encoding::Gzip, Encoding::Zstd].into_iter();
        let coding = codings.into_iter().find(|coding| media_type.ends_with(coding.name()));
        let packed = BufReader::with_capacity(BUFFER, layer.open_once()?);
        let plain = coding.unwrap_or(Encoding::Identity).decoder(packed);
        plain.and_then(|plain| self.unpack(plain)).or_cannot("unpack", layer.name.as_ref())
    }

    fn unpack(&mut self, plain: impl io::Read) -> io::Result<()> {
        let mut links = Vec::new();
        for entry in tar::Archive::new(plain).entries()? {
            let mut entry = entry?;
            let path = entry.path()?.into_owned();
            let Some(place) = self.place(&path) else { continue };
            let name = place.file_name().unwrap_or_default().to_string_lossy();
            if let Some(deleted) = name.strip_prefix(".wh.") {
                // Whatever a deletion misses is at most carried forward for a while.
                if let Some(place) = self.place(&path.with_file_name(deleted)) {
                    let _ = fs::remove_file(&place).or_else(|_| fs::remove_dir_all(&place));
                }
                continue;
            }
            let target = entry.link_name()?.unwrap_or_default();
            match entry.header().entry_type() {
                EntryType::Regular => _ = io::copy(&mut entry, &mut self.create(&place)?)?,
                EntryType::Link => links.push((place, target.into_owned())),
                EntryType::Symlink => links.push((place, path.with_file_name("").join(target))),
                _ => {}
            }
        }
        // A link to a file of the build becomes a copy of it.
        for (place, target) in links {
            if let Some(target) = self.place(&target).filter(|it| it.is_file() && *it != place) {
                io::copy(&mut File::open(target)?, &mut self.create(&place)?)?;
            }
        }
        Ok(())
    }

    /// Where the image's file `path` goes, if it is wanted.
    fn place(&self, path: &Path) -> Option<PathBuf> {
        let path = normalize(path)?;
        let inside = path.strip_prefix(&self.folder).ok().filter(|it| *it != Path::new(""))?;
        let is_unused = inside.starts_with(Path::new(PRIVATE_DIR).join("compressed"))
            || self.is_server && inside.iter().any(|part| part == "node_modules");
        (!is_unused).then(|| self.into.join(inside))
    }

    fn create(&mut self, place: &Path) -> io::Result<File> {
        self.files += 1;
        if self.files > MAX_FILES {
            return Err(io::Error::other("the image holds more than the limit of 1,000,000 files"));
        }
        fs::create_dir_all(place.parent().unwrap_or(self.into))?;
        File::create(place)
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn finds_the_build_in_the_command() {
        let cases = [
            (json!(["/unbake", "serve", "/site"]), Some(("site", false))),
            (json!(["/unbake", "serve", "--port", "80", "../www"]), Some(("www", false))),
            (
                json!(["sh", "-c", "unbake apply --in-place html -- nginx"]),
                Some(("app/html", false)),
            ),
            (json!(["/unbake", "run", "--", "node", "server.js"]), Some(("app", true))),
            (json!(["/unbake", "serve", "/"]), None),
            (json!(["nginx", "-g", "daemon off;"]), None),
        ];
        for (command, expected) in cases {
            let found = started_folder(&json!({ "Cmd": command, "WorkingDir": "/app" }));
            assert_eq!(found, expected.map(|(folder, is_server)| (folder.into(), is_server)));
        }
    }

    #[test]
    fn a_layer_writes_nothing_outside_the_folder() {
        let scratch = tempfile::tempdir().unwrap();
        let (into, outside) = (scratch.path().join("into"), scratch.path().join("outside"));
        fs::create_dir(&outside).unwrap();
        let mut tar = tar::Builder::new(Vec::new());
        for (kind, name, target) in [
            (EntryType::Regular, "site/a.js", ""),
            (EntryType::Regular, "site/gone.js", ""),
            (EntryType::Regular, "site/.wh.gone.js", ""),
            (EntryType::Regular, "site/.wh...", ""),
            (EntryType::Regular, "site/../outside/b.js", ""),
            (EntryType::Symlink, "site/copy.js", "a.js"),
            (EntryType::Symlink, "site/out", "../outside"),
            (EntryType::Regular, "site/out/c.js", ""),
        ] {
            let mut header = tar::Header::new_old();
            header.as_old_mut().name[..name.len()].copy_from_slice(name.as_bytes());
            header.as_old_mut().linkname[..target.len()].copy_from_slice(target.as_bytes());
            header.set_entry_type(kind);
            header.set_size(0);
            header.set_cksum();
            tar.append(&header, io::empty()).unwrap();
        }
        let mut unpacker =
            Unpacker { folder: "site".into(), into: &into, is_server: false, files: 0 };
        unpacker.unpack(&tar.into_inner().unwrap()[..]).unwrap();
        let files = Vec::from_iter(crate::artifact::Build::open(&into).unwrap().files.into_keys());
        assert_eq!(files, ["a.js", "copy.js", "out/c.js"]);
        assert_eq!(fs::read_dir(outside).unwrap().count(), 0);
    }
}
