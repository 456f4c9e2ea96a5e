//! Starting a captured server, and finding out beforehand whether it would start.

use std::{env, ffi::OsStr, path::Path, process::Command};

use serde::de::IgnoredAny;

use super::{carried, next};
use crate::{
    artifact::{Manifest, manifest::Server},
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
        let server = self.server();
        let preload =
            carried::script(self.dir, self.manifest, &format!("{}/preload.cjs", server.code))?;
        add_option(command, "NODE_OPTIONS", &process::node_preload(&preload));
        add_option(command, "BUN_OPTIONS", &bun_preload(&preload));
        if server.renders_on_request {
            add_option(command, "NODE_OPTIONS", &next::static_page_guard());
        }
        Ok(())
    }

    /// Does all that a start does before it listens.
    pub fn check(&self, report: &mut Report) -> Result<()> {
        carried::advise_if_outdated(self.dir, self.manifest);
        let Some(script) = self.server().check else {
            return next::pass_settings(self, &mut Command::new("node"));
        };
        let mut node = carried::node(self.dir, self.manifest, &script, self.values)?;
        next::pass_settings(self, &mut node)?;
        let output = match node.output() {
            Ok(output) => output,
            Err(error) => {
                let message = "the prerendered pages were not tried with these values";
                report.push(
                    Diagnostic::warning(format!("{message}, as `node` cannot start: {error}"))
                        .hint("run `unbake check` where Node is on PATH"),
                );
                return Ok(());
            }
        };
        carried::answer::<IgnoredAny>(&output, self.manifest, self.values).map(drop)
    }

    fn server(&self) -> Server {
        self.manifest.server.clone().unwrap_or_default()
    }
}

/// Bun ignores NODE_OPTIONS, and takes quotes only around a whole option.
fn bun_preload(script: &Path) -> String {
    let option = format!("--preload={}", script.display());
    if option.contains(char::is_whitespace) { format!("\"{option}\"") } else { option }
}

fn add_option(command: &mut Command, variable: &str, option: &str) {
    // An env file may have set the variable for the command.
    let own = command.get_envs().find(|(name, _)| *name == variable);
    let own = own.map(|(_, value)| value.map(OsStr::to_owned));
    let mut options = own.unwrap_or_else(|| env::var_os(variable)).unwrap_or_default();
    options.push(format!(" {option}"));
    command.env(variable, options);
}
