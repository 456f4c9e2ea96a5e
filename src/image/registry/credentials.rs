//! What `docker login` or `podman login` has stored. No message here holds any of it.

use std::{
    collections::BTreeMap,
    env,
    io::{self, Write},
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

use base64::{Engine, prelude::BASE64_STANDARD_NO_PAD};
use serde::Deserialize;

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
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase", default)]
struct Store {
    auths: BTreeMap<String, Stored>,
    cred_helpers: BTreeMap<String, String>,
    creds_store: String,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Stored {
    auth: String,
    username: String,
    password: String,
    identitytoken: String,
}

pub fn find(name: &Reference) -> Result<Option<Login>> {
    let named = |variable| env::var_os(variable).filter(|it| !it.is_empty()).map(PathBuf::from);
    let home = |path| env::home_dir().map(|home| home.join(path));
    let files = [
        named("REGISTRY_AUTH_FILE"),
        named("DOCKER_CONFIG").or_else(|| home(".docker")).map(|dir| dir.join("config.json")),
        named("XDG_RUNTIME_DIR").map(|dir| dir.join("containers/auth.json")),
        home(".config/containers/auth.json"),
    ];
    let mut files = files.iter().flatten().filter(|file| file.exists());
    files.find_map(|file| in_file(file, name).transpose()).transpose()
}

fn in_file(path: &Path, name: &Reference) -> Result<Option<Login>> {
    let broken = |why: String| {
        Diagnostic::error(format!("cannot read the logins in `{}`: {why}", path.display()))
            .hint(format!("mend or remove the file, then run `docker login {}`", name.registry))
    };
    let text = files::read_text(path)?;
    // The parser's own message may quote the file.
    let store: Store = serde_json::from_str(if text.trim().is_empty() { "{}" } else { &text })
        .map_err(|it| broken(format!("line {}, column {} is not valid", it.line(), it.column())))?;

    let helper = entry(&store.cred_helpers, name).unwrap_or(&store.creds_store);
    if !helper.is_empty()
        && let Some(login) = from_helper(helper, &name.registry)?
    {
        return Ok(Some(login));
    }
    let Some(stored) = entry(&store.auths, name) else { return Ok(None) };
    let (user, secret) = if !stored.identitytoken.is_empty() {
        (TOKEN_USER.into(), stored.identitytoken.clone())
    } else if stored.auth.is_empty() {
        (stored.username.clone(), stored.password.clone())
    } else {
        let pair = BASE64_STANDARD_NO_PAD.decode(stored.auth.trim().trim_end_matches('='));
        let pair = pair.ok().and_then(|bytes| String::from_utf8(bytes).ok()).unwrap_or_default();
        let (user, password) = (pair.split_once(':'))
            .ok_or_else(|| broken("an `auth` is not `user:password` in Base64".into()))?;
        // `echo user:password | base64` leaves one.
        (user.into(), password.trim_end_matches(['\r', '\n']).into())
    };
    let source = format!("`{}`", path.display());
    Ok((!secret.is_empty()).then_some(Login { user, secret, source }))
}

/// A key is a host or a URL. podman's may also name a repository, and the longest counts.
fn entry<'a, T>(table: &'a BTreeMap<String, T>, name: &Reference) -> Option<&'a T> {
    let fitting = table.iter().filter_map(|(key, value)| {
        let url = key.split_once("://").map(|(_, rest)| rest);
        let rest = url.unwrap_or(key);
        let (host, path) = rest.split_once('/').unwrap_or((rest, ""));
        let path = if url.is_some() { "" } else { path };
        let fits =
            canonical_host(host) == name.registry && Path::new(&name.repository).starts_with(path);
        fits.then_some((path.len(), value))
    });
    fitting.max_by_key(|(length, _)| *length).map(|(_, value)| value)
}

fn from_helper(helper: &str, registry: &str) -> Result<Option<Login>> {
    let program = format!("docker-credential-{helper}");
    let failed = |why: String| {
        Diagnostic::error(format!("the credential helper `{program}` {why}")).hint(format!(
            "try `echo {registry} | {program} get`, or remove it from Docker's config"
        ))
    };
    let server = if registry == DOCKER_HUB { "https://index.docker.io/v1/" } else { registry };
    let run = || -> io::Result<_> {
        // It may be a `.cmd` file on Windows, as Google's is.
        let mut command = Command::new(which::which(&program).map_err(io::Error::other)?);
        command.arg("get").stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
        let mut child = command.spawn()?;
        // A helper that has only one login need not read the question.
        let _ = child.stdin.take().map(|mut input| input.write_all(server.as_bytes()));
        child.wait_with_output()
    };
    let output = run().map_err(|error| failed(format!("cannot start: {error}")))?;
    if !output.status.success() {
        return match String::from_utf8_lossy(&output.stdout).contains("credentials not found") {
            true => Ok(None),
            false => Err(failed(format!("failed ({})", output.status)).into()),
        };
    }
    let login: Login = serde_json::from_slice(&output.stdout)
        .map_err(|_| failed("gave an answer that is not a login".into()))?;
    Ok((!login.secret.is_empty()).then(|| Login { source: format!("`{program}`"), ..login }))
}
