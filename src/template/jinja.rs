//! `.j2` templates.

use std::{
    collections::BTreeMap,
    io,
    path::{Path, PathBuf},
    sync::Arc,
};

use minijinja::{
    AutoEscape, Environment, Error, ErrorKind, UndefinedBehavior, Value, context,
    syntax::SyntaxConfig,
};

use super::{JINJA_SUFFIX, OUTPUT_LIMIT, Scope, too_large};
use crate::{
    diagnostic::{Diagnostic, Place},
    files::{self, TextFile},
    syntax::references::name_length,
};

pub fn render(file: &TextFile, scope: &Scope) -> Result<String, Diagnostic> {
    let names = scope.values.iter().map(|(name, _)| name).chain([Scope::LOCAL_RESOLVERS]);
    let env: BTreeMap<String, Value> =
        names.filter_map(|name| Some((name.to_owned(), scope.get(name)?.into()))).collect();
    let context = context! { env => env.clone(), resolvers => scope.resolvers.clone() };
    let folder = file.path.parent().unwrap_or(Path::new(""));
    let name = file.path.file_name().unwrap_or_default().to_string_lossy();

    let mut output = Bounded(Vec::new());
    let rendered = environment(folder.to_owned(), env.into()).and_then(|jinja| {
        let template = jinja.template_from_named_str(&name, &file.text)?;
        template.render_captured_to(context, &mut output).map(drop)
    });
    match rendered {
        Ok(()) => Ok(String::from_utf8_lossy(&output.0).into_owned()),
        Err(_) if output.0.len() > OUTPUT_LIMIT => Err(too_large(&file.path)),
        Err(error) => Err(explain(&error, file, folder, scope)),
    }
}

fn environment<'a>(
    folder: PathBuf,
    env: Arc<BTreeMap<String, Value>>,
) -> Result<Environment<'a>, Error> {
    let mut jinja = Environment::new();
    // Without this, a release build's errors have no column and no source.
    jinja.set_debug(true);
    jinja.set_undefined_behavior(UndefinedBehavior::Strict);
    jinja.set_syntax(SyntaxConfig::builder().keep_trailing_newline(true).build()?);
    jinja.set_auto_escape_callback(|name| {
        match name.to_ascii_lowercase().trim_end_matches(JINJA_SUFFIX).rsplit_once('.') {
            Some((_, "html" | "htm" | "xml" | "svg")) => AutoEscape::Html,
            _ => AutoEscape::None,
        }
    });
    jinja.add_filter("env_var", move |default: Value, name: &str| {
        env.get(name).cloned().unwrap_or(default)
    });
    jinja.set_loader(move |name| {
        let path = folder.join(name);
        let text = path.exists().then(|| files::read_text(&path)).transpose();
        text.map_err(|error| {
            let causes: String = error.0.into_iter().map(|problem| problem.message).collect();
            Error::new(ErrorKind::InvalidOperation, causes)
        })
    });
    Ok(jinja)
}

/// Stops a loop that would fill the memory.
struct Bounded(Vec<u8>);

impl io::Write for Bounded {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.extend_from_slice(bytes);
        if self.0.len() > OUTPUT_LIMIT {
            Err(io::ErrorKind::FileTooLarge.into())
        } else {
            Ok(bytes.len())
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn explain(error: &Error, file: &TextFile, folder: &Path, scope: &Scope) -> Diagnostic {
    // An error in an included file is wrapped once for each file on the way to it.
    let causes = std::iter::successors(Some(error), |error| {
        std::error::Error::source(*error)?.downcast_ref()
    });
    let error = causes.last().unwrap_or(error);
    let source = error.template_source().unwrap_or(&file.text);
    let span = error.range().unwrap_or_default();
    let path = error.name().map_or(file.path.clone(), |name| folder.join(name));
    let place = Place::new(path.display(), source, span.clone());

    if error.kind() == ErrorKind::UndefinedError {
        let typed = source.get(span).unwrap_or_default();
        let names = typed.split("env.").skip(1).map(|rest| &rest[..name_length(rest.as_bytes())]);
        return match names.into_iter().find(|name| scope.get(name).is_none()) {
            Some(name) => Diagnostic::error(format!("`{name}` is not set"))
                .hint(scope.hint_for_unset(name))
                .hint(format!("if it is optional, write `'default' | env_var('{name}')`, or test `env.{name} is defined`")),
            None => Diagnostic::error("the template uses something that is not defined")
                .hint("a variable is `env.NAME`; if it is optional, write `'default' | env_var('NAME')`"),
        }
        .at(place, "");
    }
    // A filter may quote the text that it stumbled over.
    let private = scope
        .values
        .iter()
        .filter(|(name, value)| !scope.values.is_public(name) && value.len() > 3);
    let detail = error.detail().unwrap_or_default().to_owned();
    let detail = private.fold(detail, |detail, (_, value)| detail.replace(value, "…"));
    Diagnostic::error(format!("cannot fill the template: {}", error.kind())).at(place, detail)
}
