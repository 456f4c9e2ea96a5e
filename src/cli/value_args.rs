//! The flags that say where values come from, and the way from them into a command.

use std::{
    ffi::OsString,
    path::{Path, PathBuf},
    process::Command,
};

use crate::{
    artifact::Manifest,
    config::Config,
    diagnostic::{self, Report, Result},
    process,
    syntax::BASE_PATH_VARIABLE,
    values::{Sources, Values, options::BASE_PATH_OPTION},
};

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Value options (each is also a variable UNBAKE_<FLAG>)")]
pub struct ValueArgs {
    /// The config file [default: ./unbake.toml, else the build's copy]
    #[arg(long, value_name = "FILE")]
    pub config: Option<PathBuf>,
    /// Read variables from a .env file; repeatable, and the later one wins
    #[arg(long, value_name = "FILE")]
    pub env_file: Vec<PathBuf>,
    /// Read .env, .env.NAME and their .local files from the working folder
    #[arg(long, value_name = "NAME")]
    pub mode: Option<String>,
    /// Read one variable per file from a folder, as Kubernetes and Docker mount them
    #[arg(long, value_name = "DIR")]
    pub env_dir: Option<PathBuf>,
    /// Declare a variable that has no public prefix; repeatable
    #[arg(long, value_name = "NAME", value_parser = variable_name)]
    pub var: Vec<String>,
    /// Make every warning an error
    #[arg(long)]
    pub strict: bool,
    /// What another flag sets, above every source.
    #[arg(skip)]
    pub overrides: Vec<(String, String)>,
}

fn variable_name(text: &str) -> Result<String, &'static str> {
    match crate::syntax::is_name(text) {
        true => Ok(text.to_owned()),
        false => Err("expected only a name; set its value in the environment or with --env-file"),
    }
}

impl ValueArgs {
    /// The config and the values, for the build in `dir` if there is one.
    pub fn load(
        &self,
        dir: Option<&Path>,
        manifest: Option<&Manifest>,
        report: &mut Report,
    ) -> (Option<Config>, Values) {
        if self.strict {
            diagnostic::be_strict();
        }
        // With a broken config, the env files can still be checked in the same run.
        let config = report.keep(Config::find(self.config.as_deref(), dir));
        let fallback = Config::default();
        let values =
            Values::load(&self.sources(), config.as_ref().unwrap_or(&fallback), manifest, report);
        super::variables::review(&values, report);
        (config, values)
    }

    pub fn sources(&self) -> Sources {
        Sources {
            env_files: self.env_file.clone(),
            env_dir: self.env_dir.clone(),
            mode: self.mode.clone(),
            declared: self.var.clone(),
            overrides: self.overrides.clone(),
        }
    }
}

/// The command typed after `--`, with every value in its environment.
pub fn command_with(values: &Values, words: &[OsString]) -> Result<Command> {
    let mut command = process::command(words);
    values.pass_to(&mut command)?;
    command.envs(values.option(BASE_PATH_OPTION).map(|path| (BASE_PATH_VARIABLE, path)));
    Ok(command)
}
