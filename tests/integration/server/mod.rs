//! `unbake serve` and `unbake health`, over real sockets on the loopback interface.

mod caching;
mod files;
mod headers;
mod https;
#[cfg(unix)]
mod lifecycle;
mod limits;
#[cfg(target_os = "linux")]
mod names;
mod observe;
mod options;
mod pages;
mod proxy_failures;
mod proxy_headers;
mod proxy_rules;
mod proxy_streams;
mod proxy_wire;
mod redirects;
mod support;
