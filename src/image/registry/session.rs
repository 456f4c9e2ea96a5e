//! Requests to one repository: logging in when it asks, following its redirects, and trying again.

use std::{
    cell::{OnceCell, RefCell},
    io::Read,
    thread,
    time::{Duration, SystemTime},
};

use http::{Method, StatusCode};
use serde_json::Value;
use url::Url;

use super::{
    Access,
    client::{self, Client, Headers, MAX_REDIRECTS, Response, header},
    credentials::{self, Login},
    failure::{self, Attempt, Failure},
    token::{self, Scopes},
};
use crate::{
    diagnostic::{Diagnostic, Result},
    image::{
        blob::Blob,
        progress,
        reference::{DOCKER_HUB, Reference},
    },
};

/// The pause before each further attempt.
const PAUSES: [Duration; 4] = [
    Duration::from_millis(100),
    Duration::from_millis(400),
    Duration::from_secs(1),
    Duration::from_secs(3),
];
const LONGEST_PAUSE: Duration = Duration::from_secs(30);
/// The most that is read of a token or an error.
const ANSWER_LIMIT: u64 = 1 << 20;

pub struct Session {
    pub name: Reference,
    access: Access,
    origin: Url,
    client: Client,
    /// Looked for when the registry first asks, since a helper may be slow or may prompt.
    login: OnceCell<Option<Login>>,
    scopes: RefCell<Scopes>,
    authorization: RefCell<Option<String>>,
    /// What must not be printed, even if the registry sends it back.
    secrets: RefCell<Vec<String>>,
}

impl Session {
    pub fn open(name: &Reference, access: Access) -> Result<Self> {
        let host =
            if name.registry == DOCKER_HUB { "registry-1.docker.io" } else { &name.registry };
        let at = |scheme: &str| {
            Url::parse(&format!("{scheme}://{host}/v2/"))
                .map_err(|error| Diagnostic::error(format!("`{host}` is not a host: {error}")))
        };
        let mut origin = at("https")?;
        let client = Client::new(&origin);
        if client::is_loopback(&origin)
            && let Err(error) = client.run(&Method::GET, &origin, &[], None, None)
            && failure::about_certificate(&error).is_none()
        {
            origin = at("http")?;
        }
        let actions = if access == Access::Push { "pull,push" } else { "pull" };
        let scopes = RefCell::new(Scopes::new(format!("repository:{}:{actions}", name.repository)));
        let (login, authorization, secrets) = Default::default();
        Ok(Self {
            name: name.clone(),
            access,
            origin,
            client,
            login,
            scopes,
            authorization,
            secrets,
        })
    }

    pub fn url(&self, path: &str) -> Url {
        let mut url = self.origin.clone();
        url.set_path(&format!("/v2/{}/{path}", self.name.repository));
        url
    }

    /// From now on, asks for a token that may also read the repository `other`.
    pub fn also_pull(&self, other: &str) {
        if self.scopes.borrow_mut().add(&format!("repository:{other}:pull")) {
            self.authorization.take();
        }
    }

    /// `action` completes "cannot … registry/repository".
    pub fn retrying<T>(&self, action: &str, mut attempt: impl FnMut() -> Attempt<T>) -> Result<T> {
        let Reference { registry, repository, .. } = &self.name;
        let message = |cause: &str| {
            self.printable(&format!("cannot {action} {registry}/{repository}: {cause}"))
        };
        let mut pauses = PAUSES.into_iter();
        loop {
            let (cause, hint) = match (attempt(), pauses.next()) {
                (Ok(result), _) => return Ok(result),
                (Err(Failure::Other(error)), _) => return Err(error),
                (Err(Failure::Refused { cause, hint }), _) => (cause, hint),
                (Err(Failure::Passing { cause, wait }), Some(pause)) => {
                    progress::say(&format!("  {}; trying again", message(&cause)));
                    thread::sleep(wait.unwrap_or(pause).min(LONGEST_PAUSE));
                    continue;
                }
                (Err(Failure::Passing { cause, .. }), None) => (
                    cause,
                    "check the registry's name, the network and `HTTPS_PROXY`, then run it again"
                        .into(),
                ),
            };
            return Err(Diagnostic::error(message(&cause)).hint(hint).into());
        }
    }

    /// The answer after redirects and a login. Only the registry's own origin gets credentials.
    pub fn send(
        &self,
        method: Method,
        url: &Url,
        headers: Headers,
        body: Option<&Blob>,
    ) -> Attempt<Response> {
        let (mut url, mut has_logged_in) = (url.clone(), false);
        for _ in 0..MAX_REDIRECTS {
            let is_own = url.origin() == self.origin.origin();
            let authorization = self.authorization.borrow().clone().filter(|_| is_own);
            let mut headers = headers.to_vec();
            headers.extend(authorization.as_deref().map(|value| ("authorization", value)));
            let response = match body {
                Some(blob) => {
                    let (reader, size) = (blob.open()?, blob.descriptor.size);
                    let reader =
                        &mut progress::bar("uploading", &blob.name, size).wrap_read(reader);
                    self.client.send(&method, &url, &headers, Some((reader, size)))?
                }
                None => self.client.send(&method, &url, &headers, None)?,
            };
            match response.status().as_u16() {
                // Also when a token has run out.
                401 if is_own && !has_logged_in && self.log_in(&response)? => has_logged_in = true,
                307 | 308 => url = client::location(&response, &url)?,
                301..=303 if method.is_safe() => url = client::location(&response, &url)?,
                _ => return Ok(response),
            }
        }
        Err(Failure::refused("it redirects without end", "check the proxy in front of it"))
    }

    /// `response` if it is a success, or else the cause that the registry gives.
    pub fn expect(&self, response: Response) -> Attempt<Response> {
        let status = response.status();
        if status.is_success() {
            return Ok(response);
        }
        let wait = header(&response, "retry-after").and_then(retry_after);
        let answer = json(response).unwrap_or_default();
        let error = &answer["errors"][0];
        let said = [&error["code"], &error["message"], &error["detail"], &answer["details"]];
        let said: Vec<_> = said.into_iter().filter_map(Value::as_str).collect();
        let cause = [format!("it answers {status}").as_str(), &said.join(": ")].join("; ");
        let cause = cause.trim_end_matches("; ").to_owned();
        // A registry forgets an upload when it restarts.
        if failure::may_pass(status) || error["code"] == "BLOB_UPLOAD_UNKNOWN" {
            return Err(Failure::Passing { cause, wait });
        }
        Err(Failure::refused(cause, self.hint(status)))
    }

    fn hint(&self, status: StatusCode) -> String {
        let log_in = format!("`docker login {}`", self.name.registry);
        let verb = if self.access == Access::Push { "push to" } else { "read" };
        match (status.as_u16(), self.login.get()) {
            (401 | 403, Some(Some(Login { source, .. }))) => format!(
                "the login is from {source}: renew it with {log_in}, and check that it may {verb} this repository"
            ),
            (401 | 403, _) => format!("no login for this registry was found: run {log_in}"),
            (404, _) => "check the name; some registries want a repository to be created first".into(),
            (413, _) => "raise the limit on a request's size in the proxy before the registry".into(),
            _ => "check the repository's rules, such as tags that cannot move; an old registry may need `--format docker`".into(),
        }
    }

    /// Answers the challenge in `response`. Returns whether there is something new to send.
    fn log_in(&self, response: &Response) -> Attempt<bool> {
        let lines = response.headers().get_all("www-authenticate").iter();
        let challenges: Vec<_> = lines
            .filter_map(|line| http_auth::parse_challenges(line.to_str().ok()?).ok())
            .flatten()
            .collect();
        let offered = |scheme| challenges.iter().find(|it| it.scheme.eq_ignore_ascii_case(scheme));
        if self.login.get().is_none() {
            let _ = self.login.set(credentials::find(&self.name)?);
        }
        let login = self.login.get().and_then(Option::as_ref);
        let basic = login.map(|login| {
            self.secrets.borrow_mut().extend([login.encoded(), login.secret.clone()]);
            format!("Basic {}", login.encoded())
        });
        let authorization = match offered("bearer") {
            Some(challenge) => {
                let parameter = |name| {
                    let found = challenge.params.iter().find(|it| it.0.eq_ignore_ascii_case(name));
                    found.map(|(_, value)| value.to_unescaped())
                };
                for scope in parameter("scope").unwrap_or_default().split_whitespace().rev() {
                    self.scopes.borrow_mut().put_first(scope);
                }
                let realm = parameter("realm").unwrap_or_default();
                let token = self.token(&realm, parameter("service").as_deref(), login)?;
                self.secrets.borrow_mut().push(token.clone());
                Some(format!("Bearer {token}"))
            }
            None => offered("basic").and(basic),
        };
        Ok(self.authorization.replace(authorization.clone()) != authorization)
    }

    fn token(&self, realm: &str, service: Option<&str>, login: Option<&Login>) -> Attempt<String> {
        let unusable = |cause| Failure::refused(cause, "check the registry's token service");
        let realm = Url::parse(realm).map_err(|_| unusable("it names no place to log in"))?;
        let response = token::request(&self.client, &realm, service, &self.scopes.borrow(), login)?;
        let answer = json(self.expect(response)?)?;
        let tokens = ["token", "access_token"].map(|key| answer[key].as_str().unwrap_or_default());
        let token = tokens.into_iter().find(|token| !token.is_empty());
        token.map(str::to_owned).ok_or_else(|| unusable("its login gave no token"))
    }

    /// `text` with no credential, and nothing that would steer a terminal.
    fn printable(&self, text: &str) -> String {
        let secrets = self.secrets.borrow();
        let text = secrets.iter().fold(text.to_owned(), |text, it| text.replace(it, "********"));
        failure::printable(&text)
    }
}

/// The header holds seconds, or a date.
fn retry_after(value: &str) -> Option<Duration> {
    let until = || httpdate::parse_http_date(value).ok()?.duration_since(SystemTime::now()).ok();
    value.parse().ok().map(Duration::from_secs).or_else(until)
}

/// `null` for a body that is not JSON.
fn json(response: Response) -> Attempt<Value> {
    let mut bytes = Vec::new();
    response.into_body().into_reader().take(ANSWER_LIMIT).read_to_end(&mut bytes)?;
    Ok(serde_json::from_slice(&bytes).unwrap_or_default())
}
