//! HTTP for a registry: how a request travels, and where plain HTTP may go.

use std::{io::Read, time::Duration};

use http::{Method, Request};
use ureq::{
    Agent, Proxy, SendBody,
    unversioned::{
        resolver::DefaultResolver,
        transport::{ConnectProxyConnector, Connector, TcpConnector},
    },
};
use url::{Host, Url};

use super::{
    failure::{Attempt, Failure},
    proxy,
    tls::TlsConnector,
};

pub const MAX_REDIRECTS: usize = 8;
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
        let connector = ConnectProxyConnector::default();
        let connector = Connector::<()>::chain(connector, TcpConnector::default());
        let connector = connector.chain(TlsConnector::new(registry.authority()));
        let config = Agent::config_builder()
            .proxy(None)
            .user_agent(concat!("unbake/", env!("CARGO_PKG_VERSION")))
            .http_status_as_error(false)
            .max_redirects(0)
            .timeout_connect(Some(CONNECT))
            .timeout_per_read(Some(SILENCE))
            .timeout_per_write(Some(SILENCE));
        let agent = Agent::with_parts(config.build(), connector, DefaultResolver::default());
        Self { agent, is_local: is_loopback(registry) }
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
        Ok(self.run(method, url, headers, body, proxy::for_url(url)?)?)
    }

    pub fn run(
        &self,
        method: &Method,
        url: &Url,
        headers: Headers,
        body: Option<(&mut dyn Read, u64)>,
        proxy: Option<Proxy>,
    ) -> Result<Response, ureq::Error> {
        let request = Request::builder().method(method).uri(url.as_str());
        let request = headers.iter().fold(request, |all, (name, value)| all.header(*name, *value));
        let request = self.agent.configure_request(request.body(())?).proxy(proxy).build();
        match body {
            Some((reader, size)) => {
                let mut request = request.map(|()| SendBody::from_reader(reader));
                request.headers_mut().insert("content-length", size.into());
                self.agent.run(request)
            }
            None if method == Method::POST => self.agent.run(request.map(|()| "")),
            None => self.agent.run(request),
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
