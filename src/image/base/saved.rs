//! A base in a file: an OCI archive, or what `docker save` and `podman save` write.

use std::{
    collections::HashMap,
    fs::File,
    io::{self, Read, Seek},
    path::{Path, PathBuf},
    rc::Rc,
};

use serde_json::Value;

use super::{Base, Store, choose, damaged, layer_name, mismatch, only, parse};
use crate::{
    compression::Encoding,
    diagnostic::{IoContext, Result},
    image::{
        blob::{self, Blob, Content},
        layer::Layer,
        oci::{DOCUMENT_LIMIT, Descriptor, Digest, Format, Saved},
        platform::Platform,
    },
};

const GZIP: &[u8] = b"\x1f\x8b";

pub struct Archive {
    path: PathBuf,
    file: Rc<File>,
    /// The offset and size of each file in it.
    places: HashMap<String, (u64, u64)>,
}

impl Archive {
    pub fn open(path: &Path) -> Result<Self> {
        let mut file = File::open(path).or_cannot("read", path)?;
        if is_gzip(&file, 0).or_cannot("read", path)? {
            let mut plain = blob::scratch()?;
            (file
                .rewind()
                .and_then(|()| io::copy(&mut Encoding::Gzip.decoder(&file)?, &mut plain)))
            .or_cannot("unpack", path)?;
            file = plain;
        }
        let places = list(&file).map_err(|_| damaged("it is not a whole tar file"))?;
        Ok(Self { path: path.to_owned(), file: file.into(), places })
    }

    pub fn base(&self, platform: Platform) -> Result<Base> {
        if self.places.contains_key("index.json") {
            return choose(self, &self.read("index.json")?, platform);
        }
        let images = parse::<Vec<Saved>>(&self.read("manifest.json")?)?.into_iter();
        let images = images.map(|it| Ok((parse::<Value>(&self.read(&it.config)?)?, it.layers)));
        let (config, paths) = only(images.collect::<Result<_>>()?, platform)?;
        let layers = paths.iter().enumerate().map(|(at, path)| {
            let layer = self.compressed(layer_name(at, platform), path)?;
            match config["rootfs"]["diff_ids"][at] == layer.diff_id.as_str() {
                true => Ok(layer.blob),
                false => Err(damaged(format!("`{path}` is not the layer that its config names"))),
            }
        });
        Ok(Base { layers: layers.collect::<Result<_>>()?, config })
    }

    /// Docker saves layers as plain tar files, which would be slow to push and pull.
    fn compressed(&self, name: String, path: &str) -> Result<Layer> {
        let (at, size) = self.place(path)?;
        Layer::compress(&name, |out| {
            let mut copy = || match (is_gzip(&self.file, at)?, blob::section(&self.file, at, size)?)
            {
                (true, section) => {
                    Encoding::Gzip.decoder(section).and_then(|mut it| io::copy(&mut it, out))
                }
                (false, mut section) => io::copy(&mut section, out),
            };
            copy().map(drop).or_cannot("read", &self.path)
        })
    }

    fn place(&self, name: &str) -> Result<(u64, u64)> {
        self.places.get(name).copied().ok_or_else(|| damaged(format!("it lacks `{name}`")))
    }

    fn read(&self, name: &str) -> Result<Vec<u8>> {
        let ((at, size), mut bytes) = (self.place(name)?, Vec::new());
        blob::section(&self.file, at, size.min(DOCUMENT_LIMIT))
            .and_then(|mut section| section.read_to_end(&mut bytes))
            .or_cannot("read", &self.path)?;
        Ok(bytes)
    }
}

impl Store for Archive {
    fn manifest(&self, digest: &Digest) -> Result<Vec<u8>> {
        self.read(&digest.path())
    }

    fn config(&self, digest: &Digest) -> Result<Vec<u8>> {
        self.read(&digest.path())
    }

    fn layer(&self, name: String, mut descriptor: Descriptor) -> Result<Blob> {
        let path = descriptor.digest.path();
        let (at, size) = self.place(&path)?;
        let found = blob::section(&self.file, at, size).and_then(blob::digest_of);
        if found.or_cannot("read", &self.path)? != descriptor.digest || size != descriptor.size {
            return Err(mismatch(&descriptor.digest));
        }
        if is_gzip(&self.file, at).or_cannot("read", &self.path)? {
            descriptor.media_type = Format::Oci.types().layer.into();
        } else if !descriptor.media_type.ends_with("zstd") {
            return Ok(self.compressed(name, &path)?.blob);
        }
        Ok(Blob { name, descriptor, content: Content::File(self.file.clone(), at) })
    }
}

fn is_gzip(file: &File, at: u64) -> io::Result<bool> {
    let mut head = Vec::new();
    blob::section(file, at, GZIP.len() as u64)?.read_to_end(&mut head)?;
    Ok(head == GZIP)
}

fn list(mut file: &File) -> io::Result<HashMap<String, (u64, u64)>> {
    file.rewind()?;
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).trim_start_matches("./").to_owned();
    let (mut places, mut links) = (HashMap::new(), Vec::new());
    for entry in tar::Archive::new(file).entries_with_seek()? {
        let entry = entry?;
        let name = text(&entry.path_bytes());
        match entry.link_name_bytes() {
            // A layer that is there twice, as in `a/layer.tar -> ../b/layer.tar`.
            Some(target) => links.push((name, text(&target).trim_start_matches("../").to_owned())),
            None => drop(places.insert(name, (entry.raw_file_position(), entry.size()))),
        }
    }
    for (name, target) in links {
        places.extend(places.get(&target).copied().map(|place| (name, place)));
    }
    Ok(places)
}
