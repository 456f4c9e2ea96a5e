//! The machine's name servers, spelled for nginx's `resolver`.

use std::{net::IpAddr, path::Path};

use crate::{diagnostic::Result, files};

/// The servers in `file`, or else in the system's resolv.conf, which need not exist.
pub fn read(file: Option<&Path>) -> Result<Vec<String>> {
    let bytes = match file {
        Some(file) => files::read_limited(file)?,
        None => files::read_limited(Path::new("/etc/resolv.conf")).unwrap_or_default(),
    };
    Ok(String::from_utf8_lossy(&bytes).lines().filter_map(server).collect())
}

fn server(line: &str) -> Option<String> {
    let mut words = line.split(['#', ';']).next()?.split_whitespace();
    words.next().filter(|word| *word == "nameserver")?;
    // An address with a zone (`fe80::1%eth0`) fails here, as it would in nginx.
    Some(match words.next()?.parse().ok()? {
        IpAddr::V4(address) => address.to_string(),
        IpAddr::V6(address) => format!("[{address}]"),
    })
}
