//! Hands an image to Docker or podman.

use std::{
    env,
    io::{self, Seek},
    path::PathBuf,
    process::Command,
};

use super::{Format, Image, Reference, archive, blob, progress};
use crate::diagnostic::{Diagnostic, Error, IoContext, Result};

pub struct Engines(Vec<(&'static str, PathBuf)>);

impl Engines {
    pub fn find() -> Result<Self> {
        let names = ["docker", "podman"].into_iter();
        let found: Vec<_> =
            names.filter_map(|name| Some((name, which::which(name).ok()?))).collect();
        if found.is_empty() {
            let error =
                Diagnostic::error("`--load` needs `docker` or `podman`, and neither is on PATH");
            return Err(error.hint("install one, or use `--out FILE` or `--push`").into());
        }
        Ok(Self(found))
    }

    /// Into the first that takes it: Docker's client is often there without its daemon.
    pub fn load(&self, image: &Image, names: &[Reference]) -> Result<()> {
        let mut file = blob::scratch()?;
        archive::write(image, names, Format::Docker, &file, &env::temp_dir())?;
        let mut refusals = Vec::new();
        for (name, program) in &self.0 {
            let mut run = || -> io::Result<_> {
                file.rewind()?;
                Command::new(program).arg("load").stdin(file.try_clone()?).output()
            };
            let output = run().or_cannot("start", program)?;
            if output.status.success() {
                names
                    .iter()
                    .for_each(|image| progress::say(&format!("Loaded {image} into {name}")));
                return Ok(());
            }
            let said = String::from_utf8_lossy(&output.stderr);
            refusals.push(
                Diagnostic::error(format!("`{name} load` failed: {}", said.trim()))
                    .hint(format!("check that `{name} info` works, or use `--out FILE`")),
            );
        }
        Err(Error(refusals))
    }
}
