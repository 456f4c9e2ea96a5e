//! HTTP for a registry: whose certificates count, and where plain HTTP may go.

use std::{env, fs, io::Read, path::PathBuf, time::Duration};

use http::{Method, Request};
use ureq::{
    Agent, SendBody,
    tls::{Certificate, RootCerts, TlsConfig},
};
use url::{Host, Url};

use super::failure::{Attempt, Failure};

/// For a connection, and then for each read or write. A large layer may take any time.
const CONNECT: Duration = Duration::from_secs(15);
const SILENCE: Duration = Duration::from_secs(120);

pub type Response = http::Response<ureq::Body>;
pub type Headers<'a> = &'a [(&'a str, &'a str)];

pub struct Client {
    agent: Agent,
    is_local: bool,
}

impl Client {
    pub fn new(registry: &Url) -> Self {
        let is_local = is_loopback(registry);
        #[expect(deprecated, reason = "the server has it already, and another would add megabytes")]
        let provider = rustls::crypto::ring::default_provider().into();
        let tls = TlsConfig::builder().unversioned_rustls_crypto_provider(provider);
        let config = Agent::config_builder()
            .tls_config(tls.root_certs(authorities(registry.authority())).build())
            .proxy(ureq::Proxy::try_from_env().filter(|_| !is_local))
            .user_agent(concat!("unbake/", env!("CARGO_PKG_VERSION")))
            .http_status_as_error(false)
            .max_redirects(0)
            .timeout_connect(Some(CONNECT))
            .timeout_per_read(Some(SILENCE))
            .timeout_per_write(Some(SILENCE));
        Self { agent: config.build().into(), is_local }
    }

    /// One request, with no redirect followed. `body` has its length.
    pub fn send(
        &self,
        method: &Method,
        url: &Url,
        headers: Headers,
        body: Option<(&mut dyn Read, u64)>,
    ) -> Attempt<Response> {
        if url.scheme() != "https" && !(self.is_local && is_loopback(url)) {
            return Err(Failure::refused(
                format!(
                    "it sends us on to {}, which is not HTTPS",
                    url.origin().ascii_serialization()
                ),
                "plain HTTP is only for loopback; behind a proxy, pass `X-Forwarded-Proto` to the registry",
            ));
        }
        Ok(self.run(method, url, headers, body)?)
    }

    pub fn run(
        &self,
        method: &Method,
        url: &Url,
        headers: Headers,
        body: Option<(&mut dyn Read, u64)>,
    ) -> Result<Response, ureq::Error> {
        let request = Request::builder().method(method).uri(url.as_str());
        let request = headers.iter().fold(request, |all, (name, value)| all.header(*name, *value));
        match body {
            Some((reader, size)) => {
                let request = request.header("content-length", size);
                self.agent.run(request.body(SendBody::from_reader(reader))?)
            }
            None if method == Method::POST => self.agent.run(request.body("")?),
            None => self.agent.run(request.body(())?),
        }
    }
}

pub fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Domain(name)) => name == "localhost",
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        None => false,
    }
}

pub fn header<'a>(response: &'a Response, name: &str) -> Option<&'a str> {
    response.headers().get(name)?.to_str().ok()
}

/// Where the answer to a request for `url` points.
pub fn location(response: &Response, url: &Url) -> Attempt<Url> {
    header(response, "location").and_then(|it| url.join(it).ok()).ok_or_else(|| {
        Failure::refused("its answer has no `Location`", "check that this is a container registry")
    })
}

/// The system's, and those that Docker and podman are given for `host`. Else Mozilla's.
fn authorities(host: &str) -> RootCerts {
    let mut all = rustls_native_certs::load_native_certs().certs;
    let homes = env::home_dir().map(|home| home.join(".docker"));
    for dir in ["/etc/docker", "/etc/containers"].map(PathBuf::from).into_iter().chain(homes) {
        let files = fs::read_dir(dir.join("certs.d").join(host)).into_iter().flatten().flatten();
        for file in files.map(|it| it.path()).filter(|it| it.extension() == Some("crt".as_ref())) {
            all.extend(rustls_native_certs::load_certs_from_paths(Some(&file), None).certs);
        }
    }
    let all: Vec<_> = all.iter().map(|der| Certificate::from_der(der).to_owned()).collect();
    if all.is_empty() { RootCerts::WebPki } else { RootCerts::new_with_certs(&all) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_this_machine_is_loopback() {
        let is = |host: &str| is_loopback(&format!("http://{host}:5000").parse().unwrap());
        assert!(["localhost", "127.0.0.1", "127.8.0.1", "[::1]"].into_iter().all(is));
        let others = ["localhost.example", "127.0.0.1.example", "192.0.2.1", "0.0.0.0", "registry"];
        assert!(!others.into_iter().any(is));
    }
}
