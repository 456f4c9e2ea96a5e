//! Starting a captured server, and finding out beforehand whether it would start.

use std::{env, ffi::OsStr, path::Path, process::Command};

use serde::de::IgnoredAny;

use super::{carried, next};
use crate::{
    artifact::Manifest,
    diagnostic::{Diagnostic, Report, Result},
    process,
    values::Values,
};

/// A server's build, with what it is started with.
pub struct Start<'a> {
    pub dir: &'a Path,
    pub manifest: &'a Manifest,
    pub values: &'a Values,
    /// The one that is asked for, which next.config must then give.
    pub base_path: Option<super::WantedBase>,
}

impl Start<'_> {
    /// Makes `command`, which has the values in its environment, start the server.
    pub fn prepare(&self, command: &mut Command) -> Result<()> {
        carried::advise_if_outdated(self.dir, self.manifest);
        next::pass_settings(self, command)?;
        carried::pass_declared(command, self.manifest, self.values);
        let preload = carried::script(self.dir, self.manifest, "preload.cjs")?;
        add_node_option(command, &process::node_preload(&preload));
        if self.is_of_first_release() {
            add_node_option(command, &next::first_release_guard());
        }
        Ok(())
    }

    /// Does all that a start does before it listens.
    pub fn check(&self, report: &mut Report) -> Result<()> {
        carried::advise_if_outdated(self.dir, self.manifest);
        if self.is_of_first_release() {
            return next::pass_settings(self, &mut Command::new("node"));
        }
        let mut node = carried::node(self.dir, self.manifest, "check.cjs", self.values)?;
        next::pass_settings(self, &mut node)?;
        let output = match node.output() {
            Ok(output) => output,
            Err(error) => {
                let message = match self.manifest.next {
                    Some(_) => {
                        "next.config and the prerendered pages were not tried with these values"
                    }
                    None => "the prerendered pages were not tried with these values",
                };
                report.push(
                    Diagnostic::warning(format!("{message}, as `node` cannot start: {error}"))
                        .hint("run `unbake check` where Node is on PATH"),
                );
                return Ok(());
            }
        };
        carried::answer::<IgnoredAny>(&output, self.manifest, self.values).map(drop)
    }

    fn is_of_first_release(&self) -> bool {
        self.manifest.next.as_ref().is_some_and(|next| next.is_of_first_release())
    }
}

fn add_node_option(command: &mut Command, option: &str) {
    // An env file may have set the variable for the command.
    let own = command.get_envs().find(|(name, _)| *name == "NODE_OPTIONS");
    let own = own.map(|(_, value)| value.map(OsStr::to_owned));
    let mut options = own.unwrap_or_else(|| env::var_os("NODE_OPTIONS")).unwrap_or_default();
    options.push(format!(" {option}"));
    command.env("NODE_OPTIONS", options);
}
