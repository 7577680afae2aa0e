//! Shows the pictures of a GIF in any order.

use std::io::{Read, Seek};

use super::{Film, Picture};
use crate::{Bookmark, Canvas, Error, Extension, Frame, Limits, Reader, Screen};

/// Going back replays from a saved canvas. Each is saved half way to the goal, so few are needed.
const MOST_CHECKPOINTS: usize = 20;

/// A GIF whose frames, and the pictures that they make, can be had in any order.
#[derive(Debug)]
pub struct Player<R> {
    reader: Reader<R>,
    pub(super) limits: Limits,
    starts: Vec<Bookmark>,
    trailing: Vec<Extension>,
    /// The canvas, and how many frames are drawn on it. Then the same for earlier times.
    now: (Canvas, usize),
    checkpoints: Vec<(Canvas, usize)>,
}

impl<R: Read + Seek> Player<R> {
    /// Finds the frames of the GIF that `input` holds from its start.
    pub fn new(mut input: R, limits: Limits) -> Result<Self, Error> {
        input.rewind()?;
        let mut reader = Reader::new(input, limits)?;
        let mut starts = vec![reader.bookmark()];
        while reader.next_frame()?.is_some() {
            starts.push(reader.bookmark());
        }
        starts.pop();
        let (trailing, canvas) =
            (reader.trailing_extensions().to_vec(), Canvas::blank(reader.screen().rect()));
        Ok(Self { reader, limits, starts, trailing, now: (canvas, 0), checkpoints: Vec::new() })
    }

    /// The number of frames.
    pub fn frames(&self) -> usize {
        self.starts.len()
    }

    /// One frame as it is stored.
    pub fn frame(&mut self, number: usize) -> Result<Frame, Error> {
        let count = self.frames();
        let missing =
            || Error::invalid(format!("frame #{number} is out of range: there are {count} frames"));
        self.reader.resume(*self.starts.get(number).ok_or_else(missing)?)?;
        self.reader
            .next_frame()?
            .ok_or_else(|| Error::damaged("the file changed while it was being read"))
    }

    /// What a viewer shows during one frame.
    pub fn canvas(&mut self, number: usize) -> Result<&Canvas, Error> {
        let (goal, goes_back) = (number.saturating_add(1), self.now.1 > number.saturating_add(1));
        if goes_back {
            self.checkpoints.retain(|&(_, drawn)| drawn <= goal);
            let blank = || (Canvas::blank(self.reader.screen().rect()), 0);
            self.now = self.checkpoints.last().cloned().unwrap_or_else(blank);
        }
        let mut half_way = self.now.1.midpoint(goal);
        while self.now.1 < goal {
            imgz_jobs::check_cancelled()?;
            let frame = self.frame(self.now.1)?;
            self.now.0.draw(&frame.bitmap()?, frame.disposal)?;
            self.now.1 += 1;
            if goes_back && self.now.1 == half_way && self.checkpoints.len() < MOST_CHECKPOINTS {
                self.checkpoints.push(self.now.clone());
                half_way = half_way.midpoint(goal);
            }
        }
        Ok(&self.now.0)
    }

    /// Gives the input back.
    pub fn into_inner(self) -> R {
        self.reader.into_inner()
    }
}

impl<R: Read + Seek> Film for Player<R> {
    fn screen(&self) -> &Screen {
        self.reader.screen()
    }

    fn trailing_extensions(&self) -> &[Extension] {
        &self.trailing
    }

    fn play(&mut self, show: &mut dyn FnMut(Picture) -> Result<(), Error>) -> Result<(), Error> {
        for number in 0..self.frames() {
            let (frame, rgba) = (self.frame(number)?, self.canvas(number)?.rgba());
            let (interlaced, extensions) = (frame.is_interlaced(), frame.extensions);
            show(Picture { interlaced, extensions, ..Picture::new(rgba, frame.delay) })?;
        }
        Ok(())
    }
}
