//! Asking a registry's token service for a bearer token.

use http::Method;
use url::{Url, form_urlencoded};

use super::{
    client::{self, Client, MAX_REDIRECTS, Response},
    credentials::Login,
    failure::{Attempt, Failure},
    proxy::is_subdomain,
};

/// What a token must allow, each as in `repository:team/shop:pull,push`.
pub struct Scopes(Vec<String>);

impl Scopes {
    pub fn new(scope: String) -> Self {
        Self(vec![scope])
    }

    /// Returns whether `scope` allows anything new.
    pub fn add(&mut self, scope: &str) -> bool {
        let is_new = self.covering(scope).is_none();
        self.0.extend(is_new.then(|| scope.to_owned()));
        is_new
    }

    /// For a scope that the registry has just asked for. Some services read only the first.
    pub fn put_first(&mut self, scope: &str) {
        self.add(scope);
        let at = self.covering(scope).unwrap_or_default();
        self.0[..=at].rotate_right(1);
    }

    fn covering(&self, scope: &str) -> Option<usize> {
        self.0.iter().position(|own| match (own.rsplit_once(':'), scope.rsplit_once(':')) {
            (Some((own_name, allowed)), Some((name, wanted))) => {
                own_name == name && wanted.split(',').all(|it| allowed.split(',').any(|a| a == it))
            }
            _ => own == scope,
        })
    }
}

/// The answer of the service at `realm`, after its redirects.
pub fn request(
    client: &Client,
    realm: &Url,
    service: Option<&str>,
    Scopes(scopes): &Scopes,
    login: Option<&Login>,
) -> Attempt<Response> {
    let service = service.map(|service| ("service", service));
    let (mut url, mut form, mut basic) = (realm.clone(), None, None);
    if let Some(login) = login.filter(|login| login.is_token()) {
        form = form_urlencoded::Serializer::new(String::new())
            .extend_pairs([("grant_type", "refresh_token"), ("client_id", "unbake")])
            .extend_pairs([("refresh_token", &login.secret), ("scope", &scopes.join(" "))])
            .extend_pairs(service)
            .finish()
            .into();
    } else {
        let scopes = scopes.iter().map(|scope| ("scope", scope));
        url.query_pairs_mut().extend_pairs(service).extend_pairs(scopes);
        basic = login.map(|login| format!("Basic {}", login.encoded()));
    }

    for _ in 0..MAX_REDIRECTS {
        let response = match &form {
            Some(form) => {
                let headers = [("content-type", "application/x-www-form-urlencoded")];
                let (reader, size) = (&mut form.as_bytes(), form.len() as u64);
                client.send(&Method::POST, &url, &headers, Some((reader, size)))?
            }
            None => {
                let headers = basic.as_deref().map(|value| ("authorization", value));
                client.send(&Method::GET, &url, headers.as_slice(), None)?
            }
        };
        match response.status().as_u16() {
            301..=303 => form = None,
            307 | 308 => {}
            _ => return Ok(response),
        }
        url = client::location(&response, &url)?;
        // As in Go, a password follows a redirect only to the same host or to one under it.
        let [from, to] = [realm, &url].map(|it| it.host_str().unwrap_or_default());
        basic = basic.filter(|_| to == from || is_subdomain(to, from));
    }
    Err(Failure::refused("its login redirects without end", "check the registry's token service"))
}
