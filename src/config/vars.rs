//! `[vars]`: what each variable must look like.

use regex::Regex;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::{
    diagnostic::{Diagnostic, nearest},
    syntax::is_name,
};

/// What a variable must look like. Its value stays the string that was typed.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Declaration {
    /// The kind of value. Default: `enum` if there are `values`, else `string`.
    #[serde(rename = "type")]
    pub kind: Option<Kind>,
    /// Refuse to start if it is unset or empty. With `"start"`, the value that the build had does
    /// not count.
    #[schemars(with = "RequiredAsTyped")]
    pub required: Required,
    /// The value when nothing sets it. It may refer to other variables.
    #[schemars(extend("type" = ["string", "number", "boolean"]))]
    pub default: Option<String>,
    /// The choices of an `enum`, or for the items of a `list`.
    #[schemars(extend("items" = { "type": ["string", "number", "boolean"] }))]
    pub values: Vec<String>,
    /// A regular expression to find in the value, or in each item of a `list`. Anchor it with `^` and `$`.
    #[schemars(with = "Option<String>")]
    pub pattern: Option<Pattern>,
    /// What it is for. Errors and `unbake types` show it.
    pub description: Option<String>,
    /// Do not warn that this public variable looks like a secret.
    pub not_secret: bool,
    /// Compile the build's value in as the plain bundler does, so that code behind it is dropped.
    /// Another value at start is then an error.
    pub bake: bool,
    /// Start without a message although some place keeps the value that the build had.
    pub allow_fixed: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(from = "RequiredAsTyped")]
pub enum Required {
    #[default]
    No,
    /// From any source, the build included.
    Yes,
    AtStart,
}

#[derive(Deserialize, JsonSchema)]
#[serde(untagged, expecting = "write `true`, `false` or `\"start\"`")]
#[schemars(inline)]
enum RequiredAsTyped {
    Bool(bool),
    Word(Start),
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[schemars(inline, extend("const" = "start"))]
enum Start {
    Start,
}

impl From<RequiredAsTyped> for Required {
    fn from(typed: RequiredAsTyped) -> Self {
        match typed {
            RequiredAsTyped::Bool(false) => Self::No,
            RequiredAsTyped::Bool(true) => Self::Yes,
            RequiredAsTyped::Word(Start::Start) => Self::AtStart,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, serde::Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    /// Any text.
    String,
    /// `true`, `false`, `1`, `0`, `yes`, `no`, `on` or `off`, in any case.
    Bool,
    /// A decimal number.
    Number,
    /// An absolute URL.
    Url,
    /// A JSON document.
    Json,
    /// Items between commas.
    List,
    /// One of `values`.
    Enum,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "String")]
pub struct Pattern(pub Regex);

impl TryFrom<String> for Pattern {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        Regex::new(&text).map(Self).map_err(|error| {
            let error = error.to_string();
            let cause = error.lines().last().unwrap_or_default().trim_start_matches("error: ");
            format!("`pattern` is not a regular expression: {cause}")
        })
    }
}

/// Why a value does not fit its declaration. Only `correction` holds any of the value.
#[derive(Debug)]
pub struct Mismatch {
    /// Completes "`NAME` …".
    pub what: &'static str,
    pub why: String,
    pub hint: String,
    pub correction: Option<String>,
}

impl Mismatch {
    pub(super) fn new(what: &'static str, why: impl Into<String>, hint: impl Into<String>) -> Self {
        Self { what, why: why.into(), hint: hint.into(), correction: None }
    }
}

pub fn is_bool(text: &str) -> bool {
    let words = ["true", "false", "1", "0", "yes", "no", "on", "off"];
    words.iter().any(|word| text.eq_ignore_ascii_case(word))
}

impl Declaration {
    pub fn is_required(&self) -> bool {
        self.required != Required::No
    }

    pub fn kind(&self) -> Kind {
        self.kind.unwrap_or(if self.values.is_empty() { Kind::String } else { Kind::Enum })
    }

    /// Whether it says what a value must look like, and so replaces the app's own rule.
    pub fn has_shape(&self) -> bool {
        self.kind.is_some() || !self.values.is_empty() || self.pattern.is_some()
    }

    pub fn check(&self, text: &str) -> Result<(), Mismatch> {
        match self.kind() {
            Kind::Bool if !is_bool(text) => {
                Err(Mismatch::new("is not a bool", "", "write `true` or `false`"))
            }
            Kind::Number if !text.parse().is_ok_and(f64::is_finite) => {
                let hint = "write it as in `8080` or `0.5`, with no unit, comma or space";
                Err(Mismatch::new("is not a number", "", hint))
            }
            Kind::Url => check_url(text),
            Kind::Json => check_json(text),
            Kind::List if text.starts_with('[') && check_json(text).is_ok() => {
                let hint = "write `a,b,c`, or declare it with `type = \"json\"`";
                Err(Mismatch::new("is not a list", "it is JSON", hint))
            }
            Kind::List => {
                let mut items = text.split(',').map(str::trim).filter(|item| !item.is_empty());
                return items.try_for_each(|item| self.check_item(item)).map_err(|mismatch| {
                    Mismatch {
                        what: "has an item that is not allowed",
                        correction: None,
                        ..mismatch
                    }
                });
            }
            _ => Ok(()),
        }?;
        self.check_item(text)
    }

    fn check_item(&self, text: &str) -> Result<(), Mismatch> {
        if !self.values.is_empty() && !self.values.iter().any(|value| value == text) {
            let why = format!("expected one of `{}`", self.values.join("`, `"));
            let correction =
                nearest(text, self.values.iter().map(String::as_str)).map(str::to_owned);
            let hint = "use one of these, or add it to `values` in the config";
            return Err(Mismatch {
                correction,
                ..Mismatch::new("is not an allowed value", why, hint)
            });
        }
        match &self.pattern {
            Some(Pattern(pattern)) if !pattern.is_match(text) => Err(Mismatch::new(
                "does not match its pattern",
                format!("expected `{pattern}`"),
                "correct the value, or `pattern` in the config",
            )),
            _ => Ok(()),
        }
    }

    /// Finds a declaration that contradicts itself, and tells the key at fault.
    pub(super) fn check_itself(&self, name: &str) -> Result<(), (&'static str, Diagnostic)> {
        let fail =
            |key, message: String, hint: &str| Err((key, Diagnostic::error(message).hint(hint)));
        if !is_name(name) {
            let hint = "a name holds letters, digits, `_`, `.` and `-`";
            return fail("", format!("`{name}` is not a variable's name"), hint);
        }
        if self.kind() == Kind::Enum && self.values.is_empty() {
            let hint = "add its choices, as in `values = [\"qa\", \"production\"]`";
            return fail("type", format!("the enum `{name}` has no `values`"), hint);
        }
        let literal = self.default.as_ref().filter(|text| !text.is_empty() && !text.contains("${"));
        match literal.map(|default| self.check(default)) {
            Some(Err(Mismatch { what, why, hint, .. })) => {
                let why = if why.is_empty() { why } else { format!(": {why}") };
                fail("default", format!("the default of `{name}` {what}{why}"), &hint)
            }
            _ => Ok(()),
        }
    }
}

fn check_json(text: &str) -> Result<(), Mismatch> {
    serde_json::from_str::<serde::de::IgnoredAny>(text).map(drop).map_err(|error| {
        let hint = "JSON puts keys and text in double quotes, which a shell removes unless they \
                    are inside single quotes";
        Mismatch::new("is not JSON", error.to_string(), hint)
    })
}

fn check_url(text: &str) -> Result<(), Mismatch> {
    let mismatch = |why: &str| {
        Mismatch::new("is not a URL", why, "write a whole URL, as in `https://example.com/path`")
    };
    // The parser forgives both of these, but an app that appends a path to the text does not.
    if text.contains(char::is_whitespace) {
        return Err(mismatch("it holds a space or a line break"));
    }
    let has_no_host =
        ["mailto:", "tel:", "data:", "urn:"].iter().any(|start| text.starts_with(start));
    if !text.contains("://") && !has_no_host {
        let whole = format!("https://{text}");
        let is_host = text.starts_with(char::is_alphanumeric) && !text.starts_with("http");
        let correction =
            (is_host && whole.len() < 200 && url::Url::parse(&whole).is_ok()).then_some(whole);
        return Err(Mismatch { correction, ..mismatch("no scheme") });
    }
    url::Url::parse(text).map(drop).map_err(|error| match error {
        url::ParseError::RelativeUrlWithoutBase => mismatch("no scheme"),
        error => mismatch(&error.to_string()),
    })
}
