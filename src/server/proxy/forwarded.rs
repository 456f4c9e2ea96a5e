//! The headers that belong to one hop, and those that tell an upstream about the client.

use std::net::{IpAddr, SocketAddr};

use http::{HeaderMap, HeaderName, HeaderValue, Uri, header};
use ipnet::IpNet;

use crate::server::{list::items, net::Client, reply::Request};

const FOR: HeaderName = HeaderName::from_static("x-forwarded-for");
const HOST: HeaderName = HeaderName::from_static("x-forwarded-host");
pub const PROTO: HeaderName = HeaderName::from_static("x-forwarded-proto");
const REAL_IP: HeaderName = HeaderName::from_static("x-real-ip");
static HTTP: HeaderValue = HeaderValue::from_static("http");
static HTTPS: HeaderValue = HeaderValue::from_static("https");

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
    let mut found = headers.iter().filter(|(name, _)| is_for_one_hop(name));
    match [found.next(), found.next()] {
        [None, _] => return,
        // Browsers send this with nearly every request, and it names no other header.
        [Some((&header::CONNECTION, value)), None] if value == "keep-alive" => {
            return drop(headers.remove(header::CONNECTION));
        }
        _ => {}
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

/// The host that the visitor sees, and whether it comes with HTTPS.
pub fn origin(
    request: &Request,
    client: &Client,
    trusted: &[IpNet],
) -> (Option<HeaderValue>, bool) {
    let headers = request.headers();
    let told = |name| items(headers, name).next().filter(|_| is_trusted(client.address, trusted));
    let host =
        told(HOST).and_then(|it| it.try_into().ok()).or_else(|| host(request.uri(), headers));
    (host, told(PROTO).map_or(client.is_https, |scheme| scheme == b"https"))
}

pub fn is_trusted(address: IpAddr, trusted: &[IpNet]) -> bool {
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

/// Gives `add` each of `headers`, and those that say who asks, for which host and by which scheme.
/// Only a trusted proxy's word on that is kept.
pub fn with_client(
    headers: &HeaderMap,
    host: Option<&HeaderValue>,
    client: &Client,
    trusted: &[IpNet],
    mut add: impl FnMut(&HeaderName, &HeaderValue),
) {
    let is_believed = is_trusted(client.address, trusted);
    for (name, value) in headers {
        let text = name.as_str();
        // CGI and WSGI read `_` as `-`, and `Proxy` as the variable HTTP_PROXY.
        let is_disguised =
            text.bytes().any(|byte| byte == b'_') && tells_of_client(&text.replace('_', "-"));
        let is_replaced = tells_of_client(text) && (!is_believed || name == FOR || name == REAL_IP);
        if !is_disguised && !is_replaced && text != "proxy" {
            add(name, value);
        }
    }

    let peer = client.address_header();
    let (mut chain, mut real) = (None, None);
    if is_believed {
        let all: Vec<_> = items(headers, FOR).chain([peer.as_bytes()]).collect();
        chain = all.join(&b", "[..]).try_into().ok();
        real = visitor(headers, client.address, trusted).to_string().try_into().ok();
    }
    add(&FOR, chain.as_ref().unwrap_or(peer));
    add(&REAL_IP, real.as_ref().unwrap_or(peer));
    let is_told = |name| is_believed && headers.contains_key(name);
    if !is_told(PROTO) {
        add(&PROTO, if client.is_https { &HTTPS } else { &HTTP });
    }
    if let Some(host) = host.filter(|_| !is_told(HOST)) {
        add(&HOST, host);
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
