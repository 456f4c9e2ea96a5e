//! Tells a secret by its name or its shape, and takes private values out of messages.
//!
//! For a public variable, `KEY` and `TOKEN` alone say nothing: maps, analytics and payment forms all
//! have public ones.

use std::{collections::BTreeMap, sync::LazyLock};

use aho_corasick::{AhoCorasick, MatchKind};
use base64::prelude::*;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use regex::Regex;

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

/// Whether a private variable is a credential, as in `npm/src/server/replay/credentials.cjs`.
pub fn is_credential(name: &str, value: &str) -> bool {
    static NAME: LazyLock<Option<Regex>> = LazyLock::new(|| {
        Regex::new("(?i)SECRET|TOKEN|PASS|KEY|CREDENTIAL|PRIVATE|SALT|_PWD$|(^|_)(PW|PIN|AUTH)$")
            .ok()
    });
    let is_named = NAME.as_ref().is_some_and(|pattern| pattern.is_match(name));
    let is_switch = value.is_empty() || crate::config::is_bool(value);
    !is_switch && (is_named || suspicion(name, value).is_some())
}

/// Writes `<NAME>` for the value of each `private` variable that the app reads or that is a
/// credential. The rule is that of `npm/src/server/replay/mask.cjs`.
pub fn masked<'a>(
    text: &str,
    private: impl Iterator<Item = (&'a str, &'a str)>,
    is_read: impl Fn(&str) -> bool,
) -> String {
    let mut masks = BTreeMap::new();
    for (name, value) in private {
        // A shorter value would be found in any text.
        if value.len() >= 4 && is_credential(name, value) || value.len() >= 6 && is_read(name) {
            let found = spellings(value).into_iter().filter(|it| text.contains(it));
            masks.extend(found.map(|spelling| (spelling, format!("<{name}>"))));
        }
    }
    match AhoCorasick::builder().match_kind(MatchKind::LeftmostLongest).build(masks.keys()) {
        Ok(searcher) => searcher.replace_all(text, &Vec::from_iter(masks.values())),
        Err(_) => "(a message that holds a private value)".into(),
    }
}

/// `value`, and the password in it if it is a URL: as it is, in JSON, in a URL, and anywhere in a
/// longer Base64 text.
fn spellings(value: &str) -> Vec<String> {
    /// What `encodeURIComponent` encodes.
    const IN_URL: &AsciiSet = &NON_ALPHANUMERIC
        .remove(b'-')
        .remove(b'_')
        .remove(b'.')
        .remove(b'!')
        .remove(b'~')
        .remove(b'*')
        .remove(b'\'')
        .remove(b'(')
        .remove(b')');

    let login = value.split_once("//").and_then(|(_, rest)| rest.split_once('@'));
    let login = login.map(|(login, _)| login).filter(|it| !it.contains('/'));
    let password = login.and_then(|it| Some(it.split_once(':')?.1)).filter(|it| it.len() >= 4);
    let mut all = Vec::new();
    for text in [value].into_iter().chain(password) {
        let json = serde_json::Value::from(text).to_string();
        let in_url = utf8_percent_encode(text, IN_URL).to_string();
        all.extend([text.into(), json[1..json.len() - 1].into(), in_url]);
        // Base64 takes three bytes at a time, and the text may begin at any of the three.
        let rests = (0..3).filter_map(|skipped| text.as_bytes().get(skipped..));
        let encoded = rests.map(|rest| BASE64_STANDARD.encode(&rest[..rest.len() / 3 * 3]));
        all.extend(encoded.filter(|it| it.len() >= 8));
    }
    all
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn masks_as_the_adapters_do() {
        #[derive(serde::Deserialize)]
        struct Cases {
            env: BTreeMap<String, String>,
            read: Vec<String>,
            messages: Vec<(String, String)>,
        }
        let Cases { env, read, messages } =
            serde_json::from_str(include_str!("../../tests/core/masked.json")).unwrap();
        for (text, expected) in messages {
            let all = env.iter().map(|(name, value)| (name.as_str(), value.as_str()));
            let private = all.filter(|(name, _)| !name.starts_with("VITE_"));
            assert_eq!(masked(&text, private, |name| read.iter().any(|it| it == name)), expected);
        }
    }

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
