//! What an app's own code demands of a variable, as a manifest's `vars.NAME.rule` says it.

use serde::Deserialize;
use serde_json::Value;

use super::vars::{Declaration, Kind, Mismatch};

/// A declaration, and the limits that only frameworks ask for.
#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub struct Rule {
    #[serde(flatten)]
    pub declaration: Declaration,
    /// For the type `json`: `object` or `array`.
    json: Option<String>,
    integer: bool,
    /// The limits of a number, or of the length of any other value.
    min: Option<f64>,
    max: Option<f64>,
    above: Option<f64>,
    below: Option<f64>,
}

impl Rule {
    pub fn check(&self, text: &str) -> Result<(), Mismatch> {
        self.declaration.check(text).map_err(|mismatch| {
            match mismatch.hint.contains("config") {
                true => Mismatch { hint: "correct the value".into(), ..mismatch },
                false => mismatch,
            }
        })?;
        let parsed = || serde_json::from_str(text).unwrap_or_default();
        match self.json.as_deref().map(|kind| (kind, parsed())) {
            None | Some(("object", Value::Object(_)) | ("array", Value::Array(_))) => {}
            Some(("array", _)) => {
                return Err(Mismatch::new("is not a JSON array", "", "write it as in `[1,2]`"));
            }
            Some(_) => {
                return Err(Mismatch::new(
                    "is not a JSON object",
                    "",
                    r#"write it as in `{"a":1}`"#,
                ));
            }
        }
        let (size, what, unit) = match self.declaration.kind() {
            Kind::Number => (text.parse().unwrap_or_default(), "is out of range", ""),
            // As JavaScript counts.
            _ => (text.encode_utf16().count() as f64, "has the wrong length", " characters"),
        };
        if self.integer && size.fract() != 0.0 {
            return Err(Mismatch::new("is not a whole number", "", "leave the fraction out"));
        }
        let broken = [
            ("at least", self.min.filter(|limit| size < *limit)),
            ("at most", self.max.filter(|limit| size > *limit)),
            ("more than", self.above.filter(|limit| size <= *limit)),
            ("less than", self.below.filter(|limit| size >= *limit)),
        ];
        match broken.into_iter().find_map(|(words, limit)| Some((words, limit?))) {
            Some((words, limit)) => Err(Mismatch::new(
                what,
                format!("expected {words} {limit}{unit}"),
                "correct the value",
            )),
            None => Ok(()),
        }
    }
}
