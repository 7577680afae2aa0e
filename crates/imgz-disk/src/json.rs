//! JSON lines that hold file names.

use std::ffi::OsStr;
use std::fmt::{self, Write};

use imgz::{Member, Picture, Reason, Report};
use serde::{Serialize, Serializer};
use serde_json::value::{RawValue, to_raw_value};

use crate::printable::member_path;

/// A JSON object whose members keep their order. It displays as one line, without the line's end.
#[derive(Debug, Default)]
pub struct JsonLine(Vec<(String, Box<RawValue>)>);

impl JsonLine {
    /// Adds a member.
    pub fn with(mut self, key: &str, value: impl Serialize) -> Self {
        self.0.push((key.into(), to_raw_value(&value).unwrap_or_default()));
        self
    }

    /// Adds a file's name, in printable ASCII. A byte that is not UTF-8 becomes the lone surrogate
    /// that Python's `os.fsdecode` makes of it, so the name can be had back. No Rust string holds
    /// one, so the escapes are written here.
    pub fn with_name(self, key: &str, name: impl AsRef<OsStr>) -> Self {
        let mut json = String::from('"');
        for chunk in name.as_ref().as_encoded_bytes().utf8_chunks() {
            let invalid = chunk.invalid().iter().map(|&byte| 0xdc00 + u16::from(byte));
            for unit in chunk.valid().encode_utf16().chain(invalid) {
                let _ = match u8::try_from(unit).map(char::from) {
                    Ok(c @ ('"' | '\\')) => write!(json, "\\{c}"),
                    Ok(c @ ' '..='~') => write!(json, "{c}"),
                    _ => write!(json, "\\u{unit:04x}"),
                };
            }
        }
        self.with(key, RawValue::from_string(json + "\"").unwrap_or_default())
    }

    /// Adds what a tar or zip file says of one of its members.
    pub fn with_member(self, member: &Member) -> Self {
        self.with_name("name", member_path(member))
            .with("kind", member.kind().name())
            .with("size", member.size())
            .with("reason", member.reason().map(Reason::name))
    }

    /// Adds the members of a report.
    pub fn with_report(self, report: &Report) -> Self {
        self.with_members_of(report)
    }

    /// Adds the members that describe a picture.
    pub fn with_picture(self, picture: &Picture) -> Self {
        self.with_members_of(picture)
    }

    fn with_members_of(self, object: impl Serialize) -> Self {
        let members = serde_json::to_value(object).unwrap_or_default();
        members
            .as_object()
            .into_iter()
            .flatten()
            .fold(self, |line, (key, value)| line.with(key, value))
    }
}

impl Serialize for JsonLine {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(key, value)| (key, value)))
    }
}

impl fmt::Display for JsonLine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // A header's text could otherwise disturb a terminal.
        serde_json::to_string(self).map_err(|_| fmt::Error)?.encode_utf16().try_for_each(|unit| {
            match u8::try_from(unit) {
                Ok(byte @ ..0x7f) => f.write_char(byte.into()),
                _ => write!(f, "\\u{unit:04x}"),
            }
        })
    }
}
