//! A method with its parameters, as text and as stored bytes.

use std::fmt;
use std::str::FromStr;

use imgz_bits::{ByteReader, write_varint};

use crate::catalogue::{Entry, Kind, MAX_PARAMETERS, METHODS, Values};
use crate::error::{ClassicError, Failure, MethodError, corrupt};

/// A paper's pipeline and its parameters, parsed from text such as `daaboul:line=64` or
/// `cooper:predictor=gap,bwt=on`. [`Method::help`] lists them all.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Method {
    pub(crate) kind: Kind,
    /// In the catalogue's order. `None` where the default holds.
    values: [Option<u32>; MAX_PARAMETERS],
}

impl Method {
    /// Every method, with its defaults.
    pub fn all() -> impl Iterator<Item = Self> {
        METHODS.iter().map(|entry| Self { kind: entry.kind, values: [None; _] })
    }

    /// A description of every method and parameter, for people.
    pub fn help() -> String {
        let mut text =
            String::from("A method is NAME or NAME:PARAMETER=VALUE,PARAMETER=VALUE,...\n");
        for entry in METHODS {
            text += &format!("\n{}: {}\n", entry.name, entry.about);
            for parameter in entry.parameters {
                let values = match parameter.values {
                    Values::Predictor => "PREDICTOR".into(),
                    Values::Lzw => "VARIANT".into(),
                    values => values.describe(),
                };
                text += &format!("  {:22} {values} ({})\n", parameter.name, parameter.about);
            }
        }
        for (name, values) in [("PREDICTOR", Values::Predictor), ("VARIANT", Values::Lzw)] {
            text += &format!("\n{name} is one of:\n");
            values.names().chunks(13).for_each(|names| text += &format!("  {}\n", names.join(" ")));
        }
        text + "\nPredictors 1 to 7 are JPEG's: W, N, NW, W+N-NW, W+(N-NW)/2, N+(W-NW)/2 and (W+N)/2.\n\
            The lossy coders of Pigeon's paper write GIF files: see imgz-gif --method help.\n"
    }

    fn entry(&self) -> &'static Entry {
        &METHODS[self.kind as usize]
    }

    /// The value of a parameter, if one was given.
    pub(crate) fn get(&self, name: &str) -> Option<u32> {
        self.values[self.place_of(name)]
    }

    /// The same method with a value for a parameter.
    pub(crate) fn with(mut self, name: &str, value: u32) -> Self {
        self.values[self.place_of(name)] = Some(value);
        self
    }

    fn place_of(&self, name: &str) -> usize {
        let place = self.entry().parameters.iter().position(|parameter| parameter.name == name);
        place.expect("a pipeline asks only for its own parameters")
    }

    pub(crate) fn predictor(&self) -> Option<imgz_predict::Named> {
        self.get("predictor").map(|place| imgz_predict::Named::ALL[place as usize])
    }

    pub(crate) fn mapping(&self) -> Option<imgz_residual::Named> {
        self.get("residual").map(|place| imgz_residual::Named::ALL[place as usize])
    }

    /// Refuses parameters that contradict each other.
    fn checked(self) -> Result<Self, MethodError> {
        if self.kind == Kind::Daaboul {
            let given =
                [self.get("block").or(self.get("rows")), self.get("line"), self.get("predictor")];
            if given.iter().flatten().count() > 1 {
                return Err(MethodError(
                    "daaboul takes only one of block, line and predictor".into(),
                ));
            }
        }
        Ok(self)
    }

    pub(crate) fn write(&self, out: &mut Vec<u8>) {
        out.push(self.kind as u8);
        for value in &self.values[..self.entry().parameters.len()] {
            write_varint(out, value.map_or(0, |value| u64::from(value) + 1));
        }
    }

    pub(crate) fn read(reader: &mut ByteReader<'_>) -> Result<Self, Failure> {
        let id = reader.byte()?;
        let unknown = || ClassicError::Unsupported(format!("method {id} is unknown"));
        let mut method = Self::all().nth(id.into()).ok_or_else(unknown)?;
        for (parameter, value) in method.entry().parameters.iter().zip(&mut method.values) {
            let Some(stored) = reader.varint()?.checked_sub(1) else { continue };
            let unknown =
                || ClassicError::Unsupported(format!("{} {stored} is unknown", parameter.name));
            let known = u32::try_from(stored).ok().filter(|&value| parameter.values.allows(value));
            *value = Some(known.ok_or_else(unknown)?);
        }
        method.checked().map_err(|error| corrupt(&error.0))
    }
}

impl FromStr for Method {
    type Err = MethodError;

    fn from_str(text: &str) -> Result<Self, MethodError> {
        let (name, settings) = text.split_once(':').map_or((text, None), |(n, s)| (n, Some(s)));
        let mut method =
            Self::all().find(|method| method.entry().name == name).ok_or_else(|| {
                let names: Vec<_> = METHODS.iter().map(|entry| entry.name).collect();
                MethodError(format!(
                    "there is no method {name:?}; the methods are {}",
                    names.join(", ")
                ))
            })?;
        let parameters = method.entry().parameters;
        for setting in settings.into_iter().flat_map(|settings| settings.split(',')) {
            let (key, value) = setting.split_once('=').unwrap_or((setting, ""));
            let place =
                parameters.iter().position(|parameter| parameter.name == key).ok_or_else(|| {
                    let names: Vec<_> = parameters.iter().map(|parameter| parameter.name).collect();
                    MethodError(format!(
                        "{name} has no parameter {key:?}; it has {}",
                        names.join(", ")
                    ))
                })?;
            let values = parameters[place].values;
            let value = values.parse(value).ok_or_else(|| {
                MethodError(format!("{key} cannot be {value:?}; it can be {}", values.describe()))
            })?;
            if method.values[place].replace(value).is_some() {
                return Err(MethodError(format!("{key} is given twice")));
            }
        }
        method.checked()
    }
}

/// Writes the text that parses to this method.
impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (mut text, mut separator) = (self.entry().name.to_string(), ':');
        for (parameter, value) in self.entry().parameters.iter().zip(self.values) {
            if let Some(value) = value {
                text += &format!("{separator}{}={}", parameter.name, parameter.values.show(value));
                separator = ',';
            }
        }
        f.pad(&text)
    }
}
