//! A password in front of the whole site: `UNBAKE_BASIC_AUTH`, `--htpasswd` and `--public-path`.

mod accounts;
mod apr1;
mod logins;
mod private;
mod queue;

use std::{net::IpAddr, path::Path, sync::Arc};

use http::{HeaderValue, StatusCode, header};

pub use self::private::keep_from_shared_caches;
use self::{
    accounts::Accounts,
    logins::{Logins, Verdict},
};
use super::{
    path,
    reply::{self, Request, Response},
    rules::Matcher,
    units::Parsed,
};
use crate::{
    diagnostic::{Diagnostic, Report},
    site::{Site, names},
    values::Values,
};

pub struct Guard {
    logins: Arc<Logins>,
    public: Vec<Matcher>,
}

/// Why a request is let in.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Admission {
    /// The site has no password.
    Unguarded,
    LoggedIn,
    PublicPath,
}

/// Reads a `--public-path`. As for the proxy, a plain path takes all that lies below it. Only `/`
/// does not, because it would open the whole site.
pub fn public_path(text: &str) -> Parsed<Matcher> {
    if text == "/" { Matcher::for_headers(text) } else { Matcher::for_proxy(text) }
}

impl Guard {
    /// `None` if no password is set, or after an error.
    pub fn new(
        htpasswd: Option<&Path>,
        public: &[Matcher],
        values: &Values,
        site: &Site,
        old: Option<&Self>,
        report: &mut Report,
    ) -> Option<Self> {
        if let Some(file) = htpasswd.filter(|file| is_served(file, site)) {
            let message = format!("`{}` holds passwords, and would be served", file.display());
            report.push(Diagnostic::error(message).hint("move it out of the site's folder"));
        }
        let accounts = Accounts::read(htpasswd, values, report)?;
        // A reload that changes no password has nobody's login hashed again.
        let kept = old.map(|old| &old.logins).filter(|logins| logins.accounts == accounts);
        let logins = kept.cloned().unwrap_or_else(|| Arc::new(Logins::new(accounts)));
        Some(Self { logins, public: public.to_vec() })
    }

    /// A line for the start's summary.
    pub fn summary(&self) -> String {
        let users = match self.logins.accounts.len() {
            1 => "1 user".into(),
            count => format!("{count} users"),
        };
        let except = if self.public.is_empty() { "" } else { ", except at each `--public-path`" };
        format!("A password is required ({users}){except}")
    }

    /// Lets `request` in, with our password taken out of it, or else gives the status to refuse it with.
    pub async fn admit(
        &self,
        request: &mut Request,
        visitor: impl FnOnce(&Request) -> IpAddr,
        is_public: impl FnOnce(&Request) -> bool,
    ) -> Result<Admission, StatusCode> {
        let mut lines = request.headers().get_all(header::AUTHORIZATION).into_iter();
        let (first, is_repeated) = (lines.next(), lines.next().is_some());
        // Browsers send the password to public paths too, so it is looked for on every path.
        let verdict = match first.and_then(basic_credentials) {
            Some(credentials) => match self.logins.remembered(credentials) {
                Some(verdict) => verdict,
                None => Box::pin(self.logins.check(credentials, visitor(request))).await,
            },
            None => Verdict::Wrong,
        };
        if verdict == Verdict::Right || is_repeated {
            request.headers_mut().remove(header::AUTHORIZATION);
        }
        match verdict {
            Verdict::Right => Ok(Admission::LoggedIn),
            Verdict::Wrong if is_public(request) => Ok(Admission::PublicPath),
            Verdict::Wrong => Err(StatusCode::UNAUTHORIZED),
            Verdict::TooBusy => Err(StatusCode::TOO_MANY_REQUESTS),
        }
    }

    /// Whether `path`, as it was sent, is public however we or a backend read its slashes.
    pub fn is_public(&self, path: &str) -> bool {
        let matches = |path: &str| self.public.iter().any(|matcher| matcher.matches(path));
        matches(path) && {
            let slashes = ["%2F", "%2f", "%5C", "%5c", "\\"];
            let plain = slashes.iter().fold(path.to_owned(), |path, it| path.replace(it, "/"));
            matches(&path::merge_slashes(&plain))
        }
    }

    /// Whether the page `name` is public at its own path.
    pub fn is_public_page(&self, name: &str) -> bool {
        let path = format!("/{}", path::encode(name));
        self.is_public(&path)
            || path.strip_suffix("index.html").is_some_and(|it| self.is_public(it))
    }
}

/// The answer for a status from [`Guard::admit`].
pub fn refusal(status: StatusCode) -> Response {
    let (name, value) = match status {
        StatusCode::UNAUTHORIZED => {
            (header::WWW_AUTHENTICATE, r#"Basic realm="Restricted", charset="UTF-8""#)
        }
        _ => (header::RETRY_AFTER, "5"),
    };
    let mut response = reply::status(status);
    response.headers_mut().insert(name, HeaderValue::from_static(value));
    response
}

/// Whether `request` brings a login of another kind, such as an API's bearer token.
pub fn has_other_login(request: &Request) -> bool {
    request.headers().get(header::AUTHORIZATION).is_some_and(|it| basic_credentials(it).is_none())
}

/// `user:password` in Base64.
fn basic_credentials(authorization: &HeaderValue) -> Option<&[u8]> {
    let (scheme, rest) = authorization.as_bytes().split_at_checked("Basic ".len())?;
    scheme.eq_ignore_ascii_case(b"Basic ").then(|| rest.trim_ascii())
}

fn is_served(file: &Path, site: &Site) -> bool {
    let (Ok(file), Ok(dir)) = (dunce::canonicalize(file), dunce::canonicalize(&site.dir)) else {
        return false;
    };
    let name = file.strip_prefix(dir).map(|name| name.to_string_lossy().replace('\\', "/"));
    name.is_ok_and(|name| site.files.contains_key(&name) && !names::is_hidden(&name))
}
