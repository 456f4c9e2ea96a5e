//! Starting a captured server, and finding out beforehand whether it would start.

use std::{
    env,
    ffi::OsStr,
    path::{Path, PathBuf},
    process::Command,
};

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

use crate::{
    build::Manifest,
    diagnostic::{Diagnostic, Report, Result},
    frameworks::Refusal,
    process,
    values::Values,
};

/// Inside a build: the code that it carries.
const SERVER_CODE: &str = ".unbake/code/server";
const NEXT_CODE: &str = ".unbake/code/frameworks/next/server";
const FIRST_RELEASE_CODE: &str = ".unbake/next/server";
/// The same name as in `npm/src/frameworks/next/server/prepare.cjs`.
const WANTED_BASE: &str = "UNBAKE_BASE_PATH";
/// The same name as in `npm/src/frameworks/next/server/start.cjs`.
const PUBLIC_EDITS: &str = "UNBAKE_PUBLIC_EDITS";
const FIRST_RELEASE_GUARD: &str =
    include_str!("../../npm/src/frameworks/next/first-release-guard.mjs");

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
        self.pass_settings(command)?;
        add_node_option(command, &process::node_preload(&self.carried("preload.cjs")?));
        if self.is_of_first_release() {
            // No folder may be writable, so the code goes into the option itself.
            let code = utf8_percent_encode(FIRST_RELEASE_GUARD, NON_ALPHANUMERIC);
            add_node_option(command, &format!("--import data:text/javascript,{code}"));
        }
        Ok(())
    }

    /// Does all that a start does before it listens. `node` has the values in its environment.
    pub fn check(&self, mut node: Command, report: &mut Report) -> Result<()> {
        self.pass_settings(&mut node)?;
        if self.is_of_first_release() {
            return Ok(());
        }
        let output = match node.arg(self.carried("check.cjs")?).output() {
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
        if !output.status.success() {
            let logged = String::from_utf8_lossy(&output.stderr);
            let cause = logged.lines().find(|line| line.contains("Error")).unwrap_or(logged.trim());
            return Err(Diagnostic::error(format!(
                "cannot try the build with these values: {cause}"
            ))
            .hint("check that the build was copied whole, with its node_modules")
            .into());
        }
        let last = output.stdout.trim_ascii().rsplit(|&byte| byte == b'\n').next();
        match serde_json::from_slice::<Refusal>(last.unwrap_or_default()) {
            Ok(refusal) => Err(refusal.error().into()),
            Err(_) => Ok(()),
        }
    }

    fn pass_settings(&self, command: &mut Command) -> Result<()> {
        if let Some(super::WantedBase { path, variable: (name, value) }) = &self.base_path {
            command.env(WANTED_BASE, path).env(name, value);
        }
        let edits = crate::capture::public_edits(self.dir, self.manifest, self.values)?;
        if !edits.is_empty() {
            command.env(PUBLIC_EDITS, serde_json::json!(edits).to_string());
        }
        Ok(())
    }

    fn is_of_first_release(&self) -> bool {
        self.manifest.next.as_ref().is_some_and(|details| details.revision.is_none())
    }

    fn carried(&self, name: &str) -> Result<PathBuf> {
        let code = match self.manifest.next {
            None => SERVER_CODE,
            Some(_) if self.is_of_first_release() => FIRST_RELEASE_CODE,
            Some(_) => NEXT_CODE,
        };
        let path = self.dir.join(code).join(name);
        dunce::canonicalize(&path).map_err(|error| {
            Diagnostic::error(format!("cannot open `{}`: {error}", path.display()))
                .hint("copy the whole build, with its `.unbake` folder")
                .into()
        })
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
