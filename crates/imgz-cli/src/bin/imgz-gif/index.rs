//! One walk over an input, to check it and to find its frames.

use imgz_gif::{Extension, Limits};

use crate::failure::Result;
use crate::files::{Gif, read_from_start};

pub struct Index {
    pub frames: usize,
    pub has_trailer: bool,
    /// The length of the animation, if other bytes follow it.
    pub surplus_start: Option<u64>,
    names: Vec<(usize, Vec<u8>)>,
}

impl Index {
    /// With `thorough`, damage inside the frames' pixels is found too.
    pub fn new(gif: &mut Gif, limits: Limits, thorough: bool) -> Result<Self> {
        let mut reader = read_from_start(gif, limits)?;
        let (mut frames, mut names) = (0, Vec::new());
        while let Some(frame) = reader.next_frame()? {
            if thorough {
                frame.bitmap()?;
            }
            let named =
                frame.extensions.iter().filter(|extension| extension.label() == Extension::NAME);
            names.extend(named.map(|name| (frames, name.payload())));
            frames += 1;
        }
        let has_trailer = reader.has_trailer();
        let surplus_start = reader.has_surplus()?.then(|| reader.bytes_read());
        Ok(Self { frames, has_trailer, surplus_start, names })
    }

    /// The frames that the text after a `#` names, in its order.
    pub fn selected(&self, selection: &str) -> Result<Vec<usize>> {
        let (first, last) = self.ends(selection)?;
        Ok(if first <= last { (first..=last).collect() } else { (last..=first).rev().collect() })
    }

    fn ends(&self, selection: &str) -> Result<(usize, usize)> {
        let dash = selection.char_indices().skip(1).find(|&(_, c)| c == '-');
        let (first, last) =
            dash.map_or((selection, selection), |(at, _)| (&selection[..at], &selection[at + 1..]));
        let (Ok(first), Ok(last)) =
            (first.parse::<i64>(), if last.is_empty() { Ok(-1) } else { last.parse() })
        else {
            let named = self.names.iter().find(|(_, name)| name == selection.as_bytes());
            return Ok(named
                .map(|&(number, _)| (number, number))
                .ok_or_else(|| format!("no frame is named '#{selection}'"))?);
        };
        let count = self.frames;
        let place = |number: i64| {
            usize::try_from(if number < 0 { number + count as i64 } else { number })
                .ok()
                .filter(|&at| at < count)
        };
        Ok(place(first)
            .zip(place(last))
            .ok_or_else(|| format!("'#{selection}' is out of range: there are {count} frames"))?)
    }
}
