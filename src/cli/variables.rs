//! Every option of `serve` is also a variable, and any other `UNBAKE_` name is a typing error.
//!
//! The value options say which files to read, so they come from the process environment alone, and
//! become flags here. The other options are looked up in `Values`, so an env file can set them too.

use std::{env, error::Error, ffi::OsString};

use clap::{ArgAction, ArgMatches, Args, Command, parser::ValueSource};

use super::{help, serve, value_args::ValueArgs};
use crate::{
    diagnostic::{Diagnostic, Problems, Report, nearest},
    server::units,
    values::{
        Origin, Values,
        options::{self, PREFIX, SECRETS, variable_of},
    },
};

/// What the npm package, the Dockerfile of `init` and this project's own scripts read.
const OF_OUR_TOOLS: [&str; 7] = [
    "UNBAKE_ADAPTERS",
    "UNBAKE_BINARY",
    "UNBAKE_EMULATOR",
    "UNBAKE_FOREIGN",
    "UNBAKE_IMAGE",
    "UNBAKE_STATIC_DIR",
    "UNBAKE_TOOLCHAINS",
];

/// `build` and `run` set one of these, beside others by which they instruct their adapters.
const SET_FOR_A_COMMAND: [&str; 2] = ["UNBAKE_CAPTURE", "UNBAKE_DECLARED"];

fn options_of<A: Args>() -> Command {
    A::augment_args(Command::new("options"))
}

fn variables_of<A: Args>() -> Vec<String> {
    options_of::<A>().get_arguments().filter_map(|arg| arg.get_long()).map(variable_of).collect()
}

/// Parses `arguments` again, with a flag for each value option that only a variable sets.
pub fn add_value_options(
    mut arguments: Vec<OsString>,
    mut matches: ArgMatches,
) -> Result<ArgMatches, Diagnostic> {
    for option in options_of::<ValueArgs>().get_arguments() {
        let (Some(flag), Some((_, given))) = (option.get_long(), matches.subcommand()) else {
            continue;
        };
        let variable = variable_of(flag);
        let Some(text) = env::var_os(&variable) else { continue };
        // `build` and `image` have a `--config` and a `--strict` too, but take no values.
        let takes_values = given.try_contains_id("env_file").is_ok();
        if !takes_values
            || !options::is_meant(&text.to_string_lossy())
            || given.value_source(option.get_id().as_str()) == Some(ValueSource::CommandLine)
        {
            continue;
        }
        let invalid = |hint: String| {
            Diagnostic::error(format!("`{variable}` has a value that cannot be used")).hint(hint)
        };
        let text = text.to_str().ok_or_else(|| invalid("write it in UTF-8".into()))?.trim();
        let with_value = |value: &str| format!("--{flag}={value}");
        let words = match option.get_action() {
            ArgAction::SetTrue => {
                let is_on = units::switch(text).map_err(|it| invalid(format!("write {it}")))?;
                Vec::from_iter(is_on.then(|| format!("--{flag}")))
            }
            ArgAction::Append => {
                options::split_list(text).iter().map(|it| with_value(it)).collect()
            }
            _ => vec![with_value(text)],
        };
        arguments.splice(2..2, words.into_iter().map(OsString::from));
        matches = help::command().try_get_matches_from(&arguments).map_err(|error| {
            invalid(error.source().map_or_else(|| error.kind().to_string(), ToString::to_string))
        })?;
    }
    Ok(matches)
}

/// Warns of each `UNBAKE_` variable that has no effect.
pub fn review(values: &Values, report: &mut Report) {
    let is_for_unbake = |name: &&str| {
        name.starts_with(PREFIX)
            && values.option(name).is_some()
            && !OF_OUR_TOOLS.contains(name)
            && !values.declared().contains(*name)
            && !values.is_referenced(name)
            && !is_of_a_service(name, values)
    };
    let names: Vec<_> = values.iter().map(|(name, _)| name).filter(is_for_unbake).collect();
    if names.is_empty() || SET_FOR_A_COMMAND.iter().any(|name| env::var_os(name).is_some()) {
        return;
    }
    let mut known = variables_of::<serve::Args>();
    known.extend(SECRETS.iter().flat_map(|name| [name.to_string(), format!("{name}_FILE")]));
    let of_values = variables_of::<ValueArgs>();
    let mut problems = Problems::new(report);
    for name in names {
        let is_in_file = !matches!(values.origin(name), Some(Origin::Process));
        let (message, hint) = if !known.iter().any(|it| it == name) {
            // Every name has the prefix, which would make them all seem near.
            let hint =
                match nearest(&name[PREFIX.len()..], known.iter().map(|it| &it[PREFIX.len()..])) {
                    Some(near) => format!("did you mean `{PREFIX}{near}`?"),
                    None => "see `unbake serve --help`; if it is the app's, declare it in `[vars]`"
                        .into(),
                };
            (format!("`{name}` is not an option of unbake"), hint)
        } else if is_in_file && of_values.iter().any(|it| it == name) {
            let hint = "set it in the environment, which is read before any file".into();
            (format!("`{name}` has no effect in a file"), hint)
        } else {
            continue;
        };
        problems.warning(|| values.mark(name, Diagnostic::warning(message), "").hint(hint));
    }
}

/// For a Service named `unbake-shop`, Kubernetes gives every pod `UNBAKE_SHOP_SERVICE_HOST`,
/// `UNBAKE_SHOP_SERVICE_PORT_HTTP`, `UNBAKE_SHOP_PORT_80_TCP_ADDR` and more of that kind.
fn is_of_a_service(name: &str, values: &Values) -> bool {
    let mut ends = name.match_indices("_SERVICE_").chain(name.match_indices("_PORT_"));
    ends.any(|(at, _)| values.get(&format!("{}_SERVICE_HOST", &name[..at])).is_some())
}
