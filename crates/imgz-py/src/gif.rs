//! GIF: optimising, editing, and making one from arrays.

use imgz_gif::{Dither, Edit, Error, ErrorKind, Goal, Options, Picture, Screen};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::calls::{detached, to_bytes};
use crate::errors::{ArgumentError, DecodeError, LimitError};

/// The edit and the goal, as the Python side has checked them.
#[derive(FromPyObject)]
pub struct Settings {
    frames: Option<Vec<usize>>,
    size: Option<(u16, u16)>,
    fps: Option<f64>,
    colors: Option<usize>,
    dither: bool,
    lossy: Option<f64>,
    psnr: Option<f64>,
    target_size: Option<u64>,
    threads: usize,
}

impl Settings {
    fn edit(&self) -> Edit {
        let mut edit = Edit::default().with_dither(if self.dither {
            Dither::FloydSteinberg
        } else {
            Dither::None
        });
        edit = self.frames.clone().into_iter().fold(edit, Edit::with_frames);
        edit =
            self.size.into_iter().fold(edit, |edit, (width, height)| edit.with_size(width, height));
        edit = self.fps.into_iter().fold(edit, Edit::with_frame_rate);
        self.colors.into_iter().fold(edit, Edit::with_most_colours)
    }

    fn options(&self) -> PyResult<Options> {
        let goal = match (self.lossy, self.psnr, self.target_size) {
            (None, None, None) => Goal::Lossless,
            (Some(amount), None, None) => Goal::Lossy(amount),
            (None, Some(decibels), None) => Goal::Psnr(decibels),
            (None, None, Some(bytes)) => Goal::Size(bytes),
            _ => {
                return Err(ArgumentError::new_err("give only one of lossy, psnr and target_size"));
            }
        };
        Ok(Options::default().with_goal(goal).with_threads(self.threads))
    }
}

fn raised(error: Error) -> PyErr {
    match error.kind() {
        ErrorKind::InvalidInput => ArgumentError::new_err(error.to_string()),
        ErrorKind::Limit | ErrorKind::TooLarge => LimitError::new_err(error.to_string()),
        _ => DecodeError::new_err(error.to_string()),
    }
}

#[pyfunction]
pub fn count_gif_frames(py: Python<'_>, gif: &[u8]) -> PyResult<usize> {
    let player = || imgz_gif::Player::new(std::io::Cursor::new(gif), Default::default());
    detached(py, || player().map(|player| player.frames()).map_err(raised))
}

#[pyfunction]
pub fn optimize_gif<'py>(
    py: Python<'py>,
    gif: &[u8],
    settings: Settings,
) -> PyResult<Bound<'py, PyBytes>> {
    let options = settings.options()?;
    to_bytes(py, &detached(py, || settings.edit().apply(gif, &options).map_err(raised))?)
}

/// Each picture is its RGBA bytes and its delay.
#[pyfunction]
pub fn encode_gif<'py>(
    py: Python<'py>,
    pictures: Vec<(Bound<'py, PyBytes>, u16)>,
    size: (u16, u16),
    loop_count: Option<u16>,
    settings: Settings,
) -> PyResult<Bound<'py, PyBytes>> {
    let picture = |(rgba, delay): (Bound<'py, PyBytes>, u16)| {
        Picture::new(rgba.as_bytes().as_chunks().0.to_vec(), delay)
    };
    let pictures: Vec<Picture> = pictures.into_iter().map(picture).collect();
    let (mut screen, options) = (Screen::new(size.0, size.1), settings.options()?);
    screen.loop_count = loop_count;
    let make =
        || imgz_gif::from_rgba(&screen, &pictures, &settings.edit(), &options).map_err(raised);
    to_bytes(py, &detached(py, make)?)
}
