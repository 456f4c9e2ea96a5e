//! TypeScript declarations for the app's variables.

use super::{Origin, Variable};
use crate::{
    config::{Config, Kind},
    syntax::references::name_length,
};

/// Bundlers declare these themselves, and a second declaration with another type is an error.
const BUILT_IN: [&str; 8] =
    ["NODE_ENV", "PUBLIC_URL", "BASE_URL", "MODE", "DEV", "PROD", "SSR", "TZ"];

/// The text of a `.d.ts` file. It holds no value, and does not depend on the process environment.
pub fn declarations(variables: &[Variable], config: &Config) -> String {
    let listed = variables.iter().filter(|variable| {
        let is_in_a_file =
            matches!(variable.source, Some(Origin::EnvFile { .. } | Origin::Mounted(_)));
        (variable.declared || !variable.used_in.is_empty() || is_in_a_file)
            && !BUILT_IN.contains(&&*variable.name)
    });
    let public = listed.clone().filter(|variable| variable.public);
    let public: String =
        public.map(|variable| member(variable, config, "  ", "readonly ")).collect();
    let all: String = listed.map(|variable| member(variable, config, "    ", "")).collect();
    format!(
        "// Written by `unbake types`. Every value is a string, whatever its declared type.

interface UnbakePublicEnv {{
{public}}}

interface ImportMetaEnv extends UnbakePublicEnv {{}}

interface ImportMeta {{
  readonly env: ImportMetaEnv;
}}

declare namespace NodeJS {{
  interface ProcessEnv {{
{all}  }}
}}

declare var __ENV: UnbakePublicEnv;
"
    )
}

fn member(variable: &Variable, config: &Config, indent: &str, modifier: &str) -> String {
    let literal = |text: &str| serde_json::Value::from(text).to_string();
    let name = &variable.name;
    let declaration = config.vars.get(name);
    let default = declaration.and_then(|declaration| declaration.default.as_deref());
    let is_always_set =
        variable.required || default.is_some_and(|text| !super::expand::needs_a_value(text));
    let kind = match declaration.filter(|declaration| declaration.kind() == Kind::Enum) {
        Some(choices) => {
            choices.values.iter().map(|value| literal(value)).collect::<Vec<_>>().join(" | ")
        }
        None => "string".into(),
    };
    let comment = variable.description.map_or(String::new(), |text| {
        let words: Vec<_> = text.split_whitespace().collect();
        format!("{indent}/** {} */\n", words.join(" ").replace("*/", "*\\/"))
    });
    let key = if name_length(name.as_bytes()) == name.len() { name.clone() } else { literal(name) };
    format!("{comment}{indent}{modifier}{key}{}: {kind};\n", if is_always_set { "" } else { "?" })
}
