//! The platforms of an image, and which of them a program file is for.

use std::{
    fmt,
    fs::File,
    io::{self, Read},
    path::Path,
};

use super::oci::Target;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, clap::ValueEnum)]
pub enum Platform {
    #[value(name = "linux/amd64", aliases = ["amd64", "linux/x86_64"])]
    Amd64,
    #[value(name = "linux/arm64", aliases = ["arm64", "linux/arm64/v8", "linux/aarch64"])]
    Arm64,
}

impl Platform {
    /// What Docker runs on this machine.
    pub const NATIVE: Self = if cfg!(target_arch = "aarch64") { Self::Arm64 } else { Self::Amd64 };

    pub fn target(self) -> Target {
        let architecture = match self {
            Self::Amd64 => "amd64",
            Self::Arm64 => "arm64",
        };
        Target { architecture: architecture.into(), os: "linux".into(), variant: None }
    }

    /// The processor, as npm names it.
    pub fn cpu(self) -> &'static str {
        match self {
            Self::Amd64 => "x64",
            Self::Arm64 => "arm64",
        }
    }
}

impl fmt::Display for Platform {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.target().fmt(f)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Program {
    pub platform: Platform,
    /// Whether it starts with no loader, and so with no shared library.
    pub is_static: bool,
}

impl Program {
    /// `None` for anything but an ELF file for one of our platforms.
    pub fn read(path: &Path) -> io::Result<Option<Self>> {
        let mut head = Vec::new();
        File::open(path)?.take(16 << 10).read_to_end(&mut head)?;
        Ok(Self::parse(&head))
    }

    fn parse(head: &[u8]) -> Option<Self> {
        const ELF_64_LITTLE_ENDIAN: &[u8] = b"\x7fELF\x02\x01";
        const PT_INTERP: usize = 3;

        let number = |at: usize, bytes: usize| {
            let digits = head.get(at..)?.get(..bytes)?.iter().rev();
            Some(digits.fold(0, |number, &byte| number << 8 | usize::from(byte)))
        };
        head.strip_prefix(ELF_64_LITTLE_ENDIAN)?;
        let platform = match number(18, 2)? {
            62 => Platform::Amd64,
            183 => Platform::Arm64,
            _ => return None,
        };
        let (table, entry, count) = (number(32, 8)?, number(54, 2)?, number(56, 2)?);
        let kinds = (0..count).map(|at| number(table.checked_add(at * entry)?, 4));
        // A table that lies elsewhere was moved by a tool such as patchelf, to name another loader.
        let kinds: Option<Vec<_>> = kinds.collect();
        Some(Self { platform, is_static: kinds.is_some_and(|kinds| !kinds.contains(&PT_INTERP)) })
    }
}
