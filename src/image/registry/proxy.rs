//! Which requests go through a proxy. The rules are those of Go, and so of Docker, podman and crane.

use std::{env, net::IpAddr};

use ipnet::IpNet;
use ureq::{Proxy, ProxyProtocol};
use url::{Host, Url};

use super::client::is_loopback;
use crate::diagnostic::{Diagnostic, Result};

/// The proxy for `url`, if any. Plain HTTP is only for loopback, so `HTTP_PROXY` never applies.
pub fn for_url(url: &Url) -> Result<Option<Proxy>> {
    let Some((name, address)) = variable(["HTTPS_PROXY", "https_proxy"]) else { return Ok(None) };
    let exceptions = variable(["NO_PROXY", "no_proxy"]).map(|(_, list)| list).unwrap_or_default();
    if is_loopback(url) || exceptions.split(',').any(|entry| covers(entry, url)) {
        return Ok(None);
    }
    let is_http = |it: &Proxy| matches!(it.protocol(), ProxyProtocol::Http | ProxyProtocol::Https);
    // The address may hold a password, so the message leaves it out.
    let proxy = Proxy::new(address.trim()).ok().filter(is_http).ok_or_else(|| {
        Diagnostic::error(format!("`{name}` is not the address of an HTTP proxy"))
            .hint("write it as in http://proxy.example:3128; SOCKS is not supported")
            .hint(format!("or add {} to `NO_PROXY`", url.host_str().unwrap_or_default()))
    })?;
    Ok(Some(proxy))
}

/// The first of `names` that is set and not empty, with its value.
fn variable(names: [&str; 2]) -> Option<(&str, String)> {
    names
        .into_iter()
        .find_map(|name| Some((name, env::var(name).ok().filter(|it| !it.is_empty())?)))
}

/// Whether an entry of `NO_PROXY` names the host of `url`.
fn covers(entry: &str, url: &Url) -> bool {
    let entry = entry.trim().to_ascii_lowercase();
    if entry == "*" {
        return true;
    }
    let (host, port) = match entry.rsplit_once(':') {
        // Any other colon is part of an IPv6 address.
        Some((host, port)) if host.ends_with(']') || !host.contains(':') => (host, Some(port)),
        _ => (entry.as_str(), None),
    };
    if port.is_some_and(|port| port.parse().ok() != url.port_or_known_default()) {
        return false;
    }
    let has_address = |address: IpAddr| {
        host.trim_matches(['[', ']']).parse() == Ok(address)
            || host.parse::<IpNet>().is_ok_and(|network| network.contains(&address))
    };
    match url.host() {
        Some(Host::Ipv4(address)) => has_address(address.into()),
        Some(Host::Ipv6(address)) => has_address(address.into()),
        Some(Host::Domain(name)) => match host.strip_prefix("*.").or(host.strip_prefix('.')) {
            Some(parent) => is_subdomain(name, parent),
            None => name == host || is_subdomain(name, host),
        },
        None => false,
    }
}

pub fn is_subdomain(name: &str, parent: &str) -> bool {
    !parent.is_empty() && name.strip_suffix(parent).is_some_and(|rest| rest.ends_with('.'))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exceptions_are_read_as_by_go() {
        for (entry, covered, others) in [
            (" A.Example ", "a.example b.a.example:5000", "ba.example a.example.org"),
            (".a.example", "b.a.example", "a.example"),
            ("*.a.example", "c.b.a.example", "a.example"),
            ("a.example:443", "a.example", "a.example:5000"),
            ("192.0.2.1", "192.0.2.1:5000", "192.0.2.11"),
            ("192.0.2.0/28", "192.0.2.15", "192.0.2.16 a.example"),
            ("2001:db8::1", "[2001:db8::1]", "[2001:db8::2]"),
            ("[2001:db8::1]:5000", "[2001:db8::1]:5000", "[2001:db8::1]"),
            ("2001:db8::/32", "[2001:db8::9]:5000", "192.0.2.1"),
            ("*", "a.example 192.0.2.1", ""),
            ("", "", "a.example a.example."),
            (":443", "", "a.example"),
        ] {
            for (hosts, expected) in [(covered, true), (others, false)] {
                for host in hosts.split_whitespace() {
                    let url = format!("https://{host}/v2/").parse().unwrap();
                    assert_eq!(covers(entry, &url), expected, "`{entry}` and {host}");
                }
            }
        }
    }
}
