//! unbake's own options, as variables: `--cache-size` is `UNBAKE_CACHE_SIZE`.

use super::Values;

pub const PREFIX: &str = "UNBAKE_";

/// The variable of `--base-path`. It beats `PUBLIC_URL`, which does the same.
pub const BASE_PATH_OPTION: &str = "UNBAKE_BASE_PATH";

/// `user:password` for `serve`. It has no flag, because other users can read a command line.
pub const BASIC_AUTH: &str = "UNBAKE_BASIC_AUTH";

/// The variables that may hold a password. Each can also come from a file, which
/// `UNBAKE_BASIC_AUTH_FILE` or `UNBAKE_PROXY_FILE` names.
pub const SECRETS: [&str; 2] = [BASIC_AUTH, "UNBAKE_PROXY"];

/// The variable for the option `--name`.
pub fn variable_of(name: &str) -> String {
    format!("{PREFIX}{}", name.to_ascii_uppercase().replace('-', "_"))
}

/// Whether `text` sets an option. Compose and Helm leave a variable unset by making it empty, and
/// for a Service named `unbake`, Kubernetes sets `UNBAKE_PORT=tcp://10.0.0.1:80`.
pub fn is_meant(text: &str) -> bool {
    let is_service = ["tcp://", "udp://", "sctp://"].iter().any(|scheme| text.starts_with(scheme));
    !text.trim().is_empty() && !is_service
}

/// The items of a repeatable option. Spaces and commas separate them, except between braces, as in
/// the glob `*.{js,css}`.
pub fn split_list(text: &str) -> Vec<String> {
    let mut depth = 0_usize;
    let items = text.split(|c: char| {
        depth = (depth + usize::from(c == '{')).saturating_sub(usize::from(c == '}'));
        depth == 0 && (c.is_whitespace() || c == ',')
    });
    items.filter(|item| !item.is_empty()).map(String::from).collect()
}

impl Values {
    /// The value of `variable`, which stands for an option, if it sets that option.
    pub fn option(&self, variable: &str) -> Option<&str> {
        self.get(variable).filter(|text| is_meant(text))
    }
}

#[cfg(test)]
mod tests {
    use super::split_list;

    #[test]
    fn a_list_is_not_split_between_braces() {
        let items = split_list(" a,b\n*.{js,css}, {{ {name} }} c} d");
        assert_eq!(items, ["a", "b", "*.{js,css}", "{{ {name} }}", "c}", "d"]);
    }
}
