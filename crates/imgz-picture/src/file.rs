//! The file whose pictures are read: the archived one, or one that lies within it.

use std::io::{Read, Seek};
use std::ops::Range;

use flate2::read::{DeflateDecoder, MultiGzDecoder};
use imgz_archive::{Extent, Format, MemberKind, Original, Reason, Source};
use imgz_engine::{DecodeSettings, Error, Result};

use crate::unreadable;

/// How many gzip files may lie around one.
const MAX_WRAPPERS: usize = 4;
/// Where a zip member's header states its method, and the numbers of stored and deflated.
const ZIP_METHOD: Range<u64> = 8..10;
const STORED: [u8; 2] = [0, 0];
const DEFLATED: [u8; 2] = [8, 0];

/// Where a file's bytes are.
pub enum File {
    Archived(Extent),
    /// The archive holds it still deflated, so it had to be inflated.
    Inflated(Vec<u8>),
}

impl File {
    /// The archived file, or its member of this name, without any gzip around either.
    pub fn find(
        original: &mut Original<impl Read + Seek>,
        member: Option<&[u8]>,
        settings: &DecodeSettings,
    ) -> Result<Self> {
        let is_listed = original.report().format.lists_members();
        let file = Self::Archived(original.file()).without_gzip(original, settings)?;
        let format = file.scan(original, Format::of)?;
        let members = match is_listed {
            true => original.members()?,
            false => file.scan(original, |source| format.members(source))?,
        };
        let mut files = members.iter().filter(|it| it.kind == MemberKind::File);
        let found = match member {
            Some(name) => files.rfind(|it| {
                it.name.strip_prefix(b"./").unwrap_or(&it.name)
                    == name.strip_prefix(b"./").unwrap_or(name)
            }),
            None => files.next().filter(|_| files.next().is_none()),
        };
        let Some(found) = found else {
            let missing = |name| {
                Error::invalid(format_args!(
                    "it holds no file named {:?}",
                    String::from_utf8_lossy(name)
                ))
            };
            return member.map_or(Ok(file), |name| Err(missing(name)));
        };
        let method = match format {
            Format::ZIP => file.bytes(
                original,
                found.range.start + ZIP_METHOD.start..found.range.start + ZIP_METHOD.end,
            )?,
            _ if found.size != found.data.end - found.data.start => {
                return Err(unreadable("the member", Reason::UnusualSamples));
            }
            _ => STORED.into(),
        };
        let data = file.part(found.data.clone());
        match method {
            _ if found.reason == Some(Reason::Encrypted) => {
                Err(unreadable("the member", Reason::Encrypted))
            }
            _ if method == STORED => Ok(data),
            _ if method == DEFLATED => {
                data.inflated(original, settings, |bytes| Box::new(DeflateDecoder::new(bytes)))
            }
            _ => Err(unreadable("the member", Reason::OtherCompression)),
        }?
        .without_gzip(original, settings)
    }

    fn without_gzip(
        mut self,
        original: &mut Original<impl Read + Seek>,
        settings: &DecodeSettings,
    ) -> Result<Self> {
        for _ in 0..MAX_WRAPPERS {
            if self.scan(original, Format::of)? != Format::GZIP {
                break;
            }
            self =
                self.inflated(original, settings, |bytes| Box::new(MultiGzDecoder::new(bytes)))?;
        }
        Ok(self)
    }

    fn inflated(
        self,
        original: &mut Original<impl Read + Seek>,
        settings: &DecodeSettings,
        open: fn(&[u8]) -> Box<dyn Read + '_>,
    ) -> Result<Self> {
        if let Self::Archived(extent) = &self
            && let Some(inside) = original.inside(extent)?
        {
            return Ok(Self::Archived(inside));
        }
        let (stream, mut plain) = (self.bytes(original, 0..self.len())?, Vec::new());
        // What a damaged stream gives before its damage may still be a picture.
        let ended = open(&stream).take(settings.memory as u64 / 2 + 1).read_to_end(&mut plain);
        settings.check_memory(2 * plain.len())?;
        match ended {
            Err(error) if error.kind() == std::io::ErrorKind::OutOfMemory => Err(error.into()),
            _ => Ok(Self::Inflated(plain)),
        }
    }

    fn part(&self, range: Range<u64>) -> Self {
        match self {
            Self::Archived(extent) => Self::Archived(extent.part(range)),
            Self::Inflated(bytes) => Self::Inflated(slice(bytes, range).into()),
        }
    }

    pub fn len(&self) -> u64 {
        match self {
            Self::Archived(extent) => extent.len(),
            Self::Inflated(bytes) => bytes.len() as u64,
        }
    }

    /// The bytes in `range`, as far as the file goes.
    pub fn bytes(
        &self,
        original: &mut Original<impl Read + Seek>,
        range: Range<u64>,
    ) -> Result<Vec<u8>> {
        match self {
            Self::Archived(extent) => original.bytes(&extent.part(range)),
            Self::Inflated(bytes) => Ok(slice(bytes, range).into()),
        }
    }

    /// Runs a scanner, for which no sample is decoded.
    pub fn scan<T>(
        &self,
        original: &mut Original<impl Read + Seek>,
        scan: impl FnOnce(&mut Source<'_>) -> T,
    ) -> Result<T> {
        match self {
            Self::Archived(extent) => original.scan(extent, scan),
            Self::Inflated(bytes) => Ok(scan(&mut Source::from_slice(bytes))),
        }
    }
}

fn slice(bytes: &[u8], range: Range<u64>) -> &[u8] {
    let place = |offset: u64| offset.min(bytes.len() as u64) as usize;
    &bytes[place(range.start)..place(range.end)]
}
