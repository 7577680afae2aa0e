//! What a picture is.

use std::sync::Arc;

use imgz_array::Dtype;
use imgz_meaning::{Alpha, Colour, Role, json};
use imgz_raster::Shape;
use serde::{Serialize, Serializer};

/// One axis of a [`Picture`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Axis {
    /// `X`, `Y`, `Z`, `T`, `C` for channels in planes of their own, `S` for a pixel's samples, and
    /// `I` or `Q` for any other, as in tifffile. A NetCDF variable's axes have its own names.
    pub name: String,
    /// The number of values along it.
    pub len: usize,
    /// How many of them lie in one tile.
    pub tile_len: usize,
    /// The distance between neighbours, if the file states it.
    pub spacing: Option<f64>,
    /// The unit of that, if the file states it.
    pub unit: Option<String>,
}

/// An array as the usual reader of its format gives it. [`Pictures`](crate::Pictures) reads its values.
#[derive(Debug, Clone)]
pub struct Picture {
    pub(crate) inner: Arc<imgz_meaning::Picture>,
    pub(crate) tile: Shape,
    /// The number of series in the file, and of overviews in this one.
    pub(crate) counts: (usize, usize),
}

impl Picture {
    /// Its axes, from the slowest.
    pub fn axes(&self) -> Vec<Axis> {
        let axis = |axis: &imgz_meaning::Axis| {
            let tile_len = match axis.role {
                Role::Frames(stride) => self.tile.frames() / stride.max(1),
                Role::Rows => self.tile.height(),
                Role::Columns => self.tile.width(),
                Role::Channels => axis.len,
            };
            let (spacing, unit) = axis.spacing.clone().unzip();
            Axis {
                name: axis.name.clone(),
                len: axis.len,
                tile_len: tile_len.max(1).min(axis.len),
                spacing,
                unit: unit.flatten(),
            }
        };
        self.inner.axes.iter().map(axis).collect()
    }

    /// The type of its values.
    pub fn dtype(&self) -> &Dtype {
        &self.inner.dtype
    }

    /// Its values as frames, rows, columns and channels. Frames count through all other axes, in
    /// the order of the file's pages, and a complex value is two channels.
    pub fn raster(&self) -> Shape {
        self.inner.raster
    }

    /// The least of that raster that reading any part of it decodes.
    pub fn tile_shape(&self) -> Shape {
        self.tile
    }

    /// The number of smaller copies that its series has.
    pub fn overview_count(&self) -> usize {
        self.counts.1
    }

    /// The scale and the offset that turn a value into what it measures, such as DICOM's rescale
    /// slope and intercept. Any that the format's usual reader applies has been applied.
    pub fn rescale(&self) -> (f64, f64) {
        self.inner.rescale.unwrap_or((1.0, 0.0))
    }

    /// If the values are indices, their colours as 16-bit red, green, blue and alpha. It is empty
    /// for stored samples.
    pub fn palette(&self) -> Option<&[[u16; 4]]> {
        if let Colour::Palette(colours) = &self.inner.look.colour { Some(colours) } else { None }
    }

    /// Its ICC profile.
    pub fn profile(&self) -> Option<&[u8]> {
        self.inner.look.profile.as_deref()
    }

    /// How a viewer turns it, from 2 to 8 as in Exif. Its values are not turned.
    pub fn orientation(&self) -> Option<u8> {
        self.inner.look.orientation.map(|turn| turn as u8)
    }

    /// Its values as the grey or RGB pixels that look the same, if those can hold them.
    pub fn shown_raster(&self) -> Option<Shape> {
        let (shown, raster) = (imgz_picture::Shown::of(&self.inner).ok()?, self.raster());
        Shape::new(raster.width(), raster.height(), shown.channels, shown.sample_type)
            .ok()?
            .with_frames(raster.frames())
            .ok()
    }

    /// All that is known of it as a JSON object, with the file's own header. Later versions may add
    /// members.
    pub fn to_json(&self) -> String {
        serde_json::to_string(self).expect("a description holds only numbers and text")
    }
}

/// The members are those of [`Picture::to_json`].
impl Serialize for Picture {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (axes, look) = (self.axes(), &self.inner.look);
        let each = |field: fn(&Axis) -> serde_json::Value| Vec::from_iter(axes.iter().map(field));
        let alpha = match look.alpha {
            Alpha::None => None,
            Alpha::Straight => Some("straight"),
            Alpha::Premultiplied => Some("premultiplied"),
        };
        let fields = json!({
            "name": self.inner.name,
            "series_count": self.counts.0,
            "overview_count": self.counts.1,
            "dtype": self.dtype().to_string(),
            "shape": each(|axis| json!(axis.len)),
            "axes": each(|axis| json!(axis.name)),
            "chunks": each(|axis| json!(axis.tile_len)),
            "spacing": each(|axis| json!(axis.spacing)),
            "units": each(|axis| json!(axis.unit)),
            "scale": self.rescale().0,
            "offset": self.rescale().1,
            "colour": look.colour.name(),
            "alpha": alpha,
            "header": self.inner.header,
        });
        fields.serialize(serializer)
    }
}
