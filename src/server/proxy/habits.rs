//! Warns of rules that were written as for nginx, and mean something else here.

use super::Route;
use crate::{diagnostic::Diagnostic, server::rules::Matcher};

/// In nginx, the path of `proxy_pass` replaces that of its `location`. Here it goes in front.
pub fn doubled_path(matcher: &Matcher, route: &Route) -> Option<Diagnostic> {
    let Matcher::Segments(path) = matcher else { return None };
    let is_doubled = route.targets.iter().any(|target| target.prefix.ends_with(path));
    (is_doubled && !path.is_empty() && route.rewrites.is_empty()).then(|| {
        let label = &route.label;
        Diagnostic::warning(format!(
            "{label} asks its target for the rule's path twice, as in `/api/api`"
        ))
        .hint("unlike nginx, unbake adds the request's whole path to the target's")
        .hint("leave the path out of the target, or cut it from the request with `rewrite`")
    })
}

/// Warns of a variable of nginx, such as `$scheme`, in `text`, which is as the config has it.
pub fn nginx_variable(text: &str) -> Option<Diagnostic> {
    text.split('$').skip(1).find_map(|rest| {
        let name = rest.split(|c: char| !c.is_ascii_alphanumeric() && c != '_').next()?;
        let hint = match name {
            "scheme" | "remote_addr" | "proxy_add_x_forwarded_for" => {
                "remove it: backends get `X-Forwarded-For`, `-Proto`, `-Host` and `X-Real-IP` anyway"
            }
            "host" | "http_host" | "server_name" => {
                "backends get `X-Forwarded-Host` anyway; for the visitor's `Host`, write `host = \"preserve\"`"
            }
            "http_upgrade" | "connection_upgrade" => "remove it: WebSockets need no setting",
            "request_id" => "with `--access-log json`, backends get `X-Request-Id`",
            "uri" | "request_uri" | "args" | "is_args" | "query_string" => {
                "remove it: backends get the request's path and query anyway"
            }
            "server_port" | "proxy_host" | "remote_user" | "request_method" => ONLY_OURS,
            _ if ["http_", "cookie_", "arg_", "ssl_"].iter().any(|it| name.starts_with(it)) => ONLY_OURS,
            _ => return None,
        };
        Some(Diagnostic::warning(format!("`${name}` is a variable of nginx, and is sent as it is written")).hint(hint))
    })
}

const ONLY_OURS: &str = "write fixed text, or `${NAME}` for an environment variable";
