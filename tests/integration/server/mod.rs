//! `unbake serve` and `unbake health`, over real sockets on the loopback interface.

mod caching;
mod deltas;
mod fallback;
mod files;
mod guard;
mod headers;
mod hide;
mod https;
#[cfg(unix)]
mod lifecycle;
mod limits;
mod mounts;
#[cfg(target_os = "linux")]
mod names;
mod nonce;
mod observe;
mod options;
mod pages;
mod plain;
mod prefixes;
mod proxy_answers;
mod proxy_failures;
mod proxy_headers;
mod proxy_rules;
mod proxy_streams;
mod proxy_uploads;
mod proxy_wire;
mod redirects;
mod support;
