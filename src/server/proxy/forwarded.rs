//! The headers that belong to one hop, and those that tell an upstream about the client.

use std::net::{IpAddr, SocketAddr};

use http::{HeaderMap, HeaderName, HeaderValue, Uri, header};
use ipnet::IpNet;

use crate::server::net::Client;

const FOR: HeaderName = HeaderName::from_static("x-forwarded-for");
const HOST: HeaderName = HeaderName::from_static("x-forwarded-host");
pub const PROTO: HeaderName = HeaderName::from_static("x-forwarded-proto");
const REAL_IP: HeaderName = HeaderName::from_static("x-real-ip");

fn items(headers: &HeaderMap, name: HeaderName) -> impl DoubleEndedIterator<Item = &[u8]> {
    let lines = headers.get_all(name).into_iter();
    lines.flat_map(|line| line.as_bytes().split(|byte| *byte == b',')).map(<[u8]>::trim_ascii)
}

/// The only upgrade that is passed on. Through another, such as h2c, a client could send the
/// upstream requests that no rule has seen.
pub fn is_websocket(headers: &HeaderMap) -> bool {
    items(headers, header::UPGRADE).any(|protocol| protocol.eq_ignore_ascii_case(b"websocket"))
}

/// Removes what RFC 9110 section 7.6.1 keeps to one connection.
pub fn remove_hop_by_hop(headers: &mut HeaderMap) {
    let is_for_one_hop = |name: &&HeaderName| {
        matches!(
            name.as_str(),
            "connection"
                | "keep-alive"
                | "proxy-authenticate"
                | "proxy-authorization"
                | "proxy-connection"
                | "te"
                | "transfer-encoding"
                | "upgrade"
        )
    };
    // Upstreams send this on nearly every answer, and it names no other header.
    if headers.get_all(header::CONNECTION).iter().eq(["keep-alive"]) {
        headers.remove(header::CONNECTION);
    }
    if !headers.keys().any(|name| is_for_one_hop(&name)) {
        return;
    }
    let named = items(headers, header::CONNECTION).filter_map(|it| HeaderName::from_bytes(it).ok());
    let names: Vec<_> = headers.keys().filter(is_for_one_hop).cloned().chain(named).collect();
    for name in names {
        headers.remove(name);
    }
}

/// The host that the client asked for.
pub fn host(uri: &Uri, headers: &HeaderMap) -> Option<HeaderValue> {
    match uri.authority() {
        Some(authority) => authority.as_str().rsplit('@').next()?.parse().ok(),
        None => headers.get(header::HOST).cloned(),
    }
}

fn is_trusted(address: IpAddr, trusted: &[IpNet]) -> bool {
    trusted.iter().any(|network| network.contains(&address))
}

/// The visitor: the nearest address on the way here that is not a trusted proxy.
pub fn visitor(headers: &HeaderMap, peer: IpAddr, trusted: &[IpNet]) -> IpAddr {
    let parse = |item: &[u8]| {
        let item = str::from_utf8(item).ok()?;
        // Some load balancers add the port.
        item.parse().or_else(|_| item.parse().map(|it: SocketAddr| it.ip())).ok()
    };
    let (mut earlier, mut nearest) = (items(headers, FOR).rev().map_while(parse), peer);
    while is_trusted(nearest, trusted)
        && let Some(address) = earlier.next()
    {
        nearest = IpAddr::to_canonical(&address);
    }
    nearest
}

/// Says who asks, for which host and by which scheme. Only a trusted proxy's word is kept.
pub fn describe_client(
    headers: &mut HeaderMap,
    host: Option<HeaderValue>,
    client: &Client,
    trusted: &[IpNet],
) {
    let is_believed = is_trusted(client.address, trusted);
    let is_claim = |name: &&HeaderName| {
        let name = name.as_str();
        // CGI and WSGI read `_` as `-`, and `Proxy` as the variable HTTP_PROXY.
        let is_disguised = name.contains('_') && tells_of_client(&name.replace('_', "-"));
        is_disguised || name == "proxy" || !is_believed && tells_of_client(name)
    };
    for name in headers.keys().filter(is_claim).cloned().collect::<Vec<_>>() {
        headers.remove(name);
    }

    headers.reserve(5);
    let peer = client.address_header();
    let (mut chain, mut real) = (peer.clone(), peer.clone());
    if is_believed {
        let all: Vec<_> = items(headers, FOR).chain([peer.as_bytes()]).collect();
        chain = all.join(&b", "[..]).try_into().unwrap_or(chain);
        real = visitor(headers, client.address, trusted).to_string().try_into().unwrap_or(real);
    }
    headers.insert(FOR, chain);
    headers.insert(REAL_IP, real);
    let scheme = HeaderValue::from_static(if client.is_https { "https" } else { "http" });
    headers.entry(PROTO).or_insert(scheme);
    if let Some(host) = host {
        headers.entry(HOST).or_insert(host);
    }
}

fn tells_of_client(name: &str) -> bool {
    name.starts_with("x-forwarded-") || matches!(name, "forwarded" | "x-real-ip")
}

/// HTTP/2 sends each cookie as a header of its own, and HTTP/1.1 allows only one.
pub fn join_cookies(headers: &mut HeaderMap) {
    let cookies: Vec<_> = headers.get_all(header::COOKIE).iter().map(|it| it.as_bytes()).collect();
    if let (2.., Ok(joined)) = (cookies.len(), cookies.join(&b"; "[..]).try_into()) {
        headers.insert(header::COOKIE, joined);
    }
}
