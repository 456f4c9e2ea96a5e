//! What `docker login` or `podman login` has stored. No message here holds any of it.

use std::{
    cmp::Reverse,
    collections::BTreeMap,
    env,
    path::{Path, PathBuf},
};

use base64::{
    Engine,
    prelude::{BASE64_STANDARD, BASE64_STANDARD_NO_PAD},
};
use serde::Deserialize;

use super::helper;
use crate::{
    diagnostic::{Diagnostic, Result},
    files,
    image::reference::{DOCKER_HUB, Reference, canonical_host},
};

/// A helper gives this as the user of an identity token.
const TOKEN_USER: &str = "<token>";

#[derive(Clone, Deserialize)]
pub struct Login {
    #[serde(rename = "Username")]
    pub user: String,
    #[serde(rename = "Secret")]
    pub secret: String,
    /// Where it is from, for people.
    #[serde(skip)]
    pub source: String,
}

impl Login {
    /// Whether the secret is an OAuth refresh token rather than a password.
    pub fn is_token(&self) -> bool {
        self.user == TOKEN_USER
    }

    /// As it follows `Basic` in a header.
    pub fn encoded(&self) -> String {
        BASE64_STANDARD.encode(format!("{}:{}", self.user, self.secret))
    }
}

/// Docker takes `null` for an empty value, anywhere in the file.
#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Store {
    auths: Option<BTreeMap<String, Option<Stored>>>,
    cred_helpers: Option<BTreeMap<String, Option<String>>>,
    creds_store: Option<String>,
}

#[derive(Default, Deserialize)]
struct Stored {
    auth: Option<String>,
    username: Option<String>,
    password: Option<String>,
    identitytoken: Option<String>,
}

pub fn find(name: &Reference) -> Result<Option<Login>> {
    let named = |variable| env::var_os(variable).filter(|it| !it.is_empty()).map(PathBuf::from);
    let home = |path| env::home_dir().map(|home| home.join(path));
    let files = [
        named("REGISTRY_AUTH_FILE"),
        named("DOCKER_CONFIG").or_else(|| home(".docker")).map(|dir| dir.join("config.json")),
        (named("XDG_RUNTIME_DIR").map(|dir| dir.join("containers/auth.json")))
            .or_else(podman_file_without_session),
        named("XDG_CONFIG_HOME").map(|dir| dir.join("containers/auth.json")),
        home(".config/containers/auth.json"),
    ];
    let mut files = files.iter().flatten().filter(|file| file.exists());
    files.find_map(|file| in_file(file, name).transpose()).transpose()
}

/// Where `podman login` writes without `XDG_RUNTIME_DIR`, as under sudo and in most CI jobs.
fn podman_file_without_session() -> Option<PathBuf> {
    #[cfg(target_os = "linux")]
    return Some(
        format!("/run/containers/{}/auth.json", rustix::process::getuid().as_raw()).into(),
    );
    #[cfg(not(target_os = "linux"))]
    None
}

fn in_file(path: &Path, name: &Reference) -> Result<Option<Login>> {
    let broken = |why: String| {
        Diagnostic::error(format!("cannot read the logins in `{}`: {why}", path.display()))
            .hint(format!("mend or remove the file, then run `docker login {}`", name.registry))
    };
    let text = files::read_text(path)?;
    // The parser's own message may quote the file.
    let store: Option<Store> =
        serde_json::from_str(if text.trim().is_empty() { "{}" } else { &text }).map_err(|it| {
            broken(format!("line {}, column {} is not valid", it.line(), it.column()))
        })?;

    let store = store.unwrap_or_default();

    let own_helper = entry(store.cred_helpers.unwrap_or_default(), name);
    if let Some(helper) = own_helper.unwrap_or(store.creds_store).filter(|it| !it.is_empty())
        && let Some(login) = helper::ask(&helper, docker_key(&name.registry))?
    {
        return Ok(Some(login));
    }
    let stored = entry(store.auths.unwrap_or_default(), name).flatten().unwrap_or_default();
    let [auth, username, password, token] =
        [stored.auth, stored.username, stored.password, stored.identitytoken]
            .map(Option::unwrap_or_default);
    let (user, secret) = if !token.is_empty() {
        (TOKEN_USER.into(), token)
    } else if auth.is_empty() {
        (username, password)
    } else {
        let pair = BASE64_STANDARD_NO_PAD.decode(auth.trim().trim_end_matches('='));
        let pair = pair.ok().and_then(|bytes| String::from_utf8(bytes).ok()).unwrap_or_default();
        let (user, password) = (pair.split_once(':'))
            .ok_or_else(|| broken("an `auth` is not `user:password` in Base64".into()))?;
        // `echo user:password | base64` leaves one.
        (user.into(), password.trim_end_matches(['\r', '\n']).into())
    };
    let source = format!("`{}`", path.display());
    Ok((!secret.is_empty()).then_some(Login { user, secret, source }))
}

/// The key under which Docker stores the login for `registry`.
fn docker_key(registry: &str) -> &str {
    if registry == DOCKER_HUB { "https://index.docker.io/v1/" } else { registry }
}

/// The entry for `name`. First comes the longest key that names its repository, as podman's may.
/// Then comes Docker's own key, and then the shortest URL with the registry's host.
fn entry<T>(table: BTreeMap<String, T>, name: &Reference) -> Option<T> {
    let fitting = table.into_iter().filter_map(|(key, value)| {
        let url = key.split_once("://").map(|(_, rest)| rest);
        let rest = url.unwrap_or(&key);
        let (host, path) = rest.split_once('/').unwrap_or((rest, ""));
        // Docker keeps the tokens of a browser login beside the login itself.
        let is_token = url.is_some() && ["v1/access-token", "v1/refresh-token"].contains(&path);
        let repository = if url.is_some() || ["v1/", "v2/"].contains(&path) { "" } else { path };
        let fits = canonical_host(host) == name.registry
            && Path::new(&name.repository).starts_with(repository);
        let rank = (repository.len(), key == docker_key(&name.registry), Reverse(key.len()));
        (fits && !is_token).then_some((rank, value))
    });
    fitting.max_by_key(|(rank, _)| *rank).map(|(_, value)| value)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn docker_hub_has_a_key_of_its_own() {
        let chosen = |keys: &[&'static str]| {
            let table = keys.iter().map(|key| (key.to_string(), *key)).collect();
            entry(table, &"team/shop".parse().unwrap())
        };
        let (own, token) = (docker_key(DOCKER_HUB), "https://index.docker.io/v1/refresh-token");
        assert_eq!(chosen(&["docker.io", own, token, "registry-1.docker.io"]), Some(own));
        assert_eq!(chosen(&["docker.io", "docker.io/other", token]), Some("docker.io"));
        assert_eq!(chosen(&["docker.io/team", own]), Some("docker.io/team"));
        assert_eq!(chosen(&[token]), None);
    }
}
