//! The Jinja templates of one `[[page]]`. They make plain text: the token's place escapes it.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use minijinja::{
    AutoEscape, Environment, ErrorKind, UndefinedBehavior, Value, context,
    value::{Serde, ValueKind},
};

use crate::{
    config::server::Page,
    diagnostic::Diagnostic,
    server::{
        observe::warn,
        path,
        rules::{Captures, Pattern, Reader, Table},
    },
};

pub struct Fill {
    /// A template for each token, under the token's name.
    jinja: Environment<'static>,
    /// The tokens whose templates read `data`.
    with_data: BTreeSet<String>,
    pub defaults: HashMap<String, String>,
    env: Value,
    /// What each `${NAME}` became. Pasted into a template, a value would be code.
    expanded: Value,
}

impl Fill {
    pub fn new(page: &Page, route: &Pattern, table: &mut Table) -> Self {
        let label = table.label.clone();
        let (mut jinja, mut expanded) = (environment(), Vec::new());
        let (mut with_data, mut named) = (BTreeSet::new(), BTreeSet::new());
        for (token, text) in &page.fill {
            let source = set_apart(text, &mut expanded, &mut table.reader);
            let key = format!("fill.{token}");
            let added = jinja.add_template_owned(token.clone(), source);
            let reads = match added.and_then(|()| jinja.get_template(token)) {
                Ok(template) => BTreeSet::from_iter(template.undeclared_variables(true)),
                Err(error) => {
                    let cause = error.detail().unwrap_or("a syntax error");
                    let message = format!("`{token}` in {label} is not a valid template: {cause}");
                    let hint = "write Jinja, such as `{{ data.title }}`";
                    table.push(&key, Diagnostic::error(message).hint(hint));
                    continue;
                }
            };
            for read in &reads {
                let mut parts = read.split('.');
                let hint = match (parts.next().unwrap_or_default(), parts.next()) {
                    ("data", _) if page.data.is_none() => "add `data = \"URL\"`",
                    ("data", _) => {
                        with_data.insert(token.clone());
                        continue;
                    }
                    ("env", name) => {
                        named.extend(name.map(String::from));
                        continue;
                    }
                    ("params", Some(name)) if !route.names().any(|known| known == name) => {
                        "name a `:parameter` of the route, or `splat` for its `*`"
                    }
                    ("params" | "path" | "__expanded", _) => continue,
                    (name, _) if jinja.globals().any(|(global, _)| global == name) => continue,
                    _ => "a template can read `params`, `data`, `path` and `env`",
                };
                let message = format!("`{token}` in {label} reads `{read}`, which does not exist");
                table.push(&key, Diagnostic::error(message).hint(hint));
            }
        }
        for token in page.default.keys().filter(|token| !page.fill.contains_key(*token)) {
            let message = format!("`default` in {label} names `{token}`, which `fill` does not");
            table.push("default", Diagnostic::error(message).hint("spell the token alike in both"));
        }
        let defaults = page.default.iter();
        let defaults =
            defaults.filter_map(|(token, text)| Some((token.clone(), table.reader.expand(text)?)));
        let defaults = defaults.collect();
        // A private variable is there only for a template that names it.
        let values = table.reader.values;
        let env = values.iter().filter(|(name, _)| values.is_public(name) || named.contains(*name));
        Self { jinja, with_data, defaults, env: Value::from_pairs(env), expanded: expanded.into() }
    }

    /// The text of each token that has one at this path.
    pub fn values(
        &self,
        path: &str,
        captures: &Captures,
        data: Option<&serde_json::Value>,
    ) -> BTreeMap<&str, String> {
        let context = context! {
            params => Value::from_pairs(captures.decoded().map(|(name, it)| (name, it.into_owned()))),
            data => data.map_or(Value::UNDEFINED, |data| Serde(data).into()),
            path => path::unescape(path).into_owned(),
            env => self.env.clone(),
            __expanded => self.expanded.clone(),
        };
        let filled = self.jinja.templates().filter_map(|(token, template)| {
            let default = self.defaults.get(token).cloned();
            if data.is_none() && default.is_some() && self.with_data.contains(token) {
                return Some((token, default?));
            }
            let rendered = template.render(context.clone()).inspect_err(|error| {
                // A field that one record lacks is everyday. Details might quote a value.
                if error.kind() != ErrorKind::UndefinedError {
                    warn(format_args!("cannot fill `{token}` in a `[[page]]`: {}", error.kind()));
                }
            });
            Some((token, rendered.ok().or(default)?))
        });
        filled.collect()
    }
}

fn environment() -> Environment<'static> {
    let mut jinja = Environment::new();
    jinja.set_debug(false);
    jinja.set_auto_escape_callback(|_| AutoEscape::None);
    jinja.set_undefined_behavior(UndefinedBehavior::SemiStrict);
    // The data is JSON, so it prints as JSON does and not as Python does.
    jinja.set_formatter(|out, state, value| match value.kind() {
        ValueKind::None => Err(ErrorKind::UndefinedError.into()),
        ValueKind::Bool => Ok(write!(out, "{}", value.is_true())?),
        _ => minijinja::escape_formatter(out, state, value),
    });
    jinja
}

/// `text` with each `${NAME}` moved into `expanded`, and a look-up in its place.
fn set_apart(mut text: &str, expanded: &mut Vec<String>, reader: &mut Reader) -> String {
    let mut source = String::new();
    while let Some((before, reference, after)) = next_reference(text) {
        source += &format!("{before}{{{{ __expanded[{}] }}}}", expanded.len());
        expanded.push(reader.expand(reference).unwrap_or_default());
        text = after;
    }
    source + text
}

/// Splits around the first `${NAME…}`. In `${{ data.price }}` the dollar sign is text.
fn next_reference(text: &str) -> Option<(&str, &str, &str)> {
    let starts_name = |c: char| c.is_ascii_alphabetic() || c == '_';
    let (open, _) =
        text.match_indices("${").find(|(at, _)| text[at + 2..].starts_with(starts_name))?;
    // `$${` is the config's way to write `${`.
    let start = open - usize::from(text[..open].ends_with('$'));
    let mut depth = 0;
    let length = text[start..].find(|c| {
        depth += i32::from(c == '{') - i32::from(c == '}');
        c == '}' && depth == 0
    })?;
    let (reference, after) = text[start..].split_at(length + 1);
    Some((&text[..start], reference, after))
}
