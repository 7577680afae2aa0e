//! The records of a pax header, `LENGTH KEY=VALUE\n`, and the forms of their keys and values.

use std::str::FromStr;
use std::time::{Duration, SystemTime};

/// What starts the key of an extended attribute.
pub const ATTRIBUTE: &[u8] = b"SCHILY.xattr.";

/// Splits off the first record's key and value.
pub fn take_record<'a>(records: &mut &'a [u8]) -> Option<(&'a [u8], &'a [u8])> {
    let space = records.iter().position(|&byte| byte == b' ')?;
    let record = records.split_off(..number(&records[..space])?)?;
    let body = record.get(space + 1..)?.strip_suffix(b"\n")?;
    let equals = body.iter().position(|&byte| byte == b'=')?;
    Some((&body[..equals], &body[equals + 1..]))
}

pub fn push_record(records: &mut Vec<u8>, key: &[u8], value: &[u8]) {
    // The length counts its own digits.
    let (rest, digits) = (key.len() + value.len() + 3, |len: usize| len.to_string().len());
    let len = rest + digits(rest + digits(rest));
    records.extend([format!("{len} ").as_bytes(), key, b"=", value, b"\n"].concat());
}

pub fn number<T: FromStr>(text: &[u8]) -> Option<T> {
    str::from_utf8(text).ok()?.parse().ok()
}

pub fn time(text: &[u8]) -> Option<SystemTime> {
    let text = str::from_utf8(text).ok()?;
    let (seconds, fraction) = text.trim_start_matches('-').split_once('.').unwrap_or((text, ""));
    let nanoseconds = format!("{fraction:0<9.9}").parse().ok()?;
    let span = Duration::new(seconds.trim_start_matches('-').parse().ok()?, nanoseconds);
    match text.starts_with('-') {
        true => SystemTime::UNIX_EPOCH.checked_sub(span),
        false => SystemTime::UNIX_EPOCH.checked_add(span),
    }
}

pub fn time_text(time: SystemTime) -> String {
    let (sign, span) = match time.duration_since(SystemTime::UNIX_EPOCH) {
        Ok(after) => ("", after),
        Err(before) => ("-", before.duration()),
    };
    format!("{sign}{}.{:09}", span.as_secs(), span.subsec_nanos())
}

/// An attribute's key. As in GNU tar, `%` and `=` are escaped.
pub fn attribute_key(name: &[u8]) -> Vec<u8> {
    let escaped = name.iter().flat_map(|byte| match byte {
        b'%' => &b"%25"[..],
        b'=' => b"%3D",
        byte => std::slice::from_ref(byte),
    });
    ATTRIBUTE.iter().chain(escaped).copied().collect()
}

/// An attribute's name, from what follows [`ATTRIBUTE`] in its key.
pub fn attribute_name(mut escaped: &[u8]) -> Vec<u8> {
    let mut name = Vec::new();
    loop {
        let (byte, rest) = match escaped {
            [b'%', b'2', b'5', rest @ ..] => (b'%', rest),
            [b'%', b'3', b'D', rest @ ..] => (b'=', rest),
            [byte, rest @ ..] => (*byte, rest),
            [] => return name,
        };
        name.push(byte);
        escaped = rest;
    }
}
