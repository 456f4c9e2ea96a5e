//! Values for a build that has none: a config that checks a required variable must still run.

use std::{env, fs};

use crate::{
    config::Config,
    files,
    syntax::dotenv::{self, Hash},
};

/// A production build does not read these.
const OTHER_MODES: [&str; 5] = ["development", "test", "example", "sample", "template"];

/// The variables whose sample values go into the build's environment: those that always have a value
/// at start. There they would beat the project's `.env` files, so a name in one of those is left out.
pub fn to_inject(config: &Config) -> Vec<&str> {
    let texts = env_files();
    let parsed: Vec<_> = texts.iter().map(|text| dotenv::parse(text, Hash::Comment)).collect();
    let is_set = |name: &str| {
        env::var_os(name).is_some() || parsed.iter().any(|file| file.entries.contains_key(name))
    };
    // A baked variable stays in the bundle, so only its real default may be used.
    let sure = config.vars.iter().filter(|(_, var)| match var.bake {
        true => var.default.as_ref().is_some_and(|default| !default.contains("${")),
        false => var.is_required() || var.default.is_some(),
    });
    sure.map(|(name, _)| name.as_str()).filter(|name| !is_set(name)).collect()
}

/// The texts of the working folder's `.env` files. The mode is not known before the build runs.
fn env_files() -> Vec<String> {
    let is_read = |name: &str| {
        (name == ".env" || name.starts_with(".env."))
            && !name.split('.').any(|part| OTHER_MODES.contains(&part))
    };
    let entries = fs::read_dir(".").into_iter().flatten().flatten();
    // The bundler reports a file that it cannot read.
    entries
        .filter(|entry| entry.file_name().to_str().is_some_and(is_read))
        .filter_map(|entry| files::read_text(&entry.path()).ok())
        .collect()
}
