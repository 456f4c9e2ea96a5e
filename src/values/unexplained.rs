//! Warns of a variable that the build read for no known purpose, and that has another value now.

use super::{Origin, Values};
use crate::{
    artifact::{
        Manifest,
        kept::WITHHELD,
        manifest::{Fixed, Unexplained},
    },
    config::Config,
    diagnostic::{Diagnostic, Problems},
};

impl Values {
    /// The build's read of `name`, if that is unexplained and may have got another value.
    fn unexplained<'a>(&self, name: &str, manifest: &'a Manifest) -> Option<&'a Unexplained> {
        let value =
            self.get(name).filter(|_| !matches!(self.origin(name), Some(Origin::Build(_))))?;
        let read = manifest.unexplained_read(name)?;
        // Compose and CI systems pass on a variable that nobody set as an empty one.
        let is_same = match &read.digest {
            Some(digest) => *digest == Fixed::digest(value),
            None => value.is_empty(),
        };
        (!is_same).then_some(read)
    }
}

pub fn warn(values: &Values, config: &Config, manifest: &Manifest, problems: &mut Problems) {
    for (name, _) in values.iter() {
        let Some(read) = values.unexplained(name, manifest) else { continue };
        if config.allows_fixed(name) {
            continue;
        }
        let then = match read.digest.as_deref() {
            None => "when it was not set",
            Some(WITHHELD) => "when it may have had another value",
            Some(_) => "when it had another value",
        };
        let file = &read.file;
        let message =
            format!("`{name}` may not take effect: {file} read it during the build, {then}");
        let next = match read.is_own && !manifest.is_server() {
            true => {
                "to find out what for, build with `--verify`; a value that was only copied can then change"
            }
            false => {
                "unbake cannot tell what for; if that shapes the app, build again with this value"
            }
        };
        problems.warning(|| {
            (values.mark(name, Diagnostic::warning(message), "").hint(next))
                .hint(format!("if it does no harm, set `allow_fixed = true` under `[vars.{name}]`"))
        });
    }
}
