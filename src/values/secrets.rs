//! Tells a secret that is about to be published by its name or its shape.
//!
//! `KEY` and `TOKEN` alone say nothing: maps, analytics and payment forms all have public ones.

/// How the names of secrets end.
const ENDINGS: [&str; 15] = [
    "SECRET",
    "SECRET_KEY",
    "SECRET_TOKEN",
    "SECRET_ACCESS_KEY",
    "PASSWORD",
    "PASSWD",
    "PASS",
    "PWD",
    "PASSPHRASE",
    "PRIVATE_KEY",
    "PRIVATE_TOKEN",
    "SERVICE_ROLE_KEY",
    "ADMIN_KEY",
    "MASTER_KEY",
    "CREDENTIALS",
];

/// How the secret keys of well-known services begin.
const BEGINNINGS: [&str; 18] = [
    "sk_live_",
    "sk_test_",
    "rk_live_",
    "whsec_",
    "sk-",
    "sk.ey",
    "ghp_",
    "gho_",
    "ghs_",
    "github_pat_",
    "glpat-",
    "xoxb-",
    "xoxp-",
    "AKIA",
    "npm_",
    "sb_secret_",
    "SG.",
    "GOCSPX-",
];

/// Why the variable looks like a secret, if it does.
pub fn suspicion(name: &str, value: &str) -> Option<&'static str> {
    // A switch such as `VITE_SHOW_PASSWORD=true` is only about one.
    if value.is_empty() || crate::config::is_bool(value) {
        return None;
    }
    let name = name.to_ascii_uppercase();
    let is_key = value.len() >= 20
        && !value.contains(' ')
        && BEGINNINGS.iter().any(|beginning| value.starts_with(beginning));
    if value.contains("PRIVATE KEY-----") {
        Some("its value holds a private key")
    } else if is_key {
        Some("its value has the shape of a secret key")
    } else if value.contains('@')
        && url::Url::parse(value).is_ok_and(|url| url.password().is_some())
    {
        Some("its value is a URL with a password")
    } else if ENDINGS
        .iter()
        .any(|end| name.strip_suffix(end).is_some_and(|rest| rest.ends_with('_')))
    {
        Some("its name says so")
    } else {
        None
    }
}

#[cfg(test)]
mod tests {
    use super::suspicion;

    #[test]
    fn tells_secrets_from_public_keys() {
        let key = |beginning: &str| format!("{beginning}{}", "a1".repeat(12));
        for (name, value) in [
            ("VITE_DB_PASSWORD", "x"),
            ("VITE_client_secret", "x"),
            ("VITE_STRIPE", &key("sk_live_")),
            ("VITE_DB", "postgres://app:pw@db.test/app"),
        ] {
            assert!(suspicion(name, value).is_some(), "{name}");
        }
        for (name, value) in [
            ("VITE_STRIPE_KEY", &*key("pk_live_")),
            ("VITE_MAP_TOKEN", &key("pk.ey")),
            ("VITE_SENTRY_DSN", "https://abc@sentry.test/1"),
            ("VITE_RESET_PASSWORD_URL", "/reset"),
            ("VITE_SHOW_PASSWORD", "true"),
            ("VITE_COMPASS", "north"),
            ("VITE_LOCALE", "sk-SK"),
        ] {
            assert_eq!(suspicion(name, value), None, "{name}");
        }
    }
}
