//! Settings that only `unbake serve` acts on. Where another server will answer, none is dropped silently.

use std::{ffi::OsString, path::Path};

use walkdir::WalkDir;

use crate::{
    artifact::manifest::PRIVATE_DIR,
    config::Config,
    diagnostic::{Diagnostic, Report},
    fill,
    site::Site,
    values::{
        Values,
        options::{BASIC_AUTH, variable_of},
    },
};

/// For `apply`, which writes `site` to `out` or else in place, and then starts `command`.
pub fn review_apply(
    site: &Site,
    out: Option<&Path>,
    command: &[OsString],
    config: &Config,
    values: &Values,
    report: &mut Report,
) {
    if starts_our_server(command) {
        return;
    }
    review_password(config, values, report);
    if let Some(setting) = setting("csp_nonce", &config.server.csp_nonce, values) {
        let message =
            format!("`{setting}` needs a new nonce for each request, so `apply` leaves its token");
        let hint = "have the host replace the token, or use `unbake serve` for this site";
        report.push(Diagnostic::warning(message).hint(hint));
    }
    let dir = out.unwrap_or(&site.dir);
    let left = site.hidden_files.iter().filter(|name| dir.join(name).exists());
    let hint = match out {
        Some(_) => "remove it: `apply` removes nothing that an earlier run wrote",
        None => "use `--out`, or remove it: `--in-place` keeps every file of the build",
    };
    review_hidden(dir, &Vec::from_iter(left.cloned()), hint, report);
}

/// For `run`, which starts `command`. `server` is the folder of a Node server's build.
pub fn review_run(
    server: Option<&Path>,
    command: &[OsString],
    config: &Config,
    values: &Values,
    report: &mut Report,
) {
    if starts_our_server(command) {
        return;
    }
    review_password(config, values, report);
    let Some(dir) = server else { return };
    let hidden = fill::hidden(&[], dir, config, values, report);
    if hidden.is_empty() {
        return;
    }
    let entries = WalkDir::new(dir).sort_by_file_name().into_iter();
    let entries = entries
        .filter_entry(|it| it.file_name() != PRIVATE_DIR && it.file_name() != "node_modules");
    let names = entries.flatten().filter(|entry| entry.file_type().is_file()).filter_map(|entry| {
        Some(entry.path().strip_prefix(dir).ok()?.to_string_lossy().replace('\\', "/"))
    });
    let hint =
        "remove it, or leave it out with `unbake image`: `run` hides no file of a Node server";
    review_hidden(dir, &Vec::from_iter(names.filter(|name| hidden.matches(name))), hint, report);
}

fn review_password(config: &Config, values: &Values, report: &mut Report) {
    let variable = values.option(BASIC_AUTH).map(|_| BASIC_AUTH.to_owned());
    if let Some(setting) = variable.or_else(|| setting("htpasswd", &config.server.htpasswd, values))
    {
        let message = format!("`{setting}` is set, but the app will be served without a password");
        let hint =
            "only `unbake serve` asks for it: set the password up in the server that answers";
        report.push(Diagnostic::warning(message).hint(hint));
    }
}

fn review_hidden(dir: &Path, names: &[String], hint: &str, report: &mut Report) {
    let Some(first) = names.first() else { return };
    let more = match names.len() - 1 {
        0 => String::new(),
        count => format!(", as are {count} more"),
    };
    let message = format!("`{first}` is to be hidden, but is still in `{}`{more}", dir.display());
    report.push(Diagnostic::warning(message).hint(hint));
}

/// The variable or the `[server]` key that sets the server's option `name`, if one does.
fn setting(name: &str, key: &Option<String>, values: &Values) -> Option<String> {
    let variable = variable_of(name);
    if values.option(&variable).is_some() {
        return Some(variable);
    }
    let is_set = values.expand(key.as_ref()?).is_ok_and(|text| !text.trim().is_empty());
    is_set.then(|| format!("server.{name}"))
}

fn starts_our_server(command: &[OsString]) -> bool {
    let is_unbake = |word: &OsString| Path::new(word).file_stem() == Some("unbake".as_ref());
    command.windows(2).any(|pair| is_unbake(&pair[0]) && pair[1] == "serve")
}
