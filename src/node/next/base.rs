//! The base path that a start asks for, and the variable through which next.config gets it.

use url::Url;

use crate::{
    artifact::{
        Manifest,
        manifest::next::{Details, Spelling, Variable},
    },
    config::Config,
    diagnostic::{Diagnostic, Result},
    fill::base_path,
    syntax::BASE_PATH_VARIABLE,
    values::Values,
};

/// A base path that `--base-path`, PUBLIC_URL or the config asks for.
#[derive(Debug)]
pub struct Wanted {
    /// As Next.js spells it: empty, or `/shop`.
    pub path: String,
    /// The variable that gives it, and its value.
    pub variable: (String, String),
}

/// `None` if nothing is asked for, or nothing needs doing.
pub fn wanted(
    flag: Option<&str>,
    details: &Details,
    manifest: &Manifest,
    config: &Config,
    values: &Values,
) -> Result<Option<Wanted>> {
    let variable = details.base_variable.as_ref();
    let is_given = |it: &Variable| values.origin(&it.name).is_some_and(|origin| origin.is_given());
    if flag.is_none() && variable.is_some_and(is_given) {
        return Ok(None);
    }
    let Some(typed) = base_path(flag, config, values)? else { return Ok(None) };
    // Many apps have a PUBLIC_URL of their own: the address that they are reached at.
    let is_address = flag.is_none() && values.get(BASE_PATH_VARIABLE) == Some(&typed);
    let address = Url::parse(&typed).ok().filter(|_| is_address);
    let typed = match &address {
        Some(url) if url.path() == "/" => return Ok(None),
        Some(url) => url.path(),
        None => &typed,
    };
    let name = typed.trim_matches('/');
    let path = if name.is_empty() { String::new() } else { format!("/{name}") };
    let Some(variable) = variable else {
        return match path == details.base_path {
            true => Ok(None),
            false => Err(compiled_in(typed, details, manifest).into()),
        };
    };
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "/-_.~".contains(c);
    if !path.chars().all(is_plain) {
        return Err(Diagnostic::error(format!(
            "`{typed}` cannot be the base path of a Next.js app"
        ))
        .hint("write a path such as `/shop`, of letters, digits and `-_.~`")
        .into());
    }
    let value = match variable.spelling {
        Spelling::Path => path.clone(),
        Spelling::Name => name.to_owned(),
        Spelling::Url => {
            let url = values.get(&variable.name).and_then(|it| Url::parse(it).ok());
            let origin = url.map(|url| url.origin().ascii_serialization());
            format!("{}{path}", origin.as_deref().unwrap_or("http://localhost"))
        }
    };
    Ok(Some(Wanted { path, variable: (variable.name.clone(), value) }))
}

fn compiled_in(typed: &str, details: &Details, manifest: &Manifest) -> Diagnostic {
    let built = if details.base_path.is_empty() { "/" } else { &details.base_path };
    let error = Diagnostic::error(format!(
        "cannot use the base path `{typed}`: this build is for `{built}`, the `basePath` that Next.js compiled in"
    ));
    let mut fixed =
        manifest.vars.iter().filter_map(|(name, var)| Some((name, var.fixed.as_ref()?)));
    match fixed.find(|(_, fixed)| fixed.reason.contains("`basePath`")) {
        Some((name, fixed)) => error.hint(format!("`{name}` is fixed: {}", fixed.reason)),
        None => error.hint(
            "to choose it at start, write `basePath: process.env.BASE_PATH` in next.config and build again",
        ),
    }
    .hint("or leave out `--base-path` and PUBLIC_URL")
}
