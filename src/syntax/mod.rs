//! How variables are written: their names, `.env` files, and references to them.

pub mod dotenv;
pub mod references;

pub use dotenv::is_name;
use references::Syntax;

pub const PUBLIC_PREFIXES: [&str; 6] =
    ["VITE_", "REACT_APP_", "VUE_APP_", "NEXT_PUBLIC_", "NG_APP_", "PUBLIC_"];

/// The variable behind `--base-path`.
pub const BASE_PATH_VARIABLE: &str = "PUBLIC_URL";

/// Whether any tool that we know takes `name` for public.
pub fn has_public_prefix(name: &str) -> bool {
    PUBLIC_PREFIXES.iter().any(|prefix| name.starts_with(prefix))
}

/// The names that a string of the config refers to, those in defaults too.
pub fn referenced_names(text: &str) -> Vec<&str> {
    references::parse(text, Syntax::Config)
        .map(|parts| references::names(&parts))
        .unwrap_or_default()
}
