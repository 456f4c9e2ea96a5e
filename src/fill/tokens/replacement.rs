//! `[[replace]]`: literal tokens, and their values.

use std::sync::LazyLock;

use regex::Regex;

use crate::{
    config::Config,
    diagnostic::{Diagnostic, Report},
    fill::{places::Place, public},
    syntax::referenced_names,
    values::Values,
};

pub struct Replacement {
    pub token: String,
    pub variables: Vec<String>,
    pub raw: bool,
    /// Whether it is meant to write tags, or takes one away.
    pub is_markup: bool,
    value: String,
    /// The value with its variables escaped, if the config spells it as JSON.
    json: Option<String>,
}

impl Replacement {
    pub fn all(config: &Config, values: &Values, report: &mut Report) -> Vec<Self> {
        let mut all: Vec<Self> = Vec::new();
        for (at, table) in config.replace.iter().enumerate() {
            let locate = |error| config.locate(error, &format!("replace.{at}.token"));
            let token = table.token.clone();
            if token.trim().is_empty() {
                let hint =
                    "write the text that stands for the value, such as `token = \"__DATA__\"`";
                report.push(locate(
                    Diagnostic::error("a `[[replace]]` table has an empty `token`").hint(hint),
                ));
                continue;
            }
            if all.iter().any(|known| known.token == token) {
                let message = format!("two `[[replace]]` tables have the token `{token}`");
                report.push(locate(Diagnostic::error(message).hint("remove one of them")));
                continue;
            }
            let Some(typed) = &table.value else {
                let object = public::all(values);
                let variables = object.keys().cloned().collect();
                let value = serde_json::Value::from(object).to_string();
                all.push(Self {
                    token,
                    variables,
                    raw: false,
                    is_markup: false,
                    value,
                    json: None,
                });
                continue;
            };
            let Some(value) = report.keep(values.expand(typed)) else { continue };
            all.push(Self {
                variables: referenced_names(typed).into_iter().map(String::from).collect(),
                raw: table.raw,
                is_markup: token.starts_with("</")
                    || has_tag(typed)
                    || token.starts_with('<') && has_tag(&value),
                json: (!table.raw).then(|| values.expand_as_json(typed)).flatten(),
                token,
                value,
            });
        }
        all
    }

    pub fn value(&self, place: &Place) -> &str {
        // Among other text, `"${NAME}"` is a quotation rather than JSON.
        let is_meant = |json: &&String| place.takes_json() || !json.trim_start().starts_with('"');
        self.json.as_ref().filter(is_meant).unwrap_or(&self.value)
    }
}

fn has_tag(text: &str) -> bool {
    static TAG: LazyLock<Option<Regex>> =
        LazyLock::new(|| Regex::new("</?[A-Za-z][A-Za-z0-9-]*( [^<>]*)?/?>").ok());
    text.contains('<') && TAG.as_ref().is_some_and(|tag| tag.is_match(text))
}
