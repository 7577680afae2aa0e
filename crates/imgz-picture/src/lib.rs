//! Reads the pictures that an archive's file means. Internal to imgz.
//!
//! A scanner describes the file from the headers that the archive holds. Each page is then matched
//! to a raster by its place in the file, and only the tiles that are needed are decoded. A page that
//! no raster stands for is decoded from the file's own bytes. The tests are those of `imgz` and of
//! the Python package, which compares with each format's usual reader.

mod animation;
mod array;
mod file;
mod jpeg;
mod pages;
mod pictures;
mod shown;
mod view;

pub use pictures::{Opening, Pictures};
pub use shown::Shown;
pub use view::Window;

fn unreadable(
    what: impl std::fmt::Display,
    why: impl Into<imgz_meaning::Unreadable>,
) -> imgz_engine::Error {
    use imgz_engine::{Cause, Error};

    let why = why.into();
    let message = format!("{what} cannot be read as a picture: {why}");
    if why.is_no_image() {
        Error::invalid(message)
    } else {
        Error::new(Cause::Unsupported, message)
    }
}
