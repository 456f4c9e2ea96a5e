//! `unbake schema`

use std::process::ExitCode;

use schemars::generate::SchemaSettings;
use serde_json::Value;

use crate::{config::Config, diagnostic::Result, files::write_stdout};

pub fn run() -> Result<ExitCode> {
    write_stdout(format!("{:#}\n", schema()))?;
    Ok(ExitCode::SUCCESS)
}

pub fn schema() -> Value {
    // The newest draft that every editor's TOML support reads.
    let generator = SchemaSettings::draft07().into_generator();
    let mut schema = generator.into_root_schema_for::<Config>();
    schema.insert("title".into(), "unbake.toml".into());
    schema.to_value()
}
